"""The shapes of requests and responses that exist only over HTTP."""

import json
import sys
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from cosieve import InvalidRequest, SearchResult
from cosieve_app import limits
from cosieve_app.examples import Example
from cosieve_app.recall import Recall
from cosieve_engine.info import IndexInfo
from cosieve_engine.search.conditions import Filter, Weight
from cosieve_engine.search.options import SearchOptions


def _with_one_unknown(model: type[BaseModel], given: dict[str, Any]) -> dict[str, Any]:
    """Pydantic would make an error for each unknown key, and only the first is reported."""
    if len(given) <= len(model.model_fields):
        return given
    unknown = next(name for name in given if name not in model.model_fields)
    return {name: given[name] for name in (*model.model_fields, unknown) if name in given}


def _is_weight(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


class RequestBody(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        return _with_one_unknown(cls, given) if type(given) is dict else given


class _Unchecked(SearchOptions):
    model_config = ConfigDict(defer_build=False)

    @model_validator(mode="after")
    def _check_on_creation(self) -> Self:
        """The service checks the combination once it has filled in its own defaults."""
        return self


class SearchBody(_Unchecked):
    """A search. Give exactly one of `query`, `like`, `terms` and `document`."""

    model_config = ConfigDict(strict=True, coerce_numbers_to_str=False)

    @model_validator(mode="before")
    @classmethod
    def _check_sizes(cls, given: Any) -> Any:
        if type(given) is not dict:
            return given
        limits.check_sizes(given)
        if type(terms := given.get("terms")) is dict:
            wrong = next((term for term, weight in terms.items() if not _is_weight(weight)), None)
            given = given if wrong is None else given | {"terms": {wrong: terms[wrong]}}
        return _with_one_unknown(cls, given)


class BatchBody(RequestBody):
    searches: list[SearchBody] = Field(max_length=limits.LARGEST_BATCH, fail_fast=True)

    @field_validator("searches", mode="before")
    @classmethod
    def _check_sizes(cls, searches: Any) -> Any:
        if type(searches) is list:
            limits.check_batch_sizes(searches)
        return searches


class BatchResult(BaseModel):
    results: list[SearchResult]


class AuditReport(Recall):
    """The recall of live traffic since the service started, over all workers."""

    share: float = Field(description="The share of approximate answers that is chosen.")
    methods: dict[str, Recall] = Field(description="The same for each method by itself.")


@dataclass(slots=True, kw_only=True)
class IndexReport(IndexInfo):
    audit: AuditReport
    examples: list[Example]


def _from_json(value: Any) -> Any:
    try:
        return json.loads(value) if isinstance(value, str) else value
    except (ValueError, RecursionError):
        raise ValueError("must be a JSON object") from None


def _described(name: str) -> Any:
    return Field(None, description=SearchOptions.model_fields[name].description)


_IN_JSON = (BeforeValidator(_from_json), WithJsonSchema({"type": "string"}))


class SearchParameters(_Unchecked):
    """The same options in a URL. A list is a repeated parameter, and an object is JSON."""

    q: str | None = Field(None, description="Short for `query`.")
    like: list[str] | None = _described("like")
    terms: Annotated[dict[str, Weight] | None, *_IN_JSON] = _described("terms")
    document: Annotated[dict[str, Any] | None, *_IN_JSON] = _described("document")
    filter: Annotated[Filter | None, _IN_JSON[1]] = _described("filter")

    @field_validator("filter", mode="before")
    @classmethod
    def _parse_filter(cls, text: Any) -> Any:
        return _from_json(text)

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        """A URL is short, so here the items may come first."""
        limits.check_sizes(vars(self))
        return self

    @model_validator(mode="before")
    @classmethod
    def _expand_q(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("q") is None:
            return values
        if values.get("query") is not None:
            raise InvalidRequest("q", "cannot be combined with query")
        return {name: value for name, value in values.items() if name != "q"} | {
            "query": values["q"]
        }


class Document(BaseModel):
    """A stored document, with all its other fields."""

    model_config = ConfigDict(
        extra="allow",
        json_schema_extra={
            "examples": [{"id": "42", "title": "Heat pumps", "text": "A heat pump…", "year": 2024}]
        },
    )

    id: str
    title: str
    text: str


class SuggestedPair(BaseModel):
    a: str
    b: str
    score: float
    similarity: float
    copies: int = Field(description="0, or the size of the group of copies that it stands for.")
    confidence: float = Field(description="How likely the two are the same, before any verdict.")
    decision: str = Field(description="same, check or different.")
    why: str


class Suggested(BaseModel):
    """The likeliest duplicates, or how far the search for them has come."""

    ready: bool
    generation: int
    index: str = Field(description="Tells this index from others that were served here.")
    stage: str | None = Field(None, description="Until it is ready: what is being done.")
    progress: float | None = Field(None, description="From 0 to 1, within that stage.")
    pairs: list[SuggestedPair] = Field([], description="Best first.")


class Status(BaseModel):
    status: str = Field(examples=["ok"])


class Problem(BaseModel):
    """Every error has this shape."""

    code: str = Field(description="The kind of error, for programs.", examples=["invalid_request"])
    detail: str = Field(description="For people.", examples=["l: must be at least k, which is 30"])
    field: str | None = Field(None, description="The option at fault, if one is.", examples=["l"])

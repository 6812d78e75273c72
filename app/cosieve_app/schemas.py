"""The shapes of requests and responses that exist only over HTTP."""

import json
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

from cosieve import SearchResult
from cosieve_app.examples import Example
from cosieve_app.limits import LARGEST_BATCH
from cosieve_app.recall import Recall
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.info import IndexInfo
from cosieve_engine.search.conditions import Filter, Weight
from cosieve_engine.search.options import SearchOptions


class _Unchecked(SearchOptions):
    model_config = ConfigDict(defer_build=False)

    @model_validator(mode="after")
    def _check_on_creation(self) -> Self:
        """The service checks the combination once it has filled in its own defaults."""
        return self


class SearchBody(_Unchecked):
    """A search. Give exactly one of `query`, `like` and `terms`."""

    model_config = ConfigDict(strict=True, coerce_numbers_to_str=False)


class BatchBody(BaseModel):
    model_config = ConfigDict(extra="forbid")

    searches: list[SearchBody] = Field(max_length=LARGEST_BATCH)


class BatchResult(BaseModel):
    results: list[SearchResult]


class AuditReport(Recall):
    """The recall of live traffic since the service started, over all workers."""

    share: float = Field(description="The share of approximate answers that is chosen.")
    methods: dict[str, Recall] = Field(description="The same for each method by itself.")


@dataclass(slots=True)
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
    filter: Annotated[Filter | None, _IN_JSON[1]] = _described("filter")

    @field_validator("filter", mode="before")
    @classmethod
    def _parse_filter(cls, text: Any) -> Any:
        return _from_json(text)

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

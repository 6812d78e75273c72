"""Every search option, declared once. The library, the command line and HTTP all use this model."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.ids import id_as_text
from cosieve_engine.search.conditions import Filter, Weight

Method = Literal["auto", "exact", "sieve", "sampled"]
ESTIMATING = ("sampled",)
"""The methods whose scores are estimates."""
Ranking = Literal["list", "bucket", "k_of_l"]

DEFAULT_RECALL = 0.98
SAMPLES_HELP = "Default: 1% of the terms, at least 100."
MOST_HITS = 1_000_000
HEAVIEST_WEIGHT = 1e100

QUERY_FORMS = ("query", "like", "terms", "document")
SAMPLING_OPTIONS = ("samples", "probabilities", "draws", "rescore", "seed")


class SearchOptions(BaseModel):
    """A search. Give exactly one of `query`, `like`, `terms` and `document`."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, defer_build=True)

    query: str | None = Field(None, description="Text to match: a few words or a whole document.")
    title: str | None = Field(
        None, description="The title of a query that is a document. Some presets count it more."
    )
    like: str | list[str] | None = Field(
        None,
        description="The id of a document to match, or several. They are left out of the hits.",
    )
    terms: dict[str, Weight] | None = Field(
        None, description="Terms of the index with their weights, used as they are."
    )
    document: dict[str, Any] | None = Field(
        None,
        description="A record to match, with its title, text and fields. It need not be stored, "
        "and a stored document with its id is left out. Its hits have a confidence.",
    )
    k: int = Field(10, ge=1, le=MOST_HITS, description="How many of the best documents to find.")
    ranking: Ranking | None = Field(
        None,
        description="list (default): the best k in order. bucket: the same as a set, sorted by id. "
        "k_of_l: a set of l documents meant to hold the best k.",
    )
    l: int | None = Field(
        None,
        ge=1,
        le=MOST_HITS,
        description="The size of a k_of_l set. Default: 2.5 k, at least 25.",
    )
    method: Method | None = Field(
        None,
        description="auto (default): exact where that is as cheap, else sieve. exact: the full "
        "product. sieve: read the heaviest entries, then rescore. sampled: draw terms by "
        "equation (4.1) of Eriksson-Bique et al. (2011).",
    )
    recall: float | None = Field(
        None,
        gt=0,
        le=1,
        description="For auto and sieve: the share of the true best k to find, on average. "
        f"1 is exact. Default: {DEFAULT_RECALL}.",
    )
    samples: int | None = Field(
        None,
        ge=1,
        le=10**9,
        description=f"For sampled: the number of draws. {SAMPLES_HELP}",
    )
    probabilities: Literal["optimal", "uniform"] | None = Field(
        None, description="For sampled: (4.1), the default, or uniform over the query's terms."
    )
    draws: Literal["shared", "independent"] | None = Field(
        None, description="For sampled: one draw for all documents, the default, or one for each."
    )
    rescore: bool | None = Field(
        None, description="For sampled: rank the best estimates again by their exact scores."
    )
    seed: int | None = Field(
        None, ge=0, lt=2**64, description="For sampled. Default: derived from the query."
    )
    filter: Filter | None = Field(
        None,
        description='Keep documents by their fields: {"field": value}, {"field": [one, other]}, '
        '{"field": {"gte": x, "lt": y}} for numbers and dates, {"field": {"not": value}}, '
        '{"field": {"exists": true}}, or {"$or": [filter, filter]}.',
    )
    rerank: bool | None = Field(
        None, description="Whether the second stage runs. Default: where the index has one."
    )
    correct_spelling: bool | None = Field(
        None,
        description="Whether an unknown word of a short query counts as its nearest spelling. "
        "Default: under the preset text.",
    )
    hybrid: bool | None = Field(
        None,
        description="In an index with embeddings: also find the nearest by meaning, even if they "
        "share no word with the query. Default: embeddings only reorder.",
    )
    group_by: str | None = Field(
        None, description="A field. Give only the best hit for each of its values."
    )
    min_score: Weight | None = Field(
        None, description="Leave out hits that score less, or if reranked have a lower similarity."
    )
    offset: int | None = Field(
        None,
        ge=0,
        le=MOST_HITS,
        description="Skip so many of the best. Given one, even 0, auto is exact, so pages fit.",
    )
    fields: list[str] | None = Field(
        None, description="Stored fields to return with each hit, such as text. * gives all."
    )
    count: bool | None = Field(None, description="Give the exact number of matches, as total.")
    facets: list[str] | None = Field(
        None, description="A field whose commonest values among all matches to count."
    )
    snippets: bool | None = Field(
        None, description="Give each hit's best passage, with the offsets of the matched words."
    )
    explain: bool | None = Field(
        None, description="Show the query's terms, the words dropped, and each score by term."
    )

    @field_validator("like", mode="before")
    @classmethod
    def _plain_ids(cls, ids: Any) -> Any:
        """Turn the ids of NumPy, pandas, Polars or Arrow into Python's."""
        converters = (getattr(ids, name, None) for name in ("to_pylist", "to_list", "tolist"))
        if convert := next(filter(None, converters), None):
            ids = convert()
        return list(map(_plain_id, ids)) if type(ids) is list else _plain_id(ids)

    @field_validator("document")
    @classmethod
    def _check_document(cls, document: dict[str, Any] | None) -> dict[str, Any] | None:
        return document if document is None else _with_plain_parts(document)

    @model_validator(mode="after")
    def _check_on_creation(self) -> Self:
        return self.checked()

    def checked(self) -> Self:
        """Refuse options that contradict each other, and settle the method."""
        values = self.__dict__
        forms = [name for name in QUERY_FORMS if values[name] is not None]
        if self.title is not None and self.query is None:
            forms.append("title")
        if not forms:
            raise InvalidRequest("query", "give one of query, like, terms and document")
        if len(forms) > 1:
            raise InvalidRequest(forms[1], f"cannot be combined with {forms[0]}")
        if self.like == []:
            raise InvalidRequest("like", "needs at least one id")
        if self.terms and max(map(abs, self.terms.values())) > HEAVIEST_WEIGHT:
            raise InvalidRequest("terms", f"a weight must lie within ±{HEAVIEST_WEIGHT}")
        if self.l is not None and self.ranking != "k_of_l":
            raise InvalidRequest("l", "applies only to the ranking k_of_l")
        if self.l is not None and self.l < self.k:
            raise InvalidRequest("l", f"must be at least k, which is {self.k}")
        if not self.model_fields_set.isdisjoint(SAMPLING_OPTIONS):
            self._select_sampled()
        if self.recall is not None and (self.method == "exact" or self.estimates):
            raise InvalidRequest("recall", f"applies to auto and sieve, not to {self.method}")
        if self.rerank and self.estimates:
            raise InvalidRequest(
                "rerank", f"cannot be combined with {self.method}, which only estimates"
            )
        if self.rerank and self.terms and min(self.terms.values()) < 0:
            raise InvalidRequest("rerank", "needs weights that are not negative")
        if self.hybrid and (self.terms is not None or not self.wants_reranking):
            other = self.method if self.estimates else "terms" if self.terms else "rerank=false"
            raise InvalidRequest("hybrid", f"cannot be combined with {other}")
        return self

    def _select_sampled(self) -> None:
        for name in SAMPLING_OPTIONS:
            value = getattr(self, name)
            # rescore=false asks for nothing, so it contradicts no method.
            if value is None or (value is False and self.method is not None):
                continue
            if self.method not in (None, "sampled"):
                raise InvalidRequest(name, f"applies only to sampled, not to {self.method}")
            self.method = "sampled"

    @property
    def estimates(self) -> bool:
        return self.method in ESTIMATING

    @property
    def liked(self) -> list[str]:
        """`like` as a list, whether one id was given or several or none."""
        return [self.like] if isinstance(self.like, str) else self.like or []

    @property
    def size(self) -> int:
        """How many hits the ranking has, if enough documents match."""
        if self.ranking == "k_of_l":
            return self.l or max(25, (5 * self.k + 1) // 2)
        return self.k

    @property
    def wants_reranking(self) -> bool:
        """If the index can. Given terms and sampled estimates stay as they are unless asked."""
        is_usual = self.terms is None and not self.estimates
        return is_usual if self.rerank is None else self.rerank

    @property
    def wants_counts(self) -> bool:
        return bool(self.count or self.facets)

    @property
    def wants_details(self) -> bool:
        return bool(self.fields is not None or self.snippets or self.explain or self.document)


def _with_plain_parts(document: dict[str, Any]) -> dict[str, Any]:
    """Which of a record's columns are its title and text is settled before it comes here."""
    id = _plain_id(document.get("id"))
    document = document | {"id": str(id)} if type(id) in (int, str) else document
    for name in ("id", "title", "text"):
        if not isinstance(document.get(name), str | None):
            raise InvalidRequest(f"document.{name}", "must be a string")
    return document


def _plain_id(id: Any) -> Any:
    id = id.item() if hasattr(id, "item") else id
    return id_as_text(id) if type(id) is float else id


def has_a_query(record: Mapping[Any, Any]) -> bool:
    """Whether a record is a search. A `document` that is no record is just one of its columns."""
    return any(name in record for name in QUERY_FORMS[:-1]) or hasattr(
        record.get("document"), "keys"
    )


def default_samples(terms: int) -> int:
    """The number of draws that SAMPLES_HELP promises, for an index of so many terms."""
    return max(terms // 100, 100)

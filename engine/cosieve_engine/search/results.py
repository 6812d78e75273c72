"""What a search returns. `to_dict` gives the same shape as the HTTP response."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from cosieve_engine.tables import Table, Tabular, table_of

_COLUMNS = ("id", "score", "title")


@dataclass(slots=True)
class Snippet:
    """Plain text from `start` in the document's text. A match is a start and an end in `text`.

    All three count Unicode code points.
    """

    text: str
    start: int
    matches: list[tuple[int, int]]
    title_matches: list[tuple[int, int]] | None = None
    """The same in the hit's title, if it has any."""


@dataclass(slots=True)
class QueryTerm:
    """`probability` is that of equation (4.1), whatever the method."""

    term: str
    weight: float
    column_norm: float
    probability: float
    entries_read: int
    entries_total: int


@dataclass(slots=True)
class DroppedWord:
    word: str
    reason: str


@dataclass(slots=True)
class Explanation:
    terms: list[QueryTerm]
    dropped: list[DroppedWord]


@dataclass(slots=True)
class Hit:
    """A matching document. Only the ranking `list` has ranks, and only estimates have errors.

    `contributions` is each term's part of the exact score, the largest first. A reranked hit
    keeps its cosine as `similarity`. Its `contributions` are parts of that, and its `signals`
    are the parts of its score. A hit of a `document` has a `confidence` that it is its duplicate.
    """

    id: str
    score: float
    title: str
    rank: int | None = None
    standard_error: float | None = None
    fields: dict[str, Any] | None = None
    snippet: Snippet | None = None
    contributions: dict[str, float] | None = None
    similarity: float | None = None
    signals: dict[str, float] | None = None
    confidence: float | None = None


_TAKEN = {*Hit.__slots__, "query"} - {"confidence"}  # A field of that name had its column first.


class _Labelled(Tabular):
    """Its slot has the ids that the caller gave in other types than text, if there are any."""

    __slots__ = ("_labels",)


@dataclass(slots=True)
class SearchResult(_Labelled):
    """`exact` says that the ranking is certain. Entries are those of the query's columns."""

    hits: list[Hit]
    method: Literal["exact", "sieve", "sampled"]
    exact: bool
    entries_read: int
    entries_total: int
    took_ms: float
    warnings: list[str]
    seed: int | None = None
    explain: Explanation | None = None
    total: int | None = None
    facets: dict[str, dict[str, int]] | None = None

    def to_dict(self) -> dict[str, Any]:
        result = _present(self)
        result["hits"] = list(map(hit_to_dict, self.hits))
        if self.explain:
            result["explain"] = asdict(self.explain)
        return result

    def __iter__(self) -> Iterator[Hit]:
        return iter(self.hits)

    def __len__(self) -> int:
        return len(self.hits)

    def __getitem__(self, position: int) -> Hit:
        return self.hits[position]

    def __bool__(self) -> bool:
        """True even without hits, so that `if result` tells a result from None."""
        return True

    def _name_ids(self, labels: Mapping[str, Any]) -> None:
        object.__setattr__(self, "_labels", labels)

    def _records(self) -> Iterator[dict[str, Any]]:
        labels = getattr(self, "_labels", {})
        for hit in self.hits:
            row = _present(hit) | {"id": labels.get(hit.id, hit.id)}
            row |= {"snippet": hit.snippet.text} if hit.snippet else {}
            for name, value in row.pop("fields", {}).items():
                if name not in ("id", "title"):
                    row[f"{name} (field)" if name in _TAKEN or name in row else name] = value
            yield row

    def _table(self) -> Table:
        return table_of(self._records(), _COLUMNS if self.hits else (*_COLUMNS, "rank"))


class SearchResults(list[SearchResult], Tabular):
    """A result for each query. As a table, it has a row for each hit, with its `query`."""

    def __init__(self, results: Iterable[SearchResult] = (), queries: Sequence[Any] = ()) -> None:
        super().__init__(results)
        self._queries = queries

    def _table(self) -> Table:
        queries = self._queries if len(self._queries) == len(self) else range(len(self))
        records = (
            {"query": query} | record
            for query, result in zip(queries, self, strict=True)
            for record in result._records()
        )
        columns = ("query", *_COLUMNS)
        return table_of(records, columns if any(map(len, self)) else (*columns, "rank"))


def hit_to_dict(hit: Hit) -> dict[str, Any]:
    found = _present(hit)
    if hit.snippet:
        found["snippet"] = {
            name: list(map(list, value)) if isinstance(value, list) else value
            for name, value in _present(hit.snippet).items()
        }
    return found


def _present(record: Any) -> dict[str, Any]:
    return {
        name: value for name in record.__slots__ if (value := getattr(record, name)) is not None
    }

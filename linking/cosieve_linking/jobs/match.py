"""`match`: for each row of one list, the best rows of another."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.memory import rare_collections
from cosieve_engine.progress import Progress
from cosieve_engine.tables import Table
from cosieve_indexer.summary import Summary
from cosieve_linking.corpus import Corpus
from cosieve_linking.joins.conditions import Conditions
from cosieve_linking.joins.matching import one_to_one, two_sides
from cosieve_linking.joins.nearest import Search, nearest_of
from cosieve_linking.joins.nearest_search import EXACT, NOBODY, Nearest
from cosieve_linking.loading import counted_corpus, laid_out
from cosieve_linking.options import MatchOptions
from cosieve_linking.results import Rows, split_names
from cosieve_sources.documents import Document
from cosieve_sources.inputs import Input, role_in
from cosieve_sources.records.paths import has_path, value_at

_SIDES = ("left", "right")


class Match(NamedTuple):
    """`rank` counts a left row's matches from 1."""

    left: Any
    right: Any
    score: float
    rank: int
    left_title: str
    right_title: str
    left_fields: dict[str, Any]
    right_fields: dict[str, Any]


class _Columns:
    """The values of some columns of one side, taken as its documents pass by."""

    def __init__(self, shown: list[str], same: list[str]) -> None:
        self.shown, self.same, self.found = shown, same, set[str]()
        self.values: list[dict[str, Any]] = []
        self.every: dict[str, None] = {}

    def take(self, document: Document) -> dict[str, Any]:
        """Returns the fields that must be equal, named by their numbers."""
        self.every.update(dict.fromkeys(document.fields))
        self.values.append({name: self._value(document, name) for name in self.shown})
        return {str(n): self._value(document, name) for n, name in enumerate(self.same)}

    def _value(self, document: Document, name: str) -> Any:
        fields = document.fields
        path = name if has_path(fields, name) else None
        path = path or next((n for n in fields if n.casefold() == name.casefold()), None)
        role = role_in(document.origin, name) or (name if name in ("title", "text") else None)
        if path or role:
            self.found.add(name)
        return value_at(fields, path) if path else getattr(document, role) if role else None


class Matches(Rows[Match]):
    """In the order of the left rows. `unmatched` has the ids of those that found none.

    As a table it lists those too, with a blank `right`.
    """

    def __init__(self, corpus: Corpus, nearest: Nearest, columns: list[_Columns]) -> None:
        self._names = [[name for name in taken.shown if name in taken.found] for taken in columns]
        self._has_numbers = all(type(id) is int for id in corpus.inputs[1].ids[:100])
        is_listed = nearest.documents != NOBODY
        is_listed[:, 0] = True
        (lefts, places), rights = is_listed.nonzero(), nearest.documents[is_listed]
        first_right = len(nearest.documents)

        def fields(side: int, numbers: Any) -> Iterator[dict[str, Any]]:
            values, names = columns[side].values, self._names[side]
            return (
                {name: values[n][name] for name in names} if names and n >= 0 else {}
                for n in numbers.tolist()
            )

        self._all = list(
            map(
                Match,
                corpus.ids(lefts),
                corpus.ids(rights),
                nearest.scores[is_listed].round(9).tolist(),
                np.where(rights == NOBODY, 0, places + 1).tolist(),
                corpus.titles(lefts),
                corpus.titles(rights),
                fields(0, lefts),
                fields(1, rights - first_right),
            )
        )
        super().__init__([match for match in self._all if match.rank], corpus)
        self.unmatched = [match.left for match in self._all if not match.rank]

    def to_pandas(self) -> Any:
        """A frame with a row for each match, and one for each left row that has none."""
        frame = super().to_pandas()
        types = {"score": float, "rank": "Int64", "right": "Int64" if self._has_numbers else object}
        return frame if len(self) else frame.astype(types)

    def _table_as(self, format: str | None) -> Table:
        """JSON Lines have the matches alone."""
        return self._table(with_unmatched=format != "jsonl")

    def _table(self, with_unmatched: bool = True) -> Table:
        of_left, of_right = ([name for name in names if name != "title"] for names in self._names)
        extra = [*(f"left_{name}" for name in of_left), *(f"right_{name}" for name in of_right)]
        rows = (
            (
                *(row[:6] if row.rank else (row.left, None, None, None, row.left_title, None)),
                *map(row.left_fields.get, of_left),
                *map(row.right_fields.get, of_right),
            )
            for row in (self._all if with_unmatched else self)
        )
        return Table([*Match._fields[:6], *extra], rows)


@rare_collections()
def find_matches(left: Any, right: Any, options: MatchOptions, progress: Progress) -> Matches:
    shown, same = split_names(options.fields), [name.split("=", 1) for name in options.same]
    columns = [_Columns(shown, [names[end] for names in same]) for end in (0, -1)]
    sides = []
    for source, name, taken in zip((left, right), _SIDES, columns, strict=True):
        roles = ("id_field", "title_field", "text_field")
        chosen = {role: getattr(options, f"{name}_{role}") for role in roles}
        reading = options.reading(taken.same, compares_columns=True, **chosen)
        sides.append(Input(source, reading, Summary(), progress))
    fields = [taken.take if shown or same else None for taken in columns]
    compares = [[names.split("=", 1)[end] for names in options.compare] for end in (0, -1)]
    rows, streams = laid_out(sides, compares, [name for some in same for name in some], "match")
    corpus = counted_corpus(sides, streams, options.building(rows.preset), fields, rows)
    try:
        _check_names(columns, shown)
        vectors, conditions = corpus.vectors, Conditions(tuple(map(str, range(len(same)))))
        lefts, rights = np.split(np.arange(corpus.size), [len(sides[0].ids)])
        weights = two_sides(vectors, lefts, rights) if corpus.preset == "names" else None
        search = Search(options.k, options.min_score, EXACT, conditions, weights)
        find = one_to_one if options.one_to_one else nearest_of
        nearest = find(vectors, lefts, rights, search, options.threads, progress)
    finally:
        corpus.close()
    return Matches(corpus, nearest, columns)


def _check_names(columns: list[_Columns], shown: list[str]) -> None:
    for side, taken in zip(_SIDES, columns, strict=True):
        for name in taken.same if taken.values else ():
            if name not in taken.found:
                problem = f"the {side} side has no field {name!r}; give two names as LEFT=RIGHT"
                raise InvalidRequest(
                    "same", f"{problem} (it has {', '.join(taken.every) or 'none'})"
                )
    for name in shown if all(taken.values for taken in columns) else ():
        if not any(name in taken.found for taken in columns):
            every = ", ".join(columns[0].every | columns[1].every) or "none"
            raise InvalidRequest("fields", f"neither side has a field {name!r}; they have {every}")

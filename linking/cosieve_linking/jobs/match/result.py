"""What `match` returns, as a list, a table and a workbook to hand over."""

import os
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.tables import Table
from cosieve_engine.tables.files import format_of, write_workbook
from cosieve_linking.corpus import Corpus
from cosieve_linking.jobs.match.shown import Shown
from cosieve_linking.joins.matching import Offers
from cosieve_linking.judge.judgment import Decided
from cosieve_linking.results import Judged, Rows, with_a_verdict
from cosieve_linking.reviewed import with_verdicts_by_sheet
from cosieve_sources.overwriting import refuse_overwriting

SIDES = ("left", "right")


class _Match(NamedTuple):
    left: Any
    right: Any
    score: float
    rank: int
    left_title: str
    right_title: str
    left_fields: dict[str, Any]
    right_fields: dict[str, Any]


class Match(Judged, _Match):
    """`rank` counts a left row's matches from 1."""


class Counts(NamedTuple):
    """The rows of one side, by the best decision that each has."""

    sure: int
    to_check: int
    without_a_partner: int


class Matches(Rows[Match]):
    """In the order of the left rows. `unmatched` has the ids of those that found none at all.

    As a table it lists those too, with a blank `right`. `counts` has an item for each side.
    """

    def __init__(
        self,
        corpus: Corpus,
        offers: Offers,
        ranks: I64,
        decided: Iterable[Decided],
        shown: list[Shown],
        are_questions: bool = False,
    ) -> None:
        ends, self._are_questions = offers[:2], are_questions
        self._names = [[name for name in side.names if name != "title"] for side in shown]
        self._has_numbers = all(type(id) is int for id in islice(corpus.inputs[1].ids, 100))
        matches = map(
            Match,
            *map(corpus.ids, ends),
            offers.scores.round(9).tolist(),
            ranks.tolist(),
            *map(corpus.titles, ends),
            *(side.values(rows) for side, rows in zip(shown, ends, strict=True)),
        )
        super().__init__(list(map(Match.judged, matches, decided)), corpus)
        self._keys = corpus.key_columns(SIDES, ends)
        alone = corpus.sides[0][:0] if are_questions else np.setdiff1d(corpus.sides[0], offers.left)
        self.unmatched = corpus.ids(alone)
        described = zip(self.unmatched, corpus.titles(alone), shown[0].values(alone), strict=True)
        self._alone = [
            Match(id, None, 0, 0, title, "", fields, {}) for id, title, fields in described
        ]
        self._order = (
            np.append(offers.left, alone).argsort(kind="stable")
            if len(alone)
            else np.arange(len(self))
        )
        grades = np.array(
            [("different", "check", "same").index(m.decision) for m in self], np.int64
        )
        best = np.zeros(corpus.size, np.int64)
        np.maximum.at(best, np.append(*ends), np.tile(grades, 2))
        self.counts = {
            name: Counts(*np.bincount(best[rows], minlength=3)[::-1].tolist())
            for name, rows in zip(SIDES, corpus.sides, strict=True)
        }
        self._sheets: Callable[[], dict[str, Table]] | dict[str, Table]
        self._sheets = lambda: self._further_sheets(corpus, ends, best, shown)

    def to_pandas(self) -> Any:
        """A frame with a row for each match, and one for each left row that has none."""
        frame = super().to_pandas()
        types = {"score": float, "rank": "Int64", "right": "Int64" if self._has_numbers else object}
        return frame if len(self) else frame.astype(types | {"confidence": float})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV, XLSX, Parquet or JSON Lines, as the path's suffix says.

        A workbook has further sheets, by decision. The verdicts in a file that is there are kept.
        """
        if format_of(path := Path(path)) != "xlsx" or self._are_questions:
            return super().save(path)
        refuse_overwriting(path, self._read)
        others = self._sheets() if callable(self._sheets) else dict(self._sheets)
        first, (columns, rows) = with_verdicts_by_sheet(path, self._table(), others.pop(""))
        place, rows = columns.index("decision"), list(rows)
        sure = Table(columns, (row for row in rows if row[place] == "same"))
        to_check = Table(columns, (row for row in rows if row[place] != "same"))
        return write_workbook(path, {"": first, "sure": sure, "to check": to_check} | others)

    def __getstate__(self) -> dict[str, Any]:
        """The rows lie in a temporary file."""
        sheets = self._sheets() if callable(self._sheets) else self._sheets
        return vars(self) | {
            "_sheets": {n: t._replace(rows=list(t.rows)) for n, t in sheets.items()}
        }

    def _table_as(self, format: str | None) -> Table:
        """JSON Lines have the matches alone."""
        return with_a_verdict(self._table(with_unmatched=format != "jsonl"), format)

    def _table(self, with_unmatched: bool = True) -> Table:
        (of_left, of_right), keys = self._names, list(self._keys.values())
        extra = [*(f"left_{name}" for name in of_left), *(f"right_{name}" for name in of_right)]
        columns = [*Match._fields[:6], *extra, *Decided._fields, *self._keys]

        def row(number: int) -> Sequence[Any]:
            if number >= len(self):
                id, *_, title, _, fields, _ = self._alone[number - len(self)]
                cells = id, None, None, None, title, None, *map(fields.get, of_left)
                return cells + (None,) * (len(columns) - len(cells))
            match = self[number]
            shown = *map(match.left_fields.get, of_left), *map(match.right_fields.get, of_right)
            return *match[:6], *shown, *match.decided, *(some[number] for some in keys)

        return Table(
            columns, map(row, self._order.tolist() if with_unmatched else range(len(self)))
        )

    def _with_unmatched(self) -> Iterable[Match]:
        """A row without a match has the rank 0."""
        return map([*self, *self._alone].__getitem__, self._order.tolist())

    def _further_sheets(
        self, corpus: Corpus, ends: tuple[I64, I64], best: I64, shown: list[Shown]
    ) -> dict[str, Table]:
        """The pairs for a reviewer, and the rows without a partner, each with all its columns."""
        whole = [Shown(corpus, side, ["*", *some.names]) for side, some in enumerate(shown)]
        names = [
            [f"{side}_{n}" for n in some.names] for side, some in zip(SIDES, whole, strict=True)
        ]
        places = [n for n, match in enumerate(self) if match.decision != "different"]
        values = (some.values(end[places]) for some, end in zip(whole, ends, strict=True))
        rows = (
            (
                *self[n][:2],
                *self[n].decided,
                *left.values(),
                *right.values(),
                *(keys[n] for keys in self._keys.values()),
            )
            for n, left, right in zip(places, *values, strict=True)
        )
        columns = [*SIDES, *Decided._fields, *names[0], *names[1], *self._keys]
        sheets = {"": with_a_verdict(Table(columns, rows), "xlsx")}
        for side, rows_of_side in enumerate(corpus.sides):
            alone = rows_of_side[best[rows_of_side] == 0]
            cells = zip(corpus.ids(alone), whole[side].values(alone), strict=True)
            table = Table([SIDES[side], *names[side]], ((id, *row.values()) for id, row in cells))
            sheets[f"{SIDES[side]} without a partner"] = table
        return sheets

"""What `dedupe` returns: the rows that stay, and the record of what went for what."""

import os
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.tables import Table, Tabular, data_frame, pandas
from cosieve_linking.joins.division import JoinName
from cosieve_linking.results import Judged, Reading, Rows
from cosieve_linking.reviewed import refuse_erasing_verdicts
from cosieve_sources.copying import Donors, copy_without, kept_table
from cosieve_sources.inputs import Input
from cosieve_sources.overwriting import refuse_overwriting
from cosieve_sources.records.blanks import is_blank


class _Drop(NamedTuple):
    dropped: Any
    kept: Any
    similarity: float
    dropped_title: str
    kept_title: str
    dropped_place: str
    kept_place: str


class Drop(Judged, _Drop):
    """The ids of a dropped row and of the kept one that it went for."""


class Drops(Rows[Drop]):
    """The dropped rows, in the order of the source."""

    def _table(self) -> Table:
        return Table(
            [*Drop._fields, "why", "confidence", "decision"],
            ((*drop, drop.why, *drop.decided[:2]) for drop in self),
        )


class Threshold(NamedTuple):
    """How many rows it would drop. `example` is the least alike of them."""

    threshold: float
    dropped: int
    example: Drop | None


class InConflict(NamedTuple):
    """So many `rows` differ in this way from one that they resemble. The `flag` drops them."""

    difference: str
    rows: int
    example: Drop
    flag: str


class Account(NamedTuple):
    """What a rule has made of the rows."""

    drops: dict[int, Drop]
    join: JoinName | None = None
    donors: Donors | None = None
    look_alikes: Iterable[InConflict] = ()
    dropped_in_conflict: Iterable[InConflict] = ()
    to_check: int = 0
    thresholds: Callable[[float], Iterable[Threshold]] = lambda least: ()
    listing: type[Drops] = Drops


class Deduplicated(Tabular):
    """`kept` has the ids that stay. As a table, it is the source without the `dropped` rows.

    The `look_alikes` stayed for a conflict. Only a threshold leaves any `dropped_in_conflict`.
    Of the records that stay, so many as `to_check` may be the same as another. `join` says how the
    near-copies were found.
    """

    def __init__(self, given: Input, reading: Reading, account: Account) -> None:
        self._input, self._donors = given, account.donors or {}
        self._thresholds = account.thresholds
        self.preset, self.summaries, self._read = reading
        self.join, self.to_check = account.join, account.to_check
        self.look_alikes = list(account.look_alikes)
        self.dropped_in_conflict = list(account.dropped_in_conflict)
        self._is_kept = np.ones(len(given.ids), np.bool_)
        self._is_kept[list(account.drops)] = False
        self.dropped = account.listing([account.drops[n] for n in sorted(account.drops)], reading)

    @cached_property
    def kept(self) -> list[Any]:
        return list(compress(self._input.ids, self._is_kept.tolist()))

    @cached_property
    def thresholds(self) -> list[Threshold]:
        """What each of several thresholds would drop. It is worked out when first asked for."""
        return list(self._thresholds(0))

    def __len__(self) -> int:
        return int(self._is_kept.sum())

    def __repr__(self) -> str:
        return f"<Deduplicated: {len(self):,} kept, {len(self.dropped):,} dropped>"

    def __getstate__(self) -> dict[str, Any]:
        """The vectors and the rows lie in temporary files."""
        state = {"thresholds": self.thresholds} | vars(self)
        return {name: state[name] for name in state.keys() - {"_thresholds"}}

    def to_pandas(self) -> Any:
        """The rows that stay. Those of a DataFrame keep their labels and their types."""
        given = self._input
        positions = np.array(given.positions, np.int64)[self._is_kept]
        if hasattr(given.source, "iloc"):
            rows = _filled(given.source, list(given.positions), self._donors).iloc[positions]
            return rows if rows.ndim == 2 else rows.to_frame(rows.name or "text")
        frame = data_frame(self._table())
        return frame if given.paths or given.engine else frame.set_axis(pandas().Index(positions))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows that stay: in the source's own format, unless the suffix names another."""
        refuse_overwriting(Path(path), self._read)
        refuse_erasing_verdicts(Path(path))
        copy_without(self._input, self._is_kept, self._donors, Path(path))

    def _table(self) -> Table:
        return kept_table(self._input, self._is_kept, self._donors)


def _filled(frame: Any, positions: list[int], donors: Donors) -> Any:
    """A copy of a DataFrame, with the blanks of the kept rows filled."""
    if not donors or frame.ndim == 1:
        return frame
    frame = frame.copy()
    for column in range(frame.shape[1]):
        values = frame.iloc[:, column].to_numpy()[positions]
        for row in (row for row in donors if is_blank(values[row])):
            for donor in [donor for donor in donors[row] if not is_blank(values[donor])][:1]:
                frame.iloc[positions[row], column] = frame.iloc[positions[donor], column]
    return frame

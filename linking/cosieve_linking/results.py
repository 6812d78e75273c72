"""What the results of these jobs have in common."""

import os
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar, cast, overload

from cosieve_engine.tables import Table, Tabular
from cosieve_engine.tables.files import format_of, write_table
from cosieve_indexer.summary import Summary
from cosieve_linking.corpus import Corpus
from cosieve_linking.judge.judgment import Decided, Decision
from cosieve_linking.reviewed import with_verdicts_of
from cosieve_sources.overwriting import refuse_overwriting

Row = TypeVar("Row")


class Judged:
    """Attributes beside a named tuple's items, so that a program which unpacks it keeps working."""

    confidence: float = 0.0
    decision: Decision = "different"
    why: str = ""

    def _asdict(self) -> dict[str, Any]:
        return cast(dict[str, Any], super()._asdict()) | vars(self)  # type: ignore[misc]

    def __repr__(self) -> str:
        parts = ", ".join(f"{name}={value!r}" for name, value in self._asdict().items())
        return f"{type(self).__name__}({parts})"

    def judged(self, decided: Decided) -> Self:
        self.confidence, self.decision, self.why = decided
        return self

    @property
    def decided(self) -> Decided:
        return Decided(self.confidence, self.decision, self.why)


def with_a_verdict(table: Table, format: str | None) -> Table:
    """A sheet gets a blank column for the reviewer."""
    if format not in ("csv", "tsv", "xlsx"):
        return table
    return Table([*table.columns, "verdict"], ((*row, None) for row in table.rows))


class Reading(NamedTuple):
    """What a result tells of its inputs."""

    preset: str
    summaries: list[Summary]
    opened_paths: list[Path]


class Rows(Sequence[Row], Tabular):
    """`preset` is the one that was used, and `summaries` say how each input was read."""

    def __init__(self, rows: list[Row], origin: "Corpus | Reading | Rows[Any]") -> None:
        self._rows = rows
        self.preset: str = origin.preset
        self.summaries: list[Summary] = origin.summaries
        self._read: list[Path] = origin._read if isinstance(origin, Rows) else origin.opened_paths

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV, XLSX, Parquet or JSON Lines, as the path's suffix says.

        The verdicts in a file that is there already are carried over.
        """
        write_table(Path(path), self._table_for(Path(path)))

    def _table_for(self, path: Path | None, format: str | None = None) -> Table:
        """What to write there. None stands for the standard output."""
        refuse_overwriting(path, self._read)
        table = self._table_as(format or (format_of(path) if path else None))
        return with_verdicts_of(path, table) if path else table

    def _table_as(self, format: str | None) -> Table:
        return self._table()

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)

    @overload
    def __getitem__(self, position: int) -> Row: ...
    @overload
    def __getitem__(self, position: slice) -> list[Row]: ...
    def __getitem__(self, position: int | slice) -> Row | list[Row]:
        return self._rows[position]

    def __repr__(self) -> str:
        first = "".join(f"\n  {row!r}" for row in self._rows[:5]) + "\n  ..." * (len(self) > 5)
        return f"<{type(self).__name__}: {len(self):,}, compared as {self.preset}{first}>"


def split_names(names: Sequence[str], known: Collection[str] = ()) -> list[str]:
    """`a,b` names two fields, unless one has that very name."""
    split = ([name] if name in known else map(str.strip, name.split(",")) for name in names)
    return list(dict.fromkeys(name for some in split for name in some if name))

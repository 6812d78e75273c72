"""What the results of these jobs have in common."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, overload

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.tables import Tabular
from cosieve_indexer.linking.corpus import Corpus
from cosieve_indexer.linking.sides import paths_of
from cosieve_indexer.summary import Summary

Row = TypeVar("Row")


class Rows(Sequence[Row], Tabular):
    """`preset` is the one that was used, and `summaries` say how each input was read."""

    def __init__(self, rows: list[Row], origin: "Corpus | Rows[Any]") -> None:
        self._rows = rows
        self.preset: str = origin.preset
        self.summaries: list[Summary] = origin.summaries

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


def refuse_overwriting(output: Path | None, *sources: Any) -> None:
    if output is None:
        return
    for path in (path for source in sources for path in paths_of(source) or ()):
        is_same = path.is_file() and output.exists() and output.samefile(path)
        is_matched = not path.exists() and output.exists() and output.resolve().match(str(path))
        is_inside = path.is_dir() and output.resolve().is_relative_to(path.resolve())
        if is_same or is_matched or (is_inside and output.exists()):
            raise InvalidRequest("output", f"{output} is an input, which is never overwritten")

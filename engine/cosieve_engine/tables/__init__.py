"""Results as tables: for pandas, for a notebook, and in a file."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from html import escape
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, cast

from cosieve_engine.errors import CosieveError

_SHOWN_ROWS = 20
_SHOWN_CHARACTERS = 120
_NUMBERS = {"score": "float64", "similarity": "float64", "confidence": "float64", "rank": "int64"}


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]

    def records(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)


def table_of(records: Iterable[Mapping[str, Any]], first: Sequence[str] = ()) -> Table:
    """`first` are the columns that it has even without a row."""
    listed = list(records)
    columns = list(dict.fromkeys([*first, *(name for record in listed for name in record)]))
    return Table(columns, [list(map(record.get, columns)) for record in listed])


class Tabular:
    """A result that can be seen as a table."""

    __slots__ = ()

    def _table(self) -> Table:
        """Unless a result has rows of its own, it is a dataclass and makes one row."""
        return table_of([asdict(cast(Any, self))])

    def to_pandas(self) -> Any:
        """The result as a pandas DataFrame."""
        return data_frame(self._table())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as CSV, XLSX, Parquet or JSON Lines, as the path's suffix says."""
        from cosieve_engine.tables.files import write_table

        write_table(Path(path), self._table())

    def _repr_html_(self) -> str:
        columns, rows = self._table()
        first = list(islice(rows, _SHOWN_ROWS + 1))
        lines = [_html_row("th", columns), *(_html_row("td", row) for row in first[:_SHOWN_ROWS])]
        more = f"<p>The first {_SHOWN_ROWS} rows. <code>to_pandas()</code> has all.</p>"
        # The classes keep a notebook from reading text between dollar signs as a formula.
        table = f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'
        return table + more * (len(first) > _SHOWN_ROWS)


def pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise CosieveError("to_pandas() needs pandas: pip install pandas") from None
    return pandas


def data_frame(table: Table) -> Any:
    if not (cells := list(zip(*table.rows, strict=True))):
        empty = pandas().DataFrame(columns=list(table.columns), dtype=object)
        return empty.astype(
            {name: dtype for name, dtype in _NUMBERS.items() if name in table.columns}
        )
    return pandas().DataFrame(dict(zip(table.columns, map(_column, cells), strict=True)))


def _column(values: Sequence[Any]) -> Any:
    """Whole numbers stay whole beside a missing one, so that ids still join."""
    if set(map(type, values)) == {int, type(None)} and all(abs(v or 0) < 2**63 for v in values):
        return pandas().Series(values, dtype="Int64")
    return pandas().Series(list(values))


def _html_row(tag: str, values: Iterable[Any]) -> str:
    texts = ("" if v is None else f"{v:.4g}" if isinstance(v, float) else str(v) for v in values)
    cut = (t if len(t) <= _SHOWN_CHARACTERS else f"{t[:_SHOWN_CHARACTERS]}…" for t in texts)
    return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in cut)}</tr>"

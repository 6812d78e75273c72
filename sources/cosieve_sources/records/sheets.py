"""A workbook of any format: every sheet that holds a table of documents."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

from cosieve_sources import limits
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.records.assembly import Records
from cosieve_sources.records.columns import NoTextColumn, id_position, names_a_text
from cosieve_sources.records.tables import HEADER_WITHIN, filled, find_header, read_table

Row = tuple[int, list[Any]]

_JOINED = "a row that was joined to the one above, with which it shares an id"


class Merge(NamedTuple):
    """A cell that reaches over several rows. Columns count from 0, and rows from 1."""

    column: int
    first: int
    last: int


class Sheet(NamedTuple):
    title: str
    rows: Iterable[Row]
    merges: Sequence[Merge] = ()


class _Table(NamedTuple):
    sheet: Sheet
    known: int
    above: int
    header: Row
    body: Iterator[Row]


def whole_if_it_is(number: float, number_format: str = "") -> float | str:
    """A format such as 000 makes it a code, whose zeros count."""
    if not (abs(number) < 1e16 and number == int(number)):
        return number
    is_padded = re.fullmatch("00+", number_format)
    return str(int(number)).zfill(len(number_format)) if is_padded else int(number)


class Cell(NamedTuple):
    """In a format that leaves out the cells that a merged one covers."""

    value: Any
    width: int = 1
    height: int = 1
    column: int | None = None
    """From 0. Without one, it takes the next place that is free."""


def sheet_of(title: str, rows: Iterable[tuple[int, Iterable[Cell]]]) -> Sheet:
    placed, merges, covered_until = list[Row](), list[Merge](), dict[int, int]()
    for number, cells in rows:
        values, column = list[Any](), 0
        for cell in cells:
            while cell.column is None and covered_until.get(column, 0) >= number:
                column += 1
            column = min(max(column, cell.column or 0), limits.WIDEST_SHEET)
            values += [None] * (column - len(values)) + [cell.value]
            end = min(column + max(cell.width, 1), limits.WIDEST_SHEET)
            if cell.height > 1:
                merges.append(Merge(column, number, number + cell.height - 1))
                covered_until |= dict.fromkeys(range(column, end), merges[-1].last)
            column = end
        placed.append((number, values))
    return Sheet(title, placed, merges)


def read_sheets(source: Source, sheets: Iterable[Sheet]) -> Iterator[Document]:
    records, tables = Records(source.record_id, source.options, source.journal), []
    for sheet in sheets:
        rows = (row for row in sheet.rows if filled(row[1]))
        if first := list(islice(rows, HEADER_WITHIN)):
            above, known = find_header([cells for _, cells in first], source.options)
            tables.append(
                _Table(sheet, known, above, first[above], chain(first[above + 1 :], rows))
            )
    if not tables:
        source.journal.skip("an empty table")
    # Beside a sheet with a familiar header, one without is a cover page or a summary.
    wanted = [table for table in tables if table.known] or tables
    may_guess = not any(names_a_text(table.header[1], source.options) for table in wanted)
    refusals, unread = [], [table.sheet.title for table in tables if table not in wanted]
    for table in wanted:
        title = table.sheet.title
        placed = (
            (Place(source.name, first, last - first + 1, title), cells)
            for first, last, cells in _unmerged(table, source)
        )
        try:
            yield from read_table(records, placed, source, may_guess)
        except NoTextColumn as refusal:
            refusals.append(refusal)
            unread.append(title)
        if table.above:
            source.journal.skip("a line above a header", table.above)
    if refusals and len(refusals) == len(wanted):
        raise refusals[0]
    for title in unread:
        source.journal.skip("a sheet without a text column")
        source.journal.warn(Place(source.name, sheet=title), "skipped; --text-field names its text")


def _unmerged(table: _Table, source: Source) -> Iterator[tuple[int, int, list[Any]]]:
    """The header and the records, each with its first and last row.

    A merged value stands in each of its rows, and a merged id joins them into one record.
    """
    starting = defaultdict(list)
    for merge in table.sheet.merges:
        starting[merge.first].append(merge)
    (top, header), open_cells = table.header, dict[int, tuple[int, Any]]()
    header_end = max((merge.last for merge in starting[top]), default=top)
    first, last, held = top, header_end, list(header)
    key = id_position(header, source.options)
    for number, cells in table.body:
        if number <= header_end:  # The lower row of a header names the columns of a group.
            held = [low or high for high, low in zip_longest(held, cells)]
            continue
        open_cells = {
            column: merged for column, merged in open_cells.items() if merged[0] >= number
        }
        if key in open_cells:
            last, held = number, list(map(_joined, zip_longest(held, cells)))
            source.journal.skip(_JOINED)
            continue
        yield first, last, held
        cells = cells + [None] * (max(open_cells, default=0) + 1 - len(cells))
        for column, (_, value) in open_cells.items():
            cells[column] = value if cells[column] in (None, "") else cells[column]
        for merge in starting.get(number, ()):
            if merge.column < len(cells):
                open_cells[merge.column] = merge.last, cells[merge.column]
        first, last, held = number, number, cells
    yield first, last, held


def _joined(cells: tuple[Any, Any]) -> Any:
    present = [cell for cell in cells if cell not in (None, "")]
    return "\n".join(map(str, present)) if len(present) > 1 else next(iter(present), None)

"""A table as a person has saved it: its header, and the rows that are no documents."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.assembly import Records
from cosieve_sources.records.columns import familiar
from cosieve_sources.records.guessing import word_count

Placed = tuple[Place, list[Any]]

_TOTAL = re.compile(
    r"(?i)\s*(grand |sub-?)?(totals?|sum|average|(zwischen|gesamt)?summe|gesamt|totale|totaal|"
    r"total général|итого|合计|合計)\s*:?\s*"
)
_BRACKETED = re.compile(r"\(.*\)|\[.*\]|-+|text|string")
_SENTENCE = 5  # Words.
HEADER_WITHIN = 30
"""Rows that are not empty."""


def filled(row: Sequence[Any]) -> int:
    return sum(
        cell is not None and (not isinstance(cell, str) or bool(cell.strip())) for cell in row
    )


def find_header(rows: Sequence[Sequence[Any]], options: ReadOptions) -> tuple[int, int]:
    """The header's position among rows that are not empty, and how many of its names are familiar.

    What stands above it is a title or notes: rows that are narrower than the table.
    """
    if options.header is False:
        return 0, 0
    widths = [filled(row) + _heads_row_numbers(row, rows[n + 1 :]) for n, row in enumerate(rows)]
    scores = [familiar([cell for cell in row if isinstance(cell, str)], options) for row in rows]
    possible = [n for n, width in enumerate(widths) if width > max(widths[:n], default=0)]
    best = max(possible, key=lambda n: (scores[n], widths[n] * 2 > max(widths), -n))
    return best, scores[best]


def _heads_row_numbers(row: Sequence[Any], below: Sequence[Sequence[Any]]) -> bool:
    """pandas gives its column of row numbers no name."""
    return not filled(row[:1]) and filled(row) == len(row) - 1 and _has_figures(below, 0)


def read_table(
    records: Records, rows: Iterator[Placed], source: Source, may_guess: bool = True
) -> Iterator[Document]:
    """The first row is the header, unless it plainly is a document."""
    place, header = next(rows)
    first, rows = records.ahead(rows, HEADER_WITHIN)
    body, is_told = [cells for _, cells in first], source.options.header is not None
    names: list[Any] | None = header
    if not (source.options.header if is_told else _is_header(header, body, source.options)):
        rows = chain([(place, header)], rows)
        is_id_and_text = len(header) == 2 and len(str(header[0]).split()) < 4 and not is_told
        is_id_and_text &= len({str(row[:1]) for row in (header, *body)}) > (len(body) + 1) / 2
        names = None if is_id_and_text else [f"column {n + 1}" for n in range(len(header))]
        if names and not is_told:
            source.journal.warn(place, "read as a document, not as a header; --header changes that")
    elif body and _is_units(body[0], body[1:]):
        next(rows)
        source.journal.skip("a row of units under a header")
    elif filled(header) + _heads_row_numbers(header, body) == 1 and not (
        is_told or familiar(list(map(str, header)), source.options)
    ):
        source.journal.warn(place, "taken for a header; --no-header reads it as a document")
    return records.table(
        names, _documents(rows, header if names is header else [], source), place, may_guess
    )


def _is_header(row: list[Any], body: list[list[Any]], options: ReadOptions) -> bool:
    """A form's questions are long too, but they end in a question mark or a colon."""
    cells = [str(cell).strip() for cell in row if cell not in (None, "")]
    if familiar(cells, options) or any(
        cell.endswith(("?", ":")) for cell in cells[: len(row) - 1 or None]
    ):
        return True
    lengths = [word_count(cell) for cell in cells]
    if len(row) == len(cells) == 2 and lengths[1] and _is_an_id_like_those_below(cells[0], body):
        return False
    if len(row) <= 2:
        return lengths[-1] < _SENTENCE or (len(row) == 2 and lengths[0] >= 4)
    # A number above other numbers is no name.
    return not (
        max(lengths) >= 3
        and any(_is_figure(cell) and _has_figures(body, n) for n, cell in enumerate(row))
    )


def _is_an_id_like_those_below(cell: str, below: list[list[Any]]) -> bool:
    """Such as 1 above 2, or SKU-7 above SKU-12."""
    shapes = {re.sub(r"\d+", "0", str(cell).strip()) for row in below for cell in row[:1]}
    return any(map(str.isdigit, cell)) and shapes == {re.sub(r"\d+", "0", cell)}


def _is_figure(cell: Any) -> bool:
    """A number or a date."""
    text = str("" if cell is None else cell)
    return any(map(str.isdigit, text)) and not word_count(
        re.sub(r"^[A-Z]{3} | [A-Z]{3}$", "", text)
    )


def _has_figures(rows: Sequence[Sequence[Any]], column: int) -> bool:
    cells = [row[column] for row in rows if filled(row[column : column + 1])]
    return bool(cells) and all(map(_is_figure, cells))


def _is_units(row: list[Any], below: list[list[Any]]) -> bool:
    """Short labels, which stand above figures or in brackets."""
    cells = {n: str(cell).strip() for n, cell in enumerate(row) if filled([cell])}
    if any(
        len(cell) > 20 or _is_figure(re.sub(r"(?<=m)[23]\b", "", cell)) for cell in cells.values()
    ):
        return False
    above_figures = {n for n in cells if _has_figures(below, n)}
    others = (cell for n, cell in cells.items() if n not in above_figures)
    return bool(above_figures) and all(map(_BRACKETED.fullmatch, others))


def _documents(rows: Iterator[Placed], header: list[Any], source: Source) -> Iterator[Placed]:
    """Without repeated headers and totals. A row of a label and figures alone may be a product
    called Total, so it must also have a gap."""
    for place, cells in rows:
        first = next((cell for cell in cells if cell not in (None, "")), None)
        if cells == header:
            source.journal.skip("a repeated header")
        elif (
            isinstance(first, str)
            and _TOTAL.fullmatch(first)
            and filled(cells) < max(filled(header), 2)
            and sum(map(_is_figure, cells)) == filled(cells) - 1
            and len(header) > 1
        ):
            source.journal.skip("a row of totals")
            source.journal.warn(place, "left out, as a row of totals")
        else:
            yield place, cells

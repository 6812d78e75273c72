"""OpenDocument spreadsheets."""

import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element

from cosieve_engine.errors import InputError
from cosieve_sources import limits
from cosieve_sources.decoding.opendocument import text_of
from cosieve_sources.decoding.source import Source
from cosieve_sources.decoding.xml import attribute, events, local_name
from cosieve_sources.documents import Document
from cosieve_sources.records.sheets import Merge, Sheet, read_sheets, whole_if_it_is

_CELL_BYTES = 40  # In memory, beside its text.
_ERROR = re.compile(r"#(N/?[AVD]|NAME\?|(NULL|NUM|REF|VALUE|DIV/0|WERT|BEZUG|ZAHL)!)|Err:\d+")


def read(source: Source) -> Iterator[Document]:
    with (
        source.on_disk() as path,
        zipfile.ZipFile(path) as archive,
        archive.open("content.xml") as stream,
    ):
        return read_sheets(source, list(_sheets(stream, source.name)))


def _sheets(stream: IO[bytes], place: str) -> Iterator[Sheet]:
    """Equal cells and rows are stored once, with a count. Empty ones may count a million."""
    rows, merges, number, size = list[tuple[int, list[Any]]](), list[Merge](), 1, 0
    for event, element in events(stream, place):
        if event == "end" and local_name(element) == "table-row":
            cells, repeats = _cells(element, number, merges), _count(element, "rows-repeated")
            size += repeats * sum(_CELL_BYTES + len(str(cell or "")) for cell in cells)
            if size > 4 * limits.LARGEST_DOCUMENT:
                raise InputError(f"{place}: its cells take more than 400 MB; save it as CSV")
            rows += ((number + n, cells) for n in range(repeats if cells else 0))
            number += repeats
            element.clear()
        elif event == "end" and local_name(element) == "table":
            yield Sheet(attribute(element, "name"), rows, merges)
            rows, merges, number = [], [], 1


def _cells(row: Element, number: int, merges: list[Merge]) -> list[Any]:
    cells, column = list[Any](), 0
    for cell in row:
        value, start = _value(cell), column
        column = min(column + _count(cell, "columns-repeated"), limits.WIDEST_SHEET)
        if value is not None:
            cells += [None] * (start - len(cells)) + [value] * (column - start)
        if (span := _count(cell, "rows-spanned")) > 1:
            merges.append(Merge(start, number, number + span - 1))
    return cells


def _count(element: Element, name: str) -> int:
    return max(int(attribute(element, f"number-{name}") or 1), 1)


def _value(cell: Element) -> Any:
    shown = "\n".join(text_of(child) for child in cell if local_name(child) in ("p", "h", "list"))
    is_failed = attribute(cell, "formula") and _ERROR.fullmatch(shown)
    if "error" in (v for k, v in cell.attrib.items() if k.endswith("value-type")) or is_failed:
        return None
    if number := attribute(cell, "value"):
        is_padded = shown.startswith("0") and shown.isdigit() and len(shown) > 1
        return shown if is_padded else whole_if_it_is(float(number))
    if truth := attribute(cell, "boolean-value"):
        return truth == "true"
    return attribute(cell, "date-value").removesuffix("T00:00:00") or shown or None

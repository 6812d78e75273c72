"""Excel workbooks."""

import re
import shutil
import tempfile
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import IO, Any

import openpyxl
from openpyxl.utils import column_index_from_string
from openpyxl.worksheet.cell_range import CellRange

from cosieve_sources.decoding.source import Selection, Source
from cosieve_sources.documents import Document
from cosieve_sources.records.sheets import Merge, Sheet, read_sheets, whole_if_it_is

_EMPTY_FORMULA = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>)?</c>')
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_ESCAPE = re.compile(r"_x(00[01][0-9a-fA-F])_")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_BLOCK = 1 << 20


def read(source: Source) -> Iterator[Document]:
    with source.on_disk() as path, transitional(path) as file:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops.
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = [
            Sheet(sheet.title, _rows(sheet), _merges(sheet, source))
            for sheet in workbook.worksheets
        ]
        yield from read_sheets(source, sheets)


@contextmanager
def transitional(path: Path) -> Iterator[IO[bytes]]:
    """Strict Open XML has other namespaces, which openpyxl does not know."""
    with path.open("rb") as file, zipfile.ZipFile(file) as archive:
        with archive.open("xl/workbook.xml") as main:
            is_strict = _STRICT.search(main.read(_BLOCK))
        if not is_strict:
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            with zipfile.ZipFile(copy, "w") as usual:
                for name in archive.namelist():
                    with archive.open(name) as old, usual.open(name, "w", force_zip64=True) as new:
                        new.write(
                            _STRICT.sub(
                                rb"http://schemas.openxmlformats.org/\1/2006/", old.read(_BLOCK)
                            )
                        )
                        shutil.copyfileobj(old, new)
            yield copy


def _merges(sheet: Any, source: Source) -> list[Merge]:
    """They stand at the end of a sheet, and openpyxl's streaming reader passes them over."""
    found: set[Merge] = set()
    with sheet._get_source() as stream:
        block = stream.read(_BLOCK)
        if _EMPTY_FORMULA.search(block):  # A program that does this does so from the first rows on.
            source.journal.warn(source.name, "formulas without a saved result were read as empty")
        while block:
            for letters, first, last in _MERGE.findall(block):
                found.add(
                    Merge(column_index_from_string(letters.decode()) - 1, int(first), int(last))
                )
            more = stream.read(_BLOCK)
            block = more and block[-60:] + more
    return sorted(found)


def _rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # Some programs state them wrongly, which would hide rows.
    return enumerate(([_value(cell) for cell in row] for row in sheet.iter_rows()), 1)


def _value(cell: Any) -> Any:
    value: Any = None if cell.data_type == "e" else cell.value
    if isinstance(value, str):  # Excel writes a control character as an escape such as _x000D_.
        return re.sub(r"\r\n?", "\n", _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value))
    return whole_if_it_is(value, cell.number_format or "") if type(value) in (int, float) else value


def copy(source: Source, selection: Selection, output: IO[bytes]) -> None:
    """Formulas become their results, since the rows that they refer to move."""
    if any(place.span > 1 for place in selection.places):
        raise ValueError("some of its documents take several rows")
    dropped: defaultdict[str | None, set[int]] = defaultdict(set)
    for place in selection.dropped:
        dropped[place.sheet].add(place.row)
    with source.on_disk() as path, transitional(path) as file:
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(file, data_only=True)
        for title, rows in dropped.items():
            _close_gaps(workbook[title], rows)
        workbook.save(output)


def _close_gaps(sheet: Any, dropped: set[int]) -> None:
    for merged in [area for area in sheet.merged_cells.ranges if area.max_row >= min(dropped)]:
        value = sheet.cell(merged.min_row, merged.min_col).value
        sheet.unmerge_cells(merged.coord)
        for row in range(merged.min_row, merged.max_row + 1):
            sheet.cell(row, merged.min_col).value = value
    last, width, gone = sheet.max_row, sheet.max_column, 0
    for is_dropped, run in groupby(range(min(dropped), last + 1), dropped.__contains__):
        rows = list(run)
        if is_dropped:
            gone += len(rows)
        else:
            sheet.move_range(CellRange(None, 1, rows[0], width, rows[-1]), rows=-gone)
    sheet.delete_rows(last - gone + 1, gone)
    for cell in (cell for row in sheet.iter_rows() for cell in row):
        if getattr(cell, "hyperlink", None):
            cell.hyperlink.ref = cell.coordinate
    for ranged in (sheet.auto_filter, *sheet.tables.values()):
        if ranged.ref and (area := CellRange(ranged.ref)).max_row > area.min_row:
            inside = sum(area.min_row < row <= area.max_row for row in dropped)
            area.shrink(bottom=min(inside, area.max_row - area.min_row - 1))
            ranged.ref = area.coord

"""Excel workbooks."""

import re
import shutil
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from openpyxl.utils import column_index_from_string

from cosieve_sources.decoding.source import Selection, Source
from cosieve_sources.decoding.workbooks import load_values, unescaped
from cosieve_sources.documents import Document
from cosieve_sources.formats.xlsx_copy.package import Package
from cosieve_sources.formats.xlsx_copy.workbook import drop_rows, fit_suffix
from cosieve_sources.records.sheets import Merge, Sheet, read_sheets, whole_if_it_is

_EMPTY_FORMULA = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>)?</c>')
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_BLOCK = 1 << 20


def read(source: Source) -> Iterator[Document]:
    with source.on_disk() as path, transitional(path) as file:
        workbook = load_values(file)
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
    if isinstance(value, str):
        return re.sub(r"\r\n?", "\n", unescaped(value))
    return whole_if_it_is(value, cell.number_format or "") if type(value) in (int, float) else value


def copy(source: Source, selection: Selection, output: IO[bytes]) -> None:
    """The whole workbook, with all that belongs to a row or refers to it moved along."""
    dropped: defaultdict[str, set[int]] = defaultdict(set)
    for place in selection.dropped:
        dropped[place.sheet or ""].update(place.rows)
    with source.on_disk() as path, zipfile.ZipFile(path) as archive:
        package = Package(archive)
        fit_suffix(package, selection.suffix)
        for warning in drop_rows(package, dropped) if dropped else ():
            source.journal.warn(source.name, warning)
        package.save(output)

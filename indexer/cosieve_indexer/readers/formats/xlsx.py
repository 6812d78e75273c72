"""Excel workbooks."""

import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import openpyxl
from openpyxl.utils import column_index_from_string

from cosieve_indexer.documents import Document
from cosieve_indexer.readers.decoding.source import Source
from cosieve_indexer.readers.records.sheets import Merge, Sheet, read_sheets, whole_if_it_is

_EMPTY_FORMULA = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>)?</c>')
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_ESCAPE = re.compile(r"_x(00[01][0-9a-fA-F])_")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_BLOCK = 1 << 20


def read(source: Source) -> Iterator[Document]:
    with source.on_disk() as path, transitional(path) as file:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops.
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = [Sheet(own.title, _rows(own), _merges(own, source)) for own in workbook.worksheets]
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

"""Write a table in the format that a file's suffix names. Users' text stays text in each."""

import bz2
import csv
import gzip
import io
import json
import lzma
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.extras import require
from cosieve_engine.output import replacing
from cosieve_engine.parallel import batched
from cosieve_engine.tables import Table

_FORMATS = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".xlsx": "xlsx",
    ".parquet": "parquet",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "json",
}
_COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_ESCAPED_IN_A_WORKBOOK = re.compile(
    "_(?=x[0-9a-fA-F]{4}[_\x00-\x1f])|[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
)
_NUMBER = re.compile(r"[+-]\d+([.,]\d+)?")
_ROWS_OF_A_SHEET = 1_048_575
_LONGEST_CELL = 32_767
_LARGEST_EXACT = 10**15  # A spreadsheet keeps 15 digits.


def suffixes_of(path: Path) -> tuple[str, str]:
    """The format's and the compression's, as in .csv and .gz. Either may be empty."""
    if path.suffix.lower() in _COMPRESSIONS:
        return Path(path.stem).suffix, path.suffix
    return path.suffix, ""


def format_of(path: Path) -> str | None:
    return _FORMATS.get(suffixes_of(path)[0].lower())


def checked_format(path: Path) -> str:
    """The format that the suffix names. Call this before the work, so that it fails early."""
    format = format_of(path)
    if format is None:
        raise InvalidRequest("output", f"{path} must end in .csv, .xlsx, .parquet or .jsonl")
    if format == "parquet":
        require("pyarrow", "parquet", f"writing {path}")
    return format


@contextmanager
def compressing(path: Path) -> Iterator[IO[bytes]]:
    """As `replacing`, and compressed if the suffix says so."""
    with replacing(path) as file, compressed(path, file) as packed:
        yield packed


@contextmanager
def compressed(path: Path, file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Writes into `file`, with the compression that the suffix of `path` names."""
    import zstandard

    packers: dict[str, Callable[..., Any]] = {
        ".gz": lambda file, mode: gzip.GzipFile("", mode, 6, file),
        ".bz2": bz2.open,
        ".xz": partial(lzma.open, preset=1),
        ".zst": partial(zstandard.open, closefd=False),
    }
    if pack := packers.get(path.suffix.lower()):
        with pack(file, "wb") as packed:
            yield packed
    else:
        yield file


def write_table(path: Path, table: Table, may_cut: bool = True) -> None:
    """`may_cut` allows a text to be shortened to what a spreadsheet's cell holds."""
    format = checked_format(path)
    with compressing(path) as file:
        write_as(format, table, file, may_cut)


def write_workbook(path: Path, sheets: Mapping[str, Table]) -> None:
    with compressing(path) as file:
        _write_xlsx(sheets, file, may_cut=True)


def write_as(format: str, table: Table, file: IO[bytes], may_cut: bool = True) -> None:
    writers: dict[str, Callable[[Table, IO[bytes]], None]] = {
        "csv": write_csv,
        "tsv": partial(write_csv, delimiter="\t"),
        "xlsx": lambda table, file: _write_xlsx({"": table}, file, may_cut),
        "parquet": _write_parquet,
        "jsonl": _write_json_lines,
        "json": _write_json,
    }
    writers[format](table, file)


def csv_cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if type(value) is str and value[:1].isalnum() and value.isprintable():
        return value
    if value is None or isinstance(value, (int, float)):
        return value
    text = cell_text(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


def write_csv(table: Table, file: IO[bytes], delimiter: str = ",", is_guarded: bool = True) -> None:
    for rows in batched(chain([table.columns], table.rows), 1024):
        text = io.StringIO()
        cells = (map(csv_cell, row) for row in rows) if is_guarded else rows
        csv.writer(text, delimiter=delimiter).writerows(cells)
        file.write(text.getvalue().encode())


def json_line(record: Any) -> str:
    return json.dumps(record, default=str) + "\n"


def _write_json_lines(table: Table, file: IO[bytes]) -> None:
    for record in table.records():
        file.write(json_line(record).encode())


def _write_json(table: Table, file: IO[bytes]) -> None:
    file.write(b"[")
    for number, record in enumerate(table.records()):
        line = json_line(record).rstrip()
        file.write(f"{',' * bool(number)}\n{line}".encode())
    file.write(b"\n]\n")


def _write_xlsx(sheets: Mapping[str, Table], file: IO[bytes], may_cut: bool) -> None:
    """A sheet without a name gets a number. A long table goes on in further sheets."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any) -> Any:
        if value is None or (isinstance(value, int | float) and abs(value) < _LARGEST_EXACT):
            return value
        text = _in_workbook(value, is_exact=not may_cut)
        if len(text) > _LONGEST_CELL and not may_cut:
            raise InvalidRequest(
                "output", f"a cell holds {_LONGEST_CELL:,} characters, and a text has more; use CSV"
            )
        written = WriteOnlyCell(sheet, text if len(text) <= _LONGEST_CELL else f"{text[:32_766]}…")
        written.data_type = "s"  # Or what starts with = would be a formula.
        return written

    def new_sheet(title: str, table: Table) -> Any:
        sheet = workbook.create_sheet(title or f"Sheet{len(workbook.worksheets) + 1}")
        sheet.freeze_panes = "A2"
        for number, name in enumerate(table.columns, 1):
            is_wide = name.casefold().endswith(("title", "text", "why"))
            sheet.column_dimensions[get_column_letter(number)].width = 60 if is_wide else 14
        header = [cell(sheet, name) for name in table.columns]
        for heading in header:
            heading.font = Font(bold=True)
        sheet.append(header)
        return sheet

    workbook = Workbook(write_only=True)
    try:
        for title, table in sheets.items():
            sheet = new_sheet(title, table)
            for number, row in enumerate(table.rows):
                sheet = (
                    new_sheet(title, table) if number and not number % _ROWS_OF_A_SHEET else sheet
                )
                sheet.append([cell(sheet, value) for value in row])
    finally:
        workbook.save(file)  # Also after an error, as only this removes its temporary files.


def _in_workbook(value: Any, is_exact: bool) -> str:
    """There, _x0041_ means A. Such an escape also keeps a control character in an exact copy."""
    text = value if is_exact and isinstance(value, str) else cell_text(value)
    return _ESCAPED_IN_A_WORKBOOK.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _write_parquet(table: Table, file: IO[bytes]) -> None:
    """A column whose values have no common type becomes text."""
    import pyarrow
    import pyarrow.parquet

    def as_text(values: Any) -> Any:
        texts = (v if v is None or isinstance(v, str) else cell_text(v) for v in values)
        sound = [text and text.encode(errors="backslashreplace") for text in texts]
        return pyarrow.array(sound, pyarrow.string())

    def chunk(values: Any) -> Any:
        try:
            array = pyarrow.array(values)
        except (pyarrow.ArrowException, OverflowError, UnicodeError):
            return as_text(values)
        return as_text(values) if "struct<>" in str(array.type) else array

    def joined(chunks: list[Any]) -> Any:
        try:
            tables = [pyarrow.table([part], ["column"]) for part in chunks or [as_text([])]]
            return pyarrow.concat_tables(tables, promote_options="permissive").column(0)
        except pyarrow.ArrowException:
            return pyarrow.chunked_array([as_text(part.to_pylist()) for part in chunks])

    columns: list[list[Any]] = [[] for _ in table.columns]
    for rows in batched(table.rows, 16_384):
        for chunks, values in zip(columns, zip(*rows, strict=True), strict=True):
            chunks.append(chunk(values))
    whole = pyarrow.table(list(map(joined, columns)), list(table.columns))
    pyarrow.parquet.write_table(whole, file)


def cell_text(value: Any) -> str:
    if isinstance(value, dict | list):
        value = json.dumps(value, ensure_ascii=False, default=str)
    return _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], str(value))

"""Excel's binary workbooks, from before 2007."""

import io
import re
from collections.abc import Iterator
from typing import Any

import xlrd

from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.sheets import Merge, Sheet, read_sheets, whole_if_it_is


def read(source: Source) -> Iterator[Document]:
    try:
        book = xlrd.open_workbook(
            file_contents=source.content(),
            formatting_info=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
    except xlrd.XLRDError as error:
        if "encrypted" not in str(error):
            raise
        source.journal.skip("encrypted")
        return iter(())
    return read_sheets(source, [_sheet(sheet, book) for sheet in book.sheets()])


def _sheet(sheet: Any, book: Any) -> Sheet:
    rows = ([_value(cell, book) for cell in row] for row in sheet.get_rows())
    merges = [Merge(column, first + 1, end) for first, end, column, _ in sheet.merged_cells]
    return Sheet(sheet.name, enumerate(rows, 1), merges)


def _value(cell: Any, book: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_958_466:  # Up to the year 9999.
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return moment if cell.value >= 1 else moment.time()
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return whole_if_it_is(cell.value, style.format_str if style else "")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    return re.sub(r"\r\n?", "\n", cell.value) if cell.ctype == xlrd.XL_CELL_TEXT else None

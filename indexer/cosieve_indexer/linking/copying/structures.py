"""Formats that must be parsed and written again. The types and the order of their values stay."""

import re
import shutil
import sqlite3
import tempfile
import warnings
from collections import defaultdict
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import Any

import orjson

from cosieve_engine.errors import InputError
from cosieve_engine.tables.files import compressing
from cosieve_indexer.linking.copying.job import Copy
from cosieve_indexer.readers.formats import json as json_format
from cosieve_indexer.readers.formats import sqlite
from cosieve_indexer.readers.records.sheets import JOINED


def copy_json(copy: Copy) -> None:
    with copy.source() as source:
        text = source.text(may_be_large=True)
    if copy.side.journal.summary.bad:
        raise ValueError("some records are broken")
    kept = list(json_format.thinned(text, [keep for _, keep in copy.rows], source))
    option = orjson.OPT_APPEND_NEWLINE | orjson.OPT_INDENT_2 * ("\n" in text.strip())
    with compressing(copy.output) as output:
        for value in kept:
            output.write(orjson.dumps(value, option=option))


def copy_parquet(copy: Copy) -> None:
    import pyarrow
    import pyarrow.parquet as parquet

    dropped, done = copy.numbers(kept=False), 0
    with (
        copy.source() as source,
        source.on_disk() as path,
        parquet.ParquetFile(path) as file,
        compressing(copy.output) as output,
        parquet.ParquetWriter(output, file.schema_arrow) as writer,
    ):
        for batch in file.iter_batches():
            keeps = [number not in dropped for number in range(done + 1, done + len(batch) + 1)]
            writer.write_batch(batch.filter(pyarrow.array(keeps)))
            done += len(batch)


def copy_sqlite(copy: Copy) -> None:
    """The whole database, with its other tables."""
    with copy.source() as source, tempfile.TemporaryDirectory(prefix="cosieve-") as folder:
        if source.options.query:
            raise ValueError("its rows come from --query")
        path, dropped = Path(folder, "copy"), copy.numbers(kept=False)
        with sqlite.opened(source) as original, closing(sqlite3.connect(path)) as database:
            original.backup(database)
            database.text_factory, table = bytes, sqlite.table_of(original, source)
            # With all columns, so that the rows come in the order in which they were read.
            rows = enumerate(database.execute(f"SELECT _rowid_, * FROM {table}"), 1)
            doomed = [row[:1] for number, row in rows if number in dropped]
            with database:
                database.executemany(f"DELETE FROM {table} WHERE _rowid_ = ?", doomed)
            database.execute("VACUUM")
        with path.open("rb") as file, compressing(copy.output) as output:
            shutil.copyfileobj(file, output)


def copy_xlsx(copy: Copy) -> None:
    """Formulas become their results, since the rows that they refer to move."""
    import openpyxl

    from cosieve_indexer.readers.formats.xlsx import transitional

    if JOINED in copy.side.journal.summary.skipped:
        raise ValueError("some of its documents take several rows")
    dropped: defaultdict[str, set[int]] = defaultdict(set)
    for place, keep in copy.rows:
        match = re.fullmatch(r"(\d+) \(sheet (.*)\)", place[len(copy.name) + 1 :], re.DOTALL)
        if not match:
            raise InputError(f"{place} is no row of a sheet")
        dropped[match[2]].update([] if keep else [int(match[1])])
    with copy.source() as source, source.on_disk() as path, transitional(path) as file:
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(file, data_only=True)
        for title, rows in dropped.items():
            if rows:
                _close_gaps(workbook[title], rows)
        with compressing(copy.output) as output:
            workbook.save(output)


def _close_gaps(sheet: Any, dropped: set[int]) -> None:
    from openpyxl.worksheet.cell_range import CellRange

    for merged in [own for own in sheet.merged_cells.ranges if own.max_row >= min(dropped)]:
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
    for own in (sheet.auto_filter, *sheet.tables.values()):
        if own.ref and (area := CellRange(own.ref)).max_row > area.min_row:
            inside = sum(area.min_row < row <= area.max_row for row in dropped)
            area.shrink(bottom=min(inside, area.max_row - area.min_row - 1))
            own.ref = area.coord

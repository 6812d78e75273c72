"""Parquet, a batch of rows at a time."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any
from urllib.parse import unquote

from cosieve_engine.extras import require
from cosieve_indexer.documents import Document
from cosieve_indexer.readers.decoding.source import Source
from cosieve_indexer.readers.records.arrow import python_values
from cosieve_indexer.readers.records.assembly import Records


def read(source: Source) -> Iterator[Document]:
    parquet = require("pyarrow.parquet", "parquet", f"reading {source.name}")
    records = Records(source.record_id, source.options, source.journal)
    with source.on_disk() as path, parquet.ParquetFile(path) as file:
        names = file.schema_arrow.names
        shared = {name: value for name, value in _partition(source.name) if name not in names}
        rows = (
            (*row, *shared.values())
            for batch in file.iter_batches(256)
            for row in zip(*map(python_values, batch.columns), strict=True)
        )
        placed = ((f"{source.name}:{number}", row) for number, row in enumerate(rows, 1))
        yield from records.table([*names, *shared], placed, source.name)


def _partition(name: str) -> Iterator[tuple[str, Any]]:
    """A dataset keeps the columns that it is split by in its folders' names, as in year=2024."""
    folders = takewhile(lambda part: "=" in part[1:], reversed(name.split("/")[:-1]))
    for folder in reversed(list(folders)):
        key, value = map(unquote, folder.split("=", 1))
        is_number = re.fullmatch(r"0|-?[1-9]\d{0,17}", value)
        yield (
            key,
            None if value == "__HIVE_DEFAULT_PARTITION__" else int(value) if is_number else value,
        )

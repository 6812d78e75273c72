"""Parquet, a batch of rows at a time."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import IO, Any
from urllib.parse import unquote

from cosieve_engine.extras import require
from cosieve_sources.decoding.source import Selection, Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.records.arrow import python_values
from cosieve_sources.records.assembly import Records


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
        placed = ((Place(source.name, number), row) for number, row in enumerate(rows, 1))
        yield from records.table([*names, *shared], placed, Place(source.name))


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


def copy(source: Source, selection: Selection, output: IO[bytes]) -> None:
    import pyarrow
    import pyarrow.parquet as parquet

    dropped, done = selection.dropped_rows, 0
    with (
        source.on_disk() as path,
        parquet.ParquetFile(path) as file,
        parquet.ParquetWriter(output, file.schema_arrow) as writer,
    ):
        for batch in file.iter_batches():
            stays = [number not in dropped for number in range(done + 1, done + len(batch) + 1)]
            writer.write_batch(batch.filter(pyarrow.array(stays)))
            done += len(batch)

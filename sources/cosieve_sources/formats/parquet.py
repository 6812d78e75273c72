"""Parquet, a batch of rows at a time."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, groupby, takewhile
from typing import IO, Any
from urllib.parse import unquote

from cosieve_engine.extras import require
from cosieve_sources.decoding.source import Selection, Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.records.arrow import python_values
from cosieve_sources.records.assembly import Records


def read(source: Source) -> Iterator[Document]:
    records = Records(source.record_id, source.options, source.journal)
    with _opened(source) as file:
        names = _schema(file).names
        shared = {name: value for name, value in _partition(source.name) if name not in names}
        rows = (
            (*row, *shared.values())
            for batch in _batches(file, 256)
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
    with _opened(source, is_copied=True) as file:
        schema, storage = _schema(file, file.metadata.num_rows - len(dropped)), _storage(file)
        if storage["use_deprecated_int96_timestamps"] != bool(_old_times(file)):
            source.journal.warn(source.name, "its INT96 times were written as INT64, like the rest")
        with parquet.ParquetWriter(output, schema, **storage) as writer:
            for batch in _batches(file, 65_536):
                # Slices, since Arrow cannot filter every type.
                runs = groupby(range(done + 1, done + len(batch) + 1), dropped.__contains__)
                kept = [list(rows) for is_dropped, rows in runs if not is_dropped]
                if slices := [batch.slice(rows[0] - done - 1, len(rows)) for rows in kept]:
                    writer.write_table(pyarrow.Table.from_batches(slices).combine_chunks())
                done += len(batch)


@contextmanager
def _opened(source: Source, is_copied: bool = False) -> Iterator[Any]:
    """INT96 holds any date to the nanosecond. Arrow has either the nanoseconds or the far dates."""
    parquet = require("pyarrow.parquet", "parquet", f"reading {source.name}")
    with (
        source.on_disk() as path,
        parquet.ParquetFile(path) as fine,
        parquet.ParquetFile(path, coerce_int96_timestamp_unit="us") as wide,
    ):
        if all((ns // 1000 == us).all() for ns, us in _times(fine, wide)):
            yield fine
        elif not is_copied or all((ns == us * 1000).all() for ns, us in _times(fine, wide)):
            yield wide
        else:
            raise ValueError("its INT96 times have both nanoseconds and dates beyond 1677 to 2262")


def _old_times(file: Any) -> list[str]:
    return [column.path for column in file.schema if column.physical_type == "INT96"]


def _times(fine: Any, wide: Any) -> Iterator[tuple[Any, Any]]:
    """The INT96 times in nanoseconds, which may have overflowed, and in microseconds."""

    def leaves(array: Any) -> Iterator[Any]:
        if hasattr(array.type, "unit"):
            yield array.view("int64").fill_null(0).to_numpy()
        elif array.type.num_fields:
            for inner in [array.values] if hasattr(array, "values") else array.flatten():
                yield from leaves(inner)

    def counts(file: Any) -> Iterator[Any]:
        for batch in file.iter_batches(columns=_old_times(file)) if _old_times(file) else ():
            yield from chain.from_iterable(map(leaves, batch.columns))

    return zip(counts(fine), counts(wide), strict=True)


def _storage(file: Any) -> dict[str, Any]:
    """The writer's options that store values as the file does."""
    columns, groups = list(file.schema), range(min(file.num_row_groups, 1))
    chunks = [file.metadata.row_group(g).column(n) for g in groups for n in range(len(columns))]
    codecs = Counter(chunk.compression for chunk in chunks).most_common(1) or [("SNAPPY", 0)]
    has_new_times = any(column.logical_type.type == "TIMESTAMP" for column in columns)
    decimals = [column.physical_type for column in columns if column.logical_type.type == "DECIMAL"]
    return {
        "compression": codecs[0][0].replace("UNCOMPRESSED", "NONE").removesuffix("_HADOOP"),
        "use_deprecated_int96_timestamps": bool(_old_times(file)) and not has_new_times,
        "store_decimal_as_integer": any(kind.startswith("INT") for kind in decimals),
    }


def _labels(file: Any) -> tuple[str, range] | None:
    """pandas notes an index of evenly spaced numbers in the footer, and stores no column for it."""
    notes = file.schema_arrow.pandas_metadata or {}
    for index in notes.get("index_columns", ()):
        if isinstance(index, dict) and index.get("kind") == "range":
            labels, name = range(index["start"], index["stop"], index["step"]), index["name"]
            says_nothing = name is None and labels == range(len(labels))
            if len(labels) == file.metadata.num_rows and not says_nothing:
                is_free = name is not None and str(name) not in file.schema_arrow.names
                return str(name) if is_free else "__index_level_0__", labels
    return None


def _schema(file: Any, rows: int = 0) -> Any:
    """With a column for the labels, and with pandas' notes as they must be for so many rows."""
    import pyarrow

    schema, notes = file.schema_arrow, file.schema_arrow.pandas_metadata
    ranges = [index for index in (notes or {}).get("index_columns", ()) if isinstance(index, dict)]
    if not ranges:
        return schema
    if labels := _labels(file):
        schema = schema.append(pyarrow.field(labels[0], "int64"))
        notes["index_columns"] = [labels[0]]
        kinds = {"pandas_type": "int64", "numpy_type": "int64", "metadata": None}
        notes["columns"].append({"name": ranges[0]["name"], "field_name": labels[0]} | kinds)
    else:
        ranges[0].update(start=0, stop=rows, step=1)
    return schema.with_metadata(schema.metadata | {b"pandas": json.dumps(notes).encode()})


def _batches(file: Any, size: int) -> Iterator[Any]:
    import pyarrow

    labels, schema, done = _labels(file), _schema(file), 0
    for batch in file.iter_batches(size):
        if labels:
            column = pyarrow.array(labels[1][done : done + len(batch)], pyarrow.int64())
            batch = pyarrow.record_batch([*batch.columns, column], schema=schema)
        done += len(batch)
        yield batch

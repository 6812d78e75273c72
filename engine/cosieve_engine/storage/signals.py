"""What the second stage needs of each document, beyond its row."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, I8, I64
from cosieve_engine.storage.files import MappedFile

_TABLE = "term_"
_WIDEST = 1 << 16


class CorpusSignals(NamedTuple):
    mean_length: float
    tables: dict[str, F32]
    """What each signal has learned from the corpus."""


class ShardSignals(NamedTuple):
    scales: F32
    """For each slot: the row's norm before it was normalised, and its length for BM25."""
    embeddings: I8
    """A row for each document, of which only the direction counts. Empty without a model."""
    stored: dict[str, I8]
    """For each signal that has a table, a row for each document."""


def table_arrays(name: str, table: F32) -> dict[str, F32 | I64]:
    """The arrays that hold a signal's table."""
    return {f"{name}.shape": np.array(table.shape, np.int64), _TABLE + name: table}


def open_corpus_signals(file: MappedFile) -> CorpusSignals:
    tables, arrays = {}, file.entry.arrays
    for name in (name.removeprefix(_TABLE) for name in arrays if name.startswith(_TABLE)):
        shape = "shape" if "shape" in arrays else f"{name}.shape"  # Version 2 had one table.
        rows, width = file.array(shape, np.int64, 2).tolist()
        if min(rows, width) < 0 or width > _WIDEST:
            raise file.damaged(f"its table of {name} has an impossible shape")
        tables[name] = file.array(_TABLE + name, np.float32, rows * width).reshape(rows, width)
    return CorpusSignals(float(file.array("mean_length", np.float64, 1)[0]), tables)


def open_shard_signals(
    file: MappedFile, size: int, corpus: CorpusSignals, dimensions: int
) -> ShardSignals:
    def rows(name: str, width: int) -> I8:
        return file.array(name, np.int8, size * width).reshape(size, width)

    widths = {name: len(file.array(name, np.int8)) // max(size, 1) for name in corpus.tables}
    return ShardSignals(
        file.array("scales", np.float32, 2 * size),
        rows("embeddings", dimensions),
        {name: rows(name, width) for name, width in widths.items()},
    )

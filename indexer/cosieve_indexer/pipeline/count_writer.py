"""Count the terms of texts, and spill the counts to a scratch file."""

from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.compiled.strings import Strings
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.rows import Rows, SparseRows, open_rows
from cosieve_engine.weighting import GIVEN
from cosieve_indexer.pipeline.chunk_table import grown
from cosieve_indexer.pipeline.counter import TermCounter
from cosieve_indexer.pipeline.terms import TermNumbering
from cosieve_indexer.segment import Counts, add_to_tally
from cosieve_indexer.writing.files import FileWriter
from cosieve_indexer.writing.row_writer import WIDEST_COUNT_BITS, RowWriter

_TALLY = ("frequencies", "occurrences")
_MOST_TERMS = 1 << 22  # Far below what an entry can hold, whatever one more batch brings.


class CountWriter:
    def __init__(
        self, file: FileWriter, analyzer: Analyzer, titled: bool, for_index: bool = True
    ) -> None:
        self.file, self.analyzer, self._lock = file, analyzer, Lock()
        self._numbering = TermNumbering(analyzer, for_index)
        self.counter = TermCounter(analyzer, self._numbering.resolve, titled, for_index)
        self._rows = RowWriter(file, WIDEST_COUNT_BITS, GIVEN)
        self._tally: list[NDArray[Any]] = [np.zeros(0, np.int64), np.zeros(0)]

    def add(self, texts: Strings) -> None:
        self.append(self.tallied(self.counter.count(texts)))

    def tallied(self, counts: SparseRows) -> Rows:
        """Threads may do this side by side. Every result must be appended."""
        with self._lock:
            self._tally = [grown(array, self._numbering.table.size) for array in self._tally]
            add_to_tally(counts, *self._tally)
        return self._rows.pack(counts, sort=False)[0]

    def append(self, rows: Rows) -> None:
        self._rows.append(rows)

    def is_full(self, memory: int) -> bool:
        table = self._numbering.table
        return self.counter.memory + table.memory > memory or table.size > _MOST_TERMS

    def finish(self) -> None:
        """The file stays open, for the caller to add to and to finish."""
        terms = self._numbering.table.chunks()
        self._rows.finish()
        for name, array in zip(_TALLY, self._tally, strict=True):
            self.file.array(name, array[: terms.size])
        self.file.strings("terms", terms)


def open_counts(file: MappedFile, count_bits: int = WIDEST_COUNT_BITS) -> Counts:
    """With `count_bits` of 0 the file holds a ready matrix, which has no tally."""
    size = len(file.array("factors", np.float64))
    return Counts(
        file=file,
        terms=file.strings("terms"),
        rows=open_rows(file, size, count_bits, GIVEN),
        keep=np.ones(size, np.bool_),
        whole_tally=(file.array(_TALLY[0], np.int64), file.array(_TALLY[1], np.float64))
        if count_bits
        else None,
    )

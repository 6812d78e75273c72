"""A segment: some documents with their raw counts, under term numbers of their own.

A generation is made from segments. New documents and the shards of the last generation both
appear as segments, so that a build, an addition and a removal are one and the same procedure.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.known_chunks import KnownChunks
from cosieve_engine.compiled.jit import F64, I64, U32, Mask, frozen, kernel
from cosieve_engine.compiled.strings import Strings, batches
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.manifest import StoredFile
from cosieve_engine.storage.origins import Origins
from cosieve_engine.storage.rows import Rows, SparseRows, kept_rows, read_rows


class FieldValues(NamedTuple):
    """Document `documents[i]` has the key `keys[numbers[i]]`."""

    keys: Strings
    numbers: I64
    documents: U32


@dataclass(kw_only=True)
class Counts:
    """Some documents' raw counts. `keep` says which of the documents count."""

    file: MappedFile
    """Where the rows are mapped from."""
    terms: Strings
    rows: Rows
    keep: Mask
    whole_tally: tuple[I64, F64] | None = None

    def tally(self) -> tuple[I64, F64]:
        """For each term: the documents that are kept and hold it, and its occurrences in them."""
        if self.whole_tally and self.keep.all():
            return self.whole_tally
        frequencies, occurrences = np.zeros(self.terms.size, np.int64), np.zeros(self.terms.size)
        for batch in self.counts(0, len(self.keep)):
            add_to_tally(batch, frequencies, occurrences)
        return frequencies, occurrences

    def counts(self, start: int, stop: int) -> Iterator[SparseRows]:
        """The rows that are kept among documents `start` to `stop`, a bounded batch at a time."""
        every_term = frozen(np.empty(self.terms.size))
        for first, last in batches(self.rows.starts, start, stop):
            batch = read_rows(self.rows, first, last, every_term, weigh=False)
            self.file.release()
            yield kept_rows(batch, self.keep[first:last])

    def renumbered(self, term_numbers: U32, start: int, stop: int) -> Iterator[SparseRows]:
        for starts, terms, counts in self.counts(start, stop):
            yield SparseRows(starts, term_numbers.take(terms), counts)


@dataclass(kw_only=True)
class Segment(Counts):
    """The counts of some documents, with all else that an index keeps of them."""

    known: KnownChunks
    """Keys and terms, not as a table."""
    chunks: Strings
    """The same chunks as text, or none if the index did not keep them."""
    ids: Strings
    titles: Strings
    short_fields: Strings
    places: Strings
    locations: U32
    texts: list[StoredFile]
    """The files that `locations` number."""
    fields: FieldValues
    origins: Origins


class Part(NamedTuple):
    """The documents of a segment that go into one shard."""

    segment: Segment
    start: int
    stop: int
    term_numbers: U32
    """Each of the segment's terms in the generation's vocabulary."""

    @property
    def documents(self) -> I64:
        return self.start + np.flatnonzero(self.segment.keep[self.start : self.stop])


@kernel
def add_to_tally(rows: SparseRows, frequencies: I64, occurrences: F64) -> None:
    for position, term in enumerate(rows.terms):
        frequencies[term] += 1
        occurrences[term] += rows.values[position]

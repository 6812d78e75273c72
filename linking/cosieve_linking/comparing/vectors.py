"""The records as vectors of words and 3-grams, in which no single column drowns the others."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cosieve_engine.compiled.jit import F32, I64
from cosieve_engine.parallel import Item, Result, in_parallel
from cosieve_engine.storage.collection import Collection
from cosieve_engine.storage.rows import SparseRows
from cosieve_linking.comparing.records import BLANK, NUMBER, Field, Lexicon, Records
from cosieve_linking.vectors import Rowed
from cosieve_linking.vectors.unit_rows import TwoSides

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_RECORDS_TOGETHER = 1 << 15
_FULL_LENGTH = 2.5  # About that of two rare words.


class RecordVectors(Rowed):
    """They go by the numbers of the records' first rows, so that a job's conditions apply."""

    def __init__(self, records: Records, collection: Collection) -> None:
        from scipy.sparse import vstack

        self.collection, self._first_rows = collection, records.first_rows
        by_value = records.words_by_value() @ _terms_by_word(records.lexicon)
        by_value.data[:] = 1
        by_value = _weighed(by_value, records)
        norms = np.sqrt((by_value * by_value).sum(axis=1))
        scales = np.zeros(len(norms), np.float32)
        for field, values in zip(records.fields, records.values.of.T, strict=True):
            scales[values[values != BLANK]] = _scale(field)
        scales /= np.maximum(norms, _FULL_LENGTH)

        def some(start: int) -> "csr_array":
            span = slice(start, start + _RECORDS_TOGETHER)
            rows: csr_array = records.values_by_record(scales, span) @ by_value
            rows.sort_indices()
            rows.data /= np.sqrt((rows * rows).sum(axis=1)).repeat(np.diff(rows.indptr))
            return rows

        starts = range(0, max(records.size, 1), _RECORDS_TOGETHER)
        self._matrix: Any = vstack(list(map(some, starts)), "csr")
        self.width = self._matrix.shape[1]

    def map(
        self, work: Callable[[Any, Item], Result], items: Iterable[Item], threads: int | None
    ) -> Iterator[Result]:
        return in_parallel(partial(work, self), items, threads)

    def rows(self, documents: I64, sides: TwoSides | None = None) -> SparseRows:
        rows = self._matrix[self._first_rows.searchsorted(documents)]
        terms, values = rows.indices.astype(np.uint32), rows.data.astype(np.float64)
        return SparseRows(rows.indptr.astype(np.int64), terms, values)

    def lengths(self) -> I64:
        lengths = np.zeros(self.collection.size, np.int64)
        lengths[self._first_rows] = np.diff(self._matrix.indptr)
        return lengths


def _scale(field: Field) -> float:
    if field.column.is_amount and field.pairing.by:  # Two shops have their own prices.
        return 0.1
    is_alone = not (field.pairing.left and field.pairing.right)
    return (1.5 if field.is_title else 0.6 if field.is_long else 1.0) * (0.6 if is_alone else 1)


def _terms_by_word(lexicon: Lexicon) -> "csr_array":
    """A word is a term, and so are its 3-grams, unless it is a short number."""
    from scipy.sparse import csr_array

    letters, starts = lexicon.letters.astype(np.int64), lexicon.starts
    lengths = np.diff(starts)
    before, after = np.roll(letters, 1), np.roll(letters, -1)
    before[starts[:-1]] = after[starts[1:] - 1] = 0
    has_grams = (lengths > np.where(lexicon.kinds == NUMBER, 4, 1)).repeat(lengths)
    grams, terms = np.unique((before << 42 | letters << 21 | after)[has_grams], return_inverse=True)
    size = len(lengths)
    words = np.append(np.arange(size), np.arange(size).repeat(lengths)[has_grams])
    entries = np.ones(len(words), np.float32), (words, np.append(np.arange(size), size + terms))
    return csr_array(entries, (size, size + len(grams)))


def _weighed(by_value: "csr_array", records: Records) -> "csr_array":
    """By rarity, and with the commonest term first, as the search for the nearest expects."""
    from scipy.sparse import csr_array

    ones, words = np.ones(by_value.shape[0], np.float32), len(records.spellings)
    sides = slice(records.lefts), slice(records.lefts, None)
    left, right = (records.values_by_record(ones, s).sum(axis=0) @ by_value for s in sides)
    counts, most = left + right, records.size + 100
    weights: F32 = (np.log(most / counts.clip(2, most / 2)) / np.log(most)) ** 0.7
    weights[:words] = np.minimum(weights[:words], records.lexicon.weights**0.7)
    # A term that no other record has cannot find a partner. It may be a slip of the pen.
    is_alone = (left == 0) | (right == 0) if records.lefts < records.size else counts < 2
    weights[is_alone] *= 0.5
    ranks = np.argsort(-counts, kind="stable").argsort().astype(np.int32)
    entries = weights[by_value.indices].astype(np.float32), ranks[by_value.indices], by_value.indptr
    return csr_array(entries, by_value.shape)

"""Write a shard's rows, and measure its columns on the way."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, U32, frozen, kernel
from cosieve_engine.compiled.strings import batches as batches_of
from cosieve_engine.parallel import in_parallel
from cosieve_engine.storage.manifest import StoredFile
from cosieve_engine.storage.rows import Rows, SparseRows, count_at
from cosieve_engine.weighting import local_weight, row_factor
from cosieve_indexer.segment import Counts
from cosieve_indexer.writing.files import FileWriter
from cosieve_indexer.writing.row_writer import RowWriter
from cosieve_indexer.writing.vocabulary import MergedVocabulary, Weights


class ColumnTotals(NamedTuple):
    """For each searchable term, over one shard. `largest` is of absolute weights."""

    lengths: I64
    largest: F64
    square_sums: F64
    sums: F64


def write_rows(
    file: FileWriter, batches: Iterable[SparseRows], weights: Weights, threads: int
) -> tuple[StoredFile, ColumnTotals, bool]:
    """`batches` have counts under the vocabulary's term numbers.

    Also returns whether any weight is negative.
    """
    totals = _no_totals(len(weights.term_factors))
    writer = RowWriter(file, weights.count_bits, weights.scheme)
    term_factors, has_negative = frozen(weights.term_factors), False
    for rows, factors in in_parallel(
        partial(writer.pack, sort=True), batches, min(threads, 2), ahead=2
    ):
        _weigh(rows, term_factors, weights.mean_length, factors, totals)
        writer.append(rows)
        has_negative |= bool(rows.wide_counts.min(initial=0) < 0)
    writer.finish()
    return file.finish(), totals, has_negative


def write_weighed_rows(
    file: FileWriter, parts: list[Counts], vocabulary: MergedVocabulary, threads: int
) -> StoredFile:
    """The same rows for a job. It needs no totals, so all of the work runs side by side."""
    weights = vocabulary.weights
    writer, term_factors = RowWriter(file, weights.count_bits, weights.scheme), weights.term_factors

    def weighed(piece: tuple[Counts, U32, int, int]) -> Rows:
        [batch] = piece[0].renumbered(*piece[1:])
        rows, factors = writer.pack(batch, sort=True)
        _weigh(rows, frozen(term_factors), weights.mean_length, factors, _no_totals(0))
        return rows

    pieces = (
        (part, numbers, *span)
        for part, numbers in zip(parts, vocabulary.numbers, strict=True)
        for span in batches_of(part.rows.starts, 0, len(part.keep), 1 << 17)
    )
    for rows in in_parallel(weighed, pieces, threads):
        writer.append(rows)
    writer.finish()
    return file.finish()


def _no_totals(terms: int) -> ColumnTotals:
    return ColumnTotals(np.zeros(terms, np.int64), *np.zeros((3, terms)))


@kernel
def _weigh(
    rows: Rows, term_factors: F64, mean_length: float, factors: F64, totals: ColumnTotals
) -> None:
    for row in range(len(factors)):
        start, end = rows.starts[row], rows.starts[row + 1]
        while end > start and rows.entries[end - 1] >> rows.count_bits >= len(term_factors):
            end -= 1
        length = square_sum = 0.0
        for position in range(start, end):
            count, term = count_at(rows, position), rows.entries[position] >> rows.count_bits
            length += count
            square_sum += (local_weight(rows.scheme, count, 1.0) * term_factors[term]) ** 2
        factors[row] = row_factor(rows.scheme, square_sum, length / mean_length)
        for position in range(start, end if len(totals.lengths) else 0):
            count, term = count_at(rows, position), rows.entries[position] >> rows.count_bits
            weight = local_weight(rows.scheme, count, factors[row]) * term_factors[term]
            totals.lengths[term] += 1
            totals.largest[term] = max(totals.largest[term], abs(weight))
            totals.square_sums[term] += weight * weight
            totals.sums[term] += abs(weight)

"""The cosine and BM25 together, from the columns and from the rows.

BM25 is Σ_j w_j · tf / (tf + half_point), where tf is `occurrences` of the stored count.
"""

import math

import numpy as np

from cosieve_engine.compiled.jit import F32, F64, U16, U32, inline, signed, subroutine, unsigned
from cosieve_engine.search.kernels.arguments import Corpus
from cosieve_engine.search.kernels.buffers import SCAN_WINDOW, QueryTable, Spending
from cosieve_engine.search.kernels.matrix import Matrix
from cosieve_engine.search.kernels.rescore import Run, is_far_longer, note_matches, rounded
from cosieve_engine.search.kernels.weighing import factor_of
from cosieve_engine.storage.rows import COMMON_COUNT_BITS, Rows, common_run, count_of, other_run
from cosieve_engine.weighting import TITLED, half_point, local_weight, narrow_weight, occurrences

_STEPS = 128
_HIGHEST_WEIGHT = 16
# tf for a local weight of 1 + ln tf, in steps of 1 / _STEPS, rounded up.
_OCCURRENCES = np.exp(np.arange(1, _STEPS * _HIGHEST_WEIGHT + 1) / _STEPS - 1).astype(np.float32)
_STEEPEST = 0.25  # The slope of tf / (tf + half_point) against ln tf is never more.
_TITLED_OCCURRENCES = np.array([occurrences.py_func(TITLED, count) for count in range(256)])  # type: ignore[attr-defined]

Sums = tuple[float, float]
"""Of the cosine and of BM25."""


@subroutine
def weigh_for_bm25(corpus: Corpus, terms: U32, weights: F64, norm: float, out: F64) -> None:
    """w_j is the local weight times BM25's idf, scaled so that the query scores itself 1."""
    length, self_score, documents = 0.0, 0.0, corpus.documents
    for i, term in enumerate(terms):
        local = weights[i] * norm / factor_of(term, corpus.term_factors, corpus.new_factor)
        out[i] = math.exp(min(local, _HIGHEST_WEIGHT) - 1)
        length += out[i]
    half = half_point(length / corpus.mean_length)
    for i, term in enumerate(terms):
        factor = factor_of(term, corpus.term_factors, corpus.new_factor)
        frequency = (1 + documents) * math.exp(1 - factor) - 1
        weight = weights[i] / factor * math.log((1 + documents) / (frequency + 0.5))
        self_score += weight * out[i] / (out[i] + half)
        out[i] = weight
    for i in range(len(terms)):
        out[i] /= self_score


@subroutine
def accumulate_both(
    matrix: Matrix,
    scales: F32,
    mean_length: float,
    terms: U32,
    cosine_weights: tuple[F64, float],
    bm25_weights: tuple[F64, float],
    spending: Spending,
    sums: F32,
) -> float:
    """Add an upper bound on each document's blend of the two, and return its greatest excess.

    Each pair of weights is the query's, and the signal's share in the blend.
    """
    columns, slack, last = matrix.columns, 0.0, unsigned(len(scales) // 2 - 1)
    shift, level_mask = np.uint32(columns.weight_bits), np.uint32((1 << columns.weight_bits) - 1)
    least_half = np.float32(half_point(0.0))
    half_slope = np.float32(half_point(1 / mean_length) - half_point(0.0))
    top = np.float32(len(_OCCURRENCES) - 1)
    for i, term in enumerate(terms):
        step, start = columns.steps[term], spending.starts[i]
        cosine = np.float32(cosine_weights[1] * cosine_weights[0][i] * step)
        bm25 = np.float32(max(bm25_weights[1] * bm25_weights[0][i], 1e-25))
        to_steps, largest_norm = (
            np.float32(_STEPS * step / matrix.term_factors[term]),
            np.float32(0),
        )
        for position in range(unsigned(start), unsigned(start + spending.taken[i])):
            entry = columns.entries[position]
            level, slot = (
                np.float32(np.int32(entry & level_mask)),
                min(unsigned(entry >> shift), last),
            )
            norm, length = scales[slot + slot], scales[slot + slot + unsigned(1)]
            steps = level * to_steps * norm
            place = np.int32(steps if steps < top else top) & (len(_OCCURRENCES) - 1)
            tf = _OCCURRENCES[unsigned(place)]
            sums[slot] += level * cosine + bm25 * tf / (tf + least_half + half_slope * length)
            largest_norm = norm if norm > largest_norm else largest_norm
        slack += float(cosine + bm25 * _STEEPEST * (to_steps * largest_norm + 1) / _STEPS)
    return slack


@inline
def _add(weight: float, tf: float, term: int, table: QueryTable, half: float, sums: Sums) -> Sums:
    return (
        sums[0] + table.weights[term] * weight,
        sums[1] + table.bm25_weights[term] * tf / (tf + half),
    )


@inline
def _add_counted(
    rows: Rows, document: int, term: int, table: QueryTable, half: float, sums: Sums
) -> Sums:
    """For a term whose count has to be looked up."""
    count, term = count_of(rows, document, term), min(term, len(table.weights) - 1)
    if not count:
        return sums
    weight, tf = local_weight(rows.scheme, count, 1.0), occurrences(rows.scheme, count)
    return _add(weight, tf, term, table, half, sums)


@inline
def _add_run(
    entries: U32 | U16,
    bits: int,
    run: Run,
    rows: Rows,
    document: int,
    table: QueryTable,
    half: float,
    sums: Sums,
) -> Sums:
    shift, count_mask, masked = unsigned(bits), unsigned((1 << bits) - 1), len(table.weights) - 1
    for first in range(run[0], run[1], SCAN_WINDOW):
        for match in range(note_matches(entries, bits, first, run[1], table)):
            entry = unsigned(table.matches[match])
            term, count = min(entry >> shift, unsigned(masked)), entry & count_mask
            if count:
                tf = _TITLED_OCCURRENCES[count] if rows.scheme == TITLED else float(count)
                sums = _add(narrow_weight(rows.scheme, count, 1.0), tf, term, table, half, sums)
            else:
                sums = _add_counted(rows, document, signed(entry >> shift), table, half, sums)
    return sums


@inline
def score_both(
    rows: Rows, document: int, half: float, terms: U32, table: QueryTable
) -> tuple[float, float]:
    """The exact cosine and BM25 of one row, for a filled table."""
    sums = 0.0, 0.0
    if is_far_longer(rows, document, terms):
        for term in terms:
            sums = _add_counted(rows, document, signed(term), table, half, sums)
    else:
        common, others = common_run(rows, document), other_run(rows, document)
        sums = _add_run(rows.common, COMMON_COUNT_BITS, common, rows, document, table, half, sums)
        sums = _add_run(rows.entries, rows.count_bits, others, rows, document, table, half, sums)
    return rounded(sums[0] * rows.factors[document]), rounded(sums[1])

"""Exact scores from the rows, in float64, always summed in the order of the terms."""

import math
from typing import Any

import numpy as np

from cosieve_engine.compiled.instructions import ENTRIES_IN_LINE, prefetch
from cosieve_engine.compiled.jit import F64, U32, brief_kernel, inline, signed, subroutine, unsigned
from cosieve_engine.compiled.strings import span
from cosieve_engine.search.kernels.buffers import (
    FLAGS,
    SCAN_WINDOW,
    Best,
    Candidates,
    QueryTable,
)
from cosieve_engine.search.kernels.heap import offer, sort_heap
from cosieve_engine.storage.rows import Rows, count_at, first_at_least
from cosieve_engine.weighting import (
    HIGHEST_WEIGHT_STEPS,
    HIGHEST_WEIGHTS,
    TFIDF,
    TITLED,
    local_weight,
    narrow_weight,
)

_LARGEST_FLAG = 200
_ROWS_AHEAD = 2
_LINES_AHEAD = 28
BISECTION_COST = 48  # In entries scanned.


@subroutine
def fill_table(terms: U32, weights: F64, term_factors: F64, table: QueryTable) -> None:
    unit = 1e-300
    for i, term in enumerate(terms):
        table.weights[term] = weights[i] * term_factors[term]
        unit = max(unit, abs(table.weights[term]) / _LARGEST_FLAG)
    table.flag_unit[0] = unit
    for term in terms:
        flag = (
            signed(table.flags[term & (FLAGS - 1)])
            + int(min(abs(table.weights[term]) / unit, 255))
            + 1
        )
        table.flags[term & (FLAGS - 1)] = min(flag, 255)
        if flag > 255:  # Heavy terms share this flag, so the flags bound nothing.
            table.flag_unit[0] = math.inf


@subroutine
def clear_table(terms: U32, table: QueryTable) -> None:
    for term in terms:
        table.weights[term] = 0.0
        table.flags[term & (FLAGS - 1)] = 0


@inline
def rounded(score: float) -> float:
    """To 40 bits, so that scores that differ only by rounding tie, and no cosine exceeds 1."""
    return float(np.int64((np.float64(score).view(np.int64) + 0x1000) & ~0x1FFF).view(np.float64))


@brief_kernel
def round_scores(scores: F64) -> None:
    for i in range(len(scores)):
        scores[i] = rounded(scores[i])


@subroutine
def _score_by_bisection(rows: Rows, document: int, terms: U32, table: QueryTable) -> float:
    start, end = span(rows.starts, document, len(rows.entries))
    score = 0.0
    for term in terms:
        start = first_at_least(rows.entries, start, end, term << rows.count_bits)
        if start < end and rows.entries[start] >> rows.count_bits == term:
            weight = local_weight(rows.scheme, count_at(rows, start), rows.factors[document])
            score += table.weights[term] * weight
    return score


@inline
def _score_by_scan(rows: Rows, document: int, table: QueryTable) -> float:
    """NaN if a matching entry has a wide count: testing each for that would slow the loop."""
    start, end = span(rows.starts, document, len(rows.entries))
    factor, shift, score = rows.factors[document], unsigned(rows.count_bits), 0.0
    count_mask, masked = unsigned((1 << rows.count_bits) - 1), unsigned(len(table.weights) - 1)
    for first in range(start, end, SCAN_WINDOW):
        # First find the likely matches without a branch, in a table that fits the fastest cache.
        matched, last = unsigned(0), min(end, first + SCAN_WINDOW)
        while first + ENTRIES_IN_LINE <= last:
            prefetch(rows.entries, min(first + _LINES_AHEAD * ENTRIES_IN_LINE, end), 1)
            matched = note_matches(rows, first, ENTRIES_IN_LINE, table, matched)
            first += ENTRIES_IN_LINE
        matched = note_matches(rows, first, last - first, table, matched)
        for match in range(matched):
            entry = unsigned(table.matches[match])
            weight = table.weights[min(entry >> shift, masked)]
            score += weight * narrow_weight(rows.scheme, entry & count_mask, factor)
    return float(score)


@inline
def note_matches(rows: Rows, first: int, count: int, table: QueryTable, matched: int) -> int:
    for offset in range(unsigned(count)):
        entry = table.matches[matched] = rows.entries[unsigned(first) + offset]
        place = unsigned(entry) >> unsigned(rows.count_bits) & unsigned(FLAGS - 1)
        matched += unsigned(table.flags[place] != 0)
    return matched


@subroutine
def _score_by_walk(rows: Rows, document: int, table: QueryTable) -> float:
    start, end = span(rows.starts, document, len(rows.entries))
    score = 0.0
    for position in range(start, end):
        term = min(signed(rows.entries[position]) >> rows.count_bits, len(table.weights) - 1)
        if table.weights[term]:
            weight = local_weight(rows.scheme, count_at(rows, position), rows.factors[document])
            score += table.weights[term] * weight
    return score


@inline
def score_row(rows: Rows, document: int, terms: U32, table: QueryTable) -> float:
    """A_i·b for a filled table. `terms` are the query's, in order. All three ways add alike."""
    if len(terms) * BISECTION_COST < rows.starts[document + 1] - rows.starts[document]:
        return rounded(_score_by_bisection(rows, document, terms, table))
    score = _score_by_scan(rows, document, table) if rows.count_bits else math.nan
    return rounded(_score_by_walk(rows, document, table) if math.isnan(score) else score)


@inline
def score_bound(rows: Rows, document: int, terms: U32, table: QueryTable) -> float:
    """At least `score_row`, in a third of its time, or infinity where that is as fast."""
    start, end = span(rows.starts, document, len(rows.entries))
    if rows.scheme not in (TFIDF, TITLED) or len(terms) * BISECTION_COST < end - start:
        return math.inf
    highest, shift = HIGHEST_WEIGHTS[int(rows.scheme == TITLED)], unsigned(rows.count_bits)
    count_mask, term_mask = unsigned((1 << rows.count_bits) - 1), unsigned(FLAGS - 1)

    def part(position: int) -> Any:
        entry = unsigned(rows.entries[unsigned(position)])
        return unsigned(table.flags[entry >> shift & term_mask]) * highest[entry & count_mask]

    total = unsigned(0)
    while start + ENTRIES_IN_LINE <= end:
        prefetch(rows.entries, min(start + _LINES_AHEAD * ENTRIES_IN_LINE, end), 1)
        for offset in range(ENTRIES_IN_LINE):
            total += part(start + offset)
        start += ENTRIES_IN_LINE
    for position in range(start, end):
        total += part(position)
    return float(total * table.flag_unit[0] * rows.factors[document] / HIGHEST_WEIGHT_STEPS)


@inline
def prefetch_row(rows: Rows, document: int) -> None:
    start, end = span(rows.starts, document, len(rows.entries))
    prefetch(rows.entries, start, min((end - start) // ENTRIES_IN_LINE + 2, _LINES_AHEAD))


@subroutine
def rescore(
    rows: Rows,
    id_ranks: U32,
    terms: U32,
    table: QueryTable,
    candidates: Candidates,
    count: int,
    ceiling: float,
    k: int,
    best: Best,
) -> int:
    """The best k candidates. One whose sum times `ceiling` cannot reach them is not scored."""
    for i in range(min(count, k + 256)):
        prefetch(rows.starts, candidates.documents[i], 1)
        prefetch(rows.factors, candidates.documents[i], 1)
    size = 0
    for i in range(-_ROWS_AHEAD, count):
        if i + _ROWS_AHEAD < count:
            prefetch_row(rows, candidates.documents[i + _ROWS_AHEAD])
        if i < 0 or (size == k and candidates.sums[i] * ceiling < best.scores[0]):
            continue
        document = candidates.documents[i]
        score = score_row(rows, document, terms, table)
        if size < k or score >= best.scores[0]:
            size = offer(best, size, k, id_ranks, document, score)
    sort_heap(best, size, id_ranks)
    return size

"""Exact scores from the rows, in float64."""

import math
from typing import Any

import numpy as np

from cosieve_engine.compiled.instructions import ENTRIES_IN_LINE, prefetch
from cosieve_engine.compiled.jit import (
    F64,
    U16,
    U32,
    U64,
    brief_kernel,
    inline,
    signed,
    subroutine,
    unsigned,
)
from cosieve_engine.search.kernels.buffers import (
    FLAGS,
    SCAN_WINDOW,
    Best,
    Candidates,
    QueryTable,
)
from cosieve_engine.search.kernels.heap import offer, sort_heap
from cosieve_engine.storage.rows import (
    COMMON_COUNT_BITS,
    Rows,
    common_run,
    count_at,
    count_of,
    other_run,
)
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
_BISECTION_COST = 48  # In entries scanned.

Run = tuple[int, int]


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


@inline
def is_far_longer(rows: Rows, document: int, terms: U32) -> bool:
    """Whether to look each term up is faster than to scan the row."""
    return bool(len(terms) * _BISECTION_COST < rows.starts[document + 1] - rows.starts[document])


@subroutine
def _score_by_bisection(rows: Rows, document: int, terms: U32, table: QueryTable) -> float:
    score = 0.0
    for term in terms:
        count = count_of(rows, document, term)
        if count:
            score += table.weights[term] * local_weight(rows.scheme, count, rows.factors[document])
    return score


@inline
def _scanned(
    entries: U32 | U16,
    bits: int,
    run: Run,
    rows: Rows,
    document: int,
    table: QueryTable,
    score: float,
) -> float:
    """Add one run to `score`. NaN if a match has a wide count: to test each would slow the loop."""
    factor, shift, (start, end) = rows.factors[document], unsigned(bits), run
    count_mask, masked = unsigned((1 << bits) - 1), unsigned(len(table.weights) - 1)
    for first in range(start, end, SCAN_WINDOW):
        for match in range(note_matches(entries, bits, first, end, table)):
            entry = unsigned(table.matches[match])
            weight = table.weights[min(entry >> shift, masked)]
            score += weight * narrow_weight(rows.scheme, entry & count_mask, factor)
    return float(score)


@inline
def note_matches(entries: U32 | U16, bits: int, first: int, end: int, table: QueryTable) -> int:
    """Of the next SCAN_WINDOW entries: without a branch, by a table that fits the fastest cache."""

    def noted(start: int, count: int, matched: int) -> int:
        for offset in range(unsigned(count)):
            entry = table.matches[matched] = entries[unsigned(start) + offset]
            place = unsigned(entry) >> unsigned(bits) & unsigned(FLAGS - 1)
            matched += unsigned(table.flags[place] != 0)
        return matched

    matched, last = unsigned(0), min(end, first + SCAN_WINDOW)
    while first + ENTRIES_IN_LINE <= last:
        prefetch(entries, min(first + _LINES_AHEAD * 64 // entries.itemsize, end), 1)
        matched, first = noted(first, ENTRIES_IN_LINE, matched), first + ENTRIES_IN_LINE
    return noted(first, last - first, matched)


@subroutine
def _walked(rows: Rows, document: int, table: QueryTable, score: float) -> float:
    """As `_scanned` for the run of `entries`, whatever its counts."""
    for position in range(*other_run(rows, document)):
        term = min(signed(rows.entries[position]) >> rows.count_bits, len(table.weights) - 1)
        if table.weights[term]:
            weight = local_weight(rows.scheme, count_at(rows, position), rows.factors[document])
            score += table.weights[term] * weight
    return score


@inline
def score_row(rows: Rows, document: int, terms: U32, table: QueryTable) -> float:
    """A_i·b for a filled table. `terms` are the query's, in order."""
    if is_far_longer(rows, document, terms):
        return rounded(_score_by_bisection(rows, document, terms, table))
    run, score = common_run(rows, document), math.nan
    common = _scanned(rows.common, COMMON_COUNT_BITS, run, rows, document, table, 0.0)
    if rows.count_bits:
        run = other_run(rows, document)
        score = _scanned(rows.entries, rows.count_bits, run, rows, document, table, common)
    return rounded(_walked(rows, document, table, common) if math.isnan(score) else score)


@inline
def score_bound(rows: Rows, document: int, terms: U32, table: QueryTable) -> float:
    """At least `score_row`, in a third of its time, or infinity where that is as fast."""
    if rows.scheme not in (TFIDF, TITLED) or is_far_longer(rows, document, terms):
        return math.inf
    highest = HIGHEST_WEIGHTS[int(rows.scheme == TITLED)]
    total = _bound(rows.common, COMMON_COUNT_BITS, common_run(rows, document), highest, table)
    total += _bound(rows.entries, rows.count_bits, other_run(rows, document), highest, table)
    return float(total * table.flag_unit[0] * rows.factors[document] / HIGHEST_WEIGHT_STEPS)


@inline
def _bound(entries: U32 | U16, bits: int, run: Run, highest: U64, table: QueryTable) -> int:
    shift, count_mask, term_mask = unsigned(bits), unsigned((1 << bits) - 1), unsigned(FLAGS - 1)

    def part(position: int) -> Any:
        entry = unsigned(entries[unsigned(position)])
        return unsigned(table.flags[entry >> shift & term_mask]) * highest[entry & count_mask]

    total, (start, end) = unsigned(0), run
    while start + ENTRIES_IN_LINE <= end:
        prefetch(entries, min(start + _LINES_AHEAD * 64 // entries.itemsize, end), 1)
        for offset in range(ENTRIES_IN_LINE):
            total += part(start + offset)
        start += ENTRIES_IN_LINE
    for position in range(start, end):
        total += part(position)
    return total


@inline
def prefetch_start(rows: Rows, document: int) -> None:
    """What `prefetch_row` and a score need first."""
    prefetch(rows.starts, document, 1)
    prefetch(rows.common_starts, document, 1)
    prefetch(rows.factors, document, 1)


@inline
def prefetch_row(rows: Rows, document: int) -> None:
    start, end = common_run(rows, document)
    prefetch(rows.common, start, min((end - start) // (2 * ENTRIES_IN_LINE) + 2, _LINES_AHEAD))
    start, end = other_run(rows, document)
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
        prefetch_start(rows, candidates.documents[i])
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

"""The sieve: read more of the columns, round by round, until little can have been missed."""

import math

from cosieve_engine.compiled.instructions import prefetch
from cosieve_engine.compiled.jit import F64, U32, Bytes, subroutine, unsigned
from cosieve_engine.search.kernels.buffers import Best, Buffers, Spending
from cosieve_engine.search.kernels.heads import add_heads, clear_sums, partial_sum, pick, start_sums
from cosieve_engine.search.kernels.heap import offer, sort_heap
from cosieve_engine.search.kernels.matrix import Matrix
from cosieve_engine.search.kernels.rescore import (
    prefetch_row,
    prefetch_start,
    score_bound,
    score_row,
)
from cosieve_engine.search.kernels.risk import (
    FITTED,
    MORE_CANDIDATES,
    MORE_ENTRIES,
    caution_for,
    risk,
    shape_of,
    signs_of,
    unread_weight,
)
from cosieve_engine.search.kernels.spend import prioritise, split_budget
from cosieve_engine.storage.manifest import Plan

_LARGEST_SHARE = 0.4  # Of the entries. Past it, a full read with the dense block is as fast.
_HOPELESS = 2.0  # One round seldom halves the risk.
_ROWS_AHEAD = 3
GAVE_UP = -1


@subroutine
def sieve(
    matrix: Matrix,
    terms: U32,
    weights: F64,
    allowed: Bytes,
    excluded: U32,
    k: int,
    watched: int,
    plan: Plan,
    budget: int,
    total: int,
    spending: Spending,
    buffers: Buffers,
) -> int:
    """Leave the best k in `buffers.best`, and return the entries read, or else GAVE_UP.

    It stops once the risk of having missed one of the best `watched`, at most k, is low enough.
    """
    sums, wanted = buffers.tally.partial_sums, max(plan.candidates, k)
    prioritise(terms, weights, matrix.column_norms, matrix.term_factors, spending)
    unit, known = start_sums(matrix, terms, weights, spending), 0
    caution = caution_for(shape_of(terms, weights, matrix.term_factors), FITTED)
    while True:
        read = split_budget(budget, len(terms), spending)
        if read == total or not 0 < unit < math.inf:
            read = GAVE_UP
            break
        add_heads(matrix.columns, terms, weights, unit, spending, sums)
        count = pick(matrix, allowed, excluded, wanted, buffers)
        if count >= k:  # Or the heads of the columns hold too few documents to fill the answer.
            shortfall, kth_of_half, known = _rescore(
                matrix, terms, count, k, watched, unit, known, buffers
            )
            unread = unread_weight(matrix.columns, matrix.tilt.hub, terms, weights, spending)
            last_sum, kth = (
                unit * partial_sum(matrix, buffers.candidates, count - 1),
                buffers.best.scores[watched - 1],
            )
            signs = signs_of(unread, shortfall, last_sum, kth, kth_of_half)
            if kth > 0 and caution * risk(signs, FITTED) <= plan.highest_risk:
                break
            # The late gain often goes with the next round. If the rest is far too high, skip one.
            lasting = caution * risk((signs[0], signs[1], signs[2], signs[3], 0.0), FITTED)
            if lasting > _HOPELESS * plan.highest_risk:
                budget, wanted = int(MORE_ENTRIES * budget), int(MORE_CANDIDATES * wanted)
        budget, wanted = int(MORE_ENTRIES * budget), int(MORE_CANDIDATES * wanted)
        if budget > _LARGEST_SHARE * total:
            read = GAVE_UP
            break
    clear_sums(matrix, sums)
    for document in buffers.candidates.known_documents[:known]:
        buffers.candidates.known[document] = 0
    return read


@subroutine
def _rescore(
    matrix: Matrix,
    terms: U32,
    count: int,
    k: int,
    watched: int,
    unit: float,
    known: int,
    buffers: Buffers,
) -> tuple[float, float, int]:
    """Find the best k candidates. Returns the `shortfall` and the `kth_of_half` of `signs_of`.

    `known` counts the documents whose bounds have been noted, and is returned too.
    """
    rows, best, table, candidates = matrix.rows, buffers.best, buffers.table, buffers.candidates
    documents, bounds = candidates.documents, candidates.known
    for document in documents[:count]:
        prefetch_start(rows, document)
        prefetch(bounds, document, 1)
    size, shortfall, kth_of_half = 0, 0.0, 0.0
    for i in range(-_ROWS_AHEAD, count):
        if i + _ROWS_AHEAD < count and not bounds[documents[i + _ROWS_AHEAD]]:
            prefetch_row(rows, documents[i + _ROWS_AHEAD])
        if i < 0:
            continue
        document, is_new = documents[i], not bounds[documents[i]]
        if is_new:
            candidates.known_documents[known], known = document, known + 1
        bound = (
            math.inf
            if size < k
            else score_bound(rows, document, terms, table)
            if is_new
            else bounds[document]
        )
        if size < k or not bound < best.scores[0]:
            bound = score = score_row(rows, document, terms, table)
            if size < k or score >= best.scores[0]:
                size = offer(best, size, k, matrix.id_ranks, document, score)
            if i < watched:
                shortfall += abs(score - unit * partial_sum(matrix, candidates, i)) / watched
        bounds[document] = abs(bound) * 1.000001 + 1e-30  # Never less, as a float32, and never 0.
        if i + 1 == max(count // 2, watched):
            kth_of_half = _kth_of_heap(best, size, watched)
    sort_heap(best, size, matrix.id_ranks)
    return shortfall, kth_of_half, known


@subroutine
def _kth_of_heap(best: Best, size: int, k: int) -> float:
    kth = best.scores[0]
    for score in best.scores[: size if size > k else 0]:
        reaching = 0
        for other in range(unsigned(size)):
            reaching += best.scores[other] >= score
        kth = max(kth, score) if reaching >= k else kth
    return float(kth)

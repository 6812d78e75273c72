"""The best documents of one shard for one vector: by the sieve, or by a full read."""

import math

from cosieve_engine.compiled.instructions import prefetch
from cosieve_engine.compiled.jit import F64, U32, Bytes, direct, inline, kernel, subroutine
from cosieve_engine.search.kernels.accumulate import accumulate
from cosieve_engine.search.kernels.buffers import Buffers, Spending
from cosieve_engine.search.kernels.matrix import Matrix
from cosieve_engine.search.kernels.rescore import clear_table, fill_table, rescore
from cosieve_engine.search.kernels.select import collect_largest, collect_touched, order_found
from cosieve_engine.search.kernels.sieve import GAVE_UP, sieve
from cosieve_engine.search.kernels.spend import (
    SMALLEST_BUDGET,
    locate_columns,
)
from cosieve_engine.storage.manifest import Plan

_FLOAT32_ERROR = 1.2e-7
_SCAN_ADVANTAGE = 24  # Sums scanned in the time that it takes to revisit one entry.


@subroutine
def best_documents(
    matrix: Matrix,
    terms: U32,
    weights: F64,
    allowed: Bytes,
    excluded: U32,
    k: int,
    watched: int,
    plan: Plan,
    spending: Spending,
    buffers: Buffers,
) -> tuple[int, int, int]:
    """Leave the best k in `buffers.best`. Returns their number, the entries read, and the total.

    `terms` are in order. `allowed` has a 0 or 1 for each slot, or is empty to allow all.
    `watched` is how many of the best the plan's risk is about.
    """
    for term in terms:
        prefetch(matrix.columns.starts, term, 1)
        prefetch(matrix.term_factors, term, 1)
        prefetch(matrix.column_norms, term, 1)
        prefetch(buffers.table.weights, term, 1)
    total = locate_columns(matrix.columns, terms, spending)
    if not total:
        return 0, 0, 0
    fill_table(terms, weights, matrix.term_factors, buffers.table)
    budget, read, size = max(int(plan.read_share * total), SMALLEST_BUDGET), GAVE_UP, k
    if total > max(budget, plan.exact_below):
        read = sieve(
            matrix,
            terms,
            weights,
            allowed,
            excluded,
            max(k, watched),
            watched,
            plan,
            budget,
            total,
            spending,
            buffers,
        )
    if read == GAVE_UP:
        read = locate_columns(matrix.columns, terms, spending)
        size = _read_everything(
            matrix, terms, weights, allowed, excluded, k, total, spending, buffers
        )
    clear_table(terms, buffers.table)
    return size, read, total


@direct
@kernel
def exact_documents(
    matrix: Matrix,
    terms: U32,
    weights: F64,
    allowed: Bytes,
    excluded: U32,
    k: int,
    spending: Spending,
    buffers: Buffers,
) -> int:
    """`best_documents` with a full read, for the work that Python leads. Returns their number."""
    total, size = locate_columns(matrix.columns, terms, spending), 0
    if total:
        fill_table(terms, weights, matrix.term_factors, buffers.table)
        size = _read_everything(
            matrix, terms, weights, allowed, excluded, k, total, spending, buffers
        )
        clear_table(terms, buffers.table)
    return size


@subroutine
def _read_everything(
    matrix: Matrix,
    terms: U32,
    weights: F64,
    allowed: Bytes,
    excluded: U32,
    k: int,
    total: int,
    spending: Spending,
    buffers: Buffers,
) -> int:
    """The sums are upper bounds. Each document whose bound reaches the k-th score is rescored."""
    use_dense, sums = not _is_few(matrix, total), buffers.tally.sums
    unit, slack = accumulate(
        matrix.columns, matrix.dense, terms, weights, spending, use_dense, sums
    )
    # Where weights cancel, a low score may have a high bound, so none can be ruled out yet.
    count = select(
        matrix,
        len(terms),
        total,
        allowed,
        excluded,
        k,
        math.inf if is_signed(matrix, weights) else slack,
        spending,
        buffers,
    )
    ceiling = unit * (1 + (len(terms) + 8) * _FLOAT32_ERROR)
    return rescore(
        matrix.rows,
        matrix.id_ranks,
        terms,
        buffers.table,
        buffers.candidates,
        count,
        ceiling,
        k,
        buffers.best,
    )


@inline
def is_signed(matrix: Matrix, weights: F64) -> bool:
    """Whether the shard or the query has a negative weight."""
    found = matrix.has_negative_weights
    for weight in weights:
        found |= weight < 0
    return found


@inline
def _is_few(matrix: Matrix, entries: int) -> bool:
    return entries * _SCAN_ADVANTAGE < len(matrix.id_ranks)


@subroutine
def select(
    matrix: Matrix,
    terms: int,
    entries: int,
    allowed: Bytes,
    excluded: U32,
    wanted: int,
    slack: float,
    spending: Spending,
    buffers: Buffers,
) -> int:
    """After a full read: make candidates of the `wanted` largest sums, and those within `slack`."""
    columns, tally, size = matrix.columns, buffers.tally, len(matrix.id_ranks)
    # A sum is known to within `slack` for the levels, and a share of itself for float32.
    margin = (slack, 2 * (terms + 8) * _FLOAT32_ERROR)
    for document in excluded:
        tally.sums[min(columns.slot_of_document[document], size - 1)] = 0.0
    if _is_few(matrix, entries):
        found = collect_touched(columns, terms, spending, allowed, tally)
    else:
        found = collect_largest(size, wanted, margin, allowed, tally)
    return order_found(columns, found, wanted, margin, tally, buffers.candidates)

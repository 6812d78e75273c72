"""Add the query's whole columns into one sum for each document."""

import numpy as np

from cosieve_engine.compiled.instructions import ENTRIES_IN_LINE, prefetch
from cosieve_engine.compiled.jit import F32, F64, U32, inline, subroutine, unsigned
from cosieve_engine.compiled.strings import span
from cosieve_engine.search.kernels.buffers import Spending
from cosieve_engine.search.kernels.dense import add_block
from cosieve_engine.storage.columns import Columns, DenseBlock

_COLUMNS_AHEAD = 3
_LINES_AHEAD = 16


@subroutine
def accumulate(
    columns: Columns,
    dense: DenseBlock,
    terms: U32,
    weights: F64,
    spending: Spending,
    use_dense: bool,
    sums: F32,
) -> tuple[float, float]:
    """sums[slot] += level * step_j * |b_j| / unit, over the entries that `spending` takes.

    Returns the unit and the slack. A document's sum, up to float32 rounding, is at least
    |A_i|·|b| / unit and exceeds it by no more than the slack.
    """
    unit = 0.0
    for i, term in enumerate(terms):
        unit = max(unit, abs(weights[i]) * columns.steps[term])
    in_block = 0  # Not by bisection: the terms of a damaged row may be out of order.
    while use_dense and in_block < len(terms) and terms[in_block] < len(dense.steps):
        in_block += 1
    slack = add_block(dense, terms[:in_block], weights, unit, sums)
    for i in range(-_COLUMNS_AHEAD, len(terms)):
        ahead = i + _COLUMNS_AHEAD
        if in_block <= ahead < len(terms):
            lines = min(spending.taken[ahead] // ENTRIES_IN_LINE + 2, _LINES_AHEAD)
            prefetch(columns.entries, spending.starts[ahead], lines)
        elif ahead < in_block:
            prefetch(dense.other_entries, dense.other_starts[terms[ahead]], _LINES_AHEAD)
        if i < 0:
            continue
        # The floor keeps the sum of a document that shares a term above zero.
        scale = np.float32(max(1e-30, abs(weights[i]) * columns.steps[terms[i]] / unit))
        slack += float(scale)
        entries, start = columns.entries, spending.starts[i]
        end = start + spending.taken[i]
        if i < in_block:
            entries = dense.other_entries
            start, end = span(dense.other_starts, terms[i], len(entries))
        while start + ENTRIES_IN_LINE <= end:
            prefetch(entries, min(start + _LINES_AHEAD * ENTRIES_IN_LINE, end), 1)
            _add(entries, start, ENTRIES_IN_LINE, columns.weight_bits, scale, sums)  # Unrolled.
            start += ENTRIES_IN_LINE
        _add(entries, start, end - start, columns.weight_bits, scale, sums)
    return unit, slack


@inline
def _add(entries: U32, start: int, count: int, bits: int, scale: np.float32, sums: F32) -> None:
    shift, level_mask = np.uint32(bits), np.uint32((1 << bits) - 1)
    for offset in range(unsigned(count)):
        entry = entries[unsigned(start) + offset]
        sums[unsigned(entry >> shift)] += np.float32(np.int32(entry & level_mask)) * scale

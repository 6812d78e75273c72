"""Read the heads of the query's columns into partial sums, and pick candidates by those."""

import math

import numpy as np

from cosieve_engine.compiled.instructions import (
    BLOCK,
    ENTRIES_IN_LINE,
    add_line,
    block_at_least,
    block_max,
    lowest_bit,
    prefetch,
)
from cosieve_engine.compiled.jit import F64, U16, U32, Bytes, inline, signed, subroutine, unsigned
from cosieve_engine.search.kernels.buffers import Buffers, Candidates, Spending
from cosieve_engine.search.kernels.matrix import Matrix
from cosieve_engine.search.kernels.select import floor_of, order_found
from cosieve_engine.storage.columns import Columns
from cosieve_engine.weighting import BM25, GIVEN

_TOP = 0xFFFF
_LINES_AHEAD = 64


@subroutine
def start_sums(matrix: Matrix, terms: U32, weights: F64, spending: Spending) -> float:
    """Returns the score that one unit of a partial sum stands for, such that none overflows."""
    square_sum = steps = 0.0
    for i, term in enumerate(terms):
        square_sum += weights[i] ** 2
        steps += abs(weights[i]) * matrix.columns.steps[term]
        spending.done[i] = 0
    highest = steps * (1 << matrix.columns.weight_bits)
    if matrix.rows.scheme not in (BM25, GIVEN):  # The rows have length 1. Levels are rounded up.
        highest = min(highest, math.sqrt(square_sum) + steps)
    return highest / max(_TOP - 0.5 * len(terms) - 1, 1000)


@subroutine
def add_heads(
    columns: Columns, terms: U32, weights: F64, unit: float, spending: Spending, sums: U16
) -> None:
    """Add the entries that `spending` takes and that no earlier round has added."""
    # Lines are asked for in one stream, which keeps its lead from one column to the next.
    ahead, asked, last, lead = -1, 0, 0, 0
    for i in range(len(terms)):
        scale = np.float32(abs(weights[i]) * columns.steps[terms[i]] / unit)
        start, end = spending.starts[i] + spending.done[i], spending.starts[i] + spending.taken[i]
        while start < end:
            while lead < _LINES_AHEAD:
                if asked < last:
                    prefetch(columns.entries, asked, 1)
                    asked, lead = asked + ENTRIES_IN_LINE, lead + 1
                elif ahead + 1 < len(terms):
                    ahead += 1
                    asked = spending.starts[ahead] + spending.done[ahead]
                    last = spending.starts[ahead] + spending.taken[ahead]
                    prefetch(columns.entries, last, 1)
                else:
                    break
            if start + ENTRIES_IN_LINE <= end:
                add_line(columns.entries, start, columns.weight_bits, scale, sums)
            else:
                _add(columns, start, end - start, scale, sums)
            start, lead = start + ENTRIES_IN_LINE, lead - 1
        spending.done[i] = spending.taken[i] = max(spending.done[i], spending.taken[i])


@inline
def _add(columns: Columns, start: int, count: int, scale: np.float32, sums: U16) -> None:
    """As `add_line`, for fewer entries."""
    shift, level_mask = unsigned(columns.weight_bits), unsigned((1 << columns.weight_bits) - 1)
    for offset in range(unsigned(count)):
        entry = unsigned(columns.entries[unsigned(start) + offset])
        scaled = np.float32(np.int32(entry & level_mask)) * scale + np.float32(0.5)
        sums[entry >> shift] += np.uint16(np.int32(scaled))


@subroutine
def pick(matrix: Matrix, allowed: Bytes, excluded: U32, wanted: int, buffers: Buffers) -> int:
    """Make candidates of the `wanted` largest partial sums, each times its block's boost."""
    tally, boosts, size = buffers.tally, matrix.tilt.boosts, len(matrix.id_ranks)
    sums = tally.partial_sums
    for document in excluded:
        sums[min(matrix.columns.slot_of_document[document], size - 1)] = 0
    for slot in range(unsigned(len(allowed))):
        sums[slot] *= allowed[slot]
    for block in range(len(boosts)):
        tally.block_maxima[block] = _bits(block_max(sums, block * BLOCK, 0) * boosts[block])
    # If `wanted` blocks each hold a sum that reaches some floor, nothing below it can matter.
    floor, found = (
        floor_of(tally.block_maxima, len(boosts), wanted, (0.0, 0.0), tally.histogram)[0],
        0,
    )
    lowest = np.int32(floor).view(np.float32)
    for block in range(len(boosts)):
        if tally.block_maxima[block] >= floor:
            reaching = block_at_least(sums, block * BLOCK, max(int(lowest / boosts[block]), 1))
            while reaching:
                slot = block * BLOCK + lowest_bit(reaching)
                reaching &= reaching - unsigned(1)
                tally.found_slots[found], tally.found_bits[found] = (
                    slot,
                    _bits(sums[slot] * boosts[block]),
                )
                found += slot < size
    return min(
        order_found(matrix.columns, found, wanted, (0.0, 0.0), tally, buffers.candidates), wanted
    )


@inline
def partial_sum(matrix: Matrix, candidates: Candidates, i: int) -> float:
    """The partial score of candidate i, without its boost."""
    boosts, slot = matrix.tilt.boosts, matrix.columns.slot_of_document[candidates.documents[i]]
    return float(candidates.sums[i] / boosts[min(slot // BLOCK, len(boosts) - 1)])


@inline
def clear_sums(matrix: Matrix, sums: U16) -> None:
    for slot in range(unsigned(len(matrix.tilt.boosts) * BLOCK)):
        sums[slot] = 0


@inline
def _bits(value: float) -> int:
    return signed(np.float32(value).view(np.int32))

"""Find all cosines that reach a threshold between some rows and a block of others, exactly.

A row's terms run from common to rare. Its head is the common terms whose norm stays well below the
threshold, and its tail is the rest. Two rows that match must share a term of both tails, so only
tails are multiplied. What that leaves out is at most the product of the two norms below the later
of the two borders (Cauchy-Schwarz), which rules most candidates out before they are checked.

In a crowd, even the tails are shared. A row then follows its `leads`, if those are far fewer.
"""

import math
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import (
    F32,
    F64,
    I64,
    U32,
    inline,
    kernel,
    signed,
    subroutine,
    unsigned,
)
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.search.kernels.rescore import rounded
from cosieve_engine.storage.rows import SparseRows, first_at_least
from cosieve_linking.joins.leads import (
    NO_LEADS,
    Leads,
    count_leads,
    follow_leads,
    is_too_far,
    leads_of,
)

_SLACK = 1e-6  # For the weights in float32.
CROWDED = 30
"""A block gets leads if its tails make so many products for each of its entries."""
_PRODUCTS_FOR_A_LEAD = 12
_LOWEST_WITH_LEADS = 0.75
"""Below it any corpus looks crowded, and ruling a lead out takes much of its row."""


class Tails(NamedTuple):
    """Rows, and their tails by term: `owners` and `weights`, in order of row."""

    rows: SparseRows
    borders: U32
    """The first term of each row's tail."""
    head_norms: F64
    starts: I64
    owners: U32
    weights: F32
    leads: Leads


class Scratch(NamedTuple):
    """`sums` by row and `table` by term are zero between rows. The last two go by place."""

    sums: F64
    touched: U32
    table: F64
    norms: F64
    ends: I64


class Matches(NamedTuple):
    rows: I64
    others: I64
    scores: F64


def tails_of(rows: SparseRows, terms: int, threshold: float) -> Tails:
    size = len(rows.starts) - 1
    borders, head_norms = np.empty(size, np.uint32), np.empty(size)
    lengths = np.zeros(terms, np.int64)
    _split(rows, threshold, borders, head_norms, lengths)
    starts = starts_of(lengths)
    owners, weights = np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.float32)
    is_crowded = np.square(lengths).sum() > 2 * CROWDED * len(rows.terms)
    has_leads = is_crowded and threshold >= _LOWEST_WITH_LEADS
    leads = leads_of(rows, terms, threshold - _SLACK) if has_leads else NO_LEADS
    block = Tails(rows, borders, head_norms, starts, owners, weights, leads)
    _transpose(block, starts.copy())
    return block


def make_scratch(block: Tails) -> Scratch:
    size, terms = len(block.borders), len(block.starts)
    by_place = np.zeros(terms), np.zeros(terms, np.int64)
    return Scratch(np.zeros(size), np.zeros(size + 1, np.uint32), np.zeros(terms), *by_place)


def head_limit(threshold: float) -> float:
    """Shorter heads cost more products, and leave fewer candidates to check."""
    return threshold * (0.62 + 0.27 * threshold)


_head_limit = inline(head_limit)


@inline
def _head(rows: SparseRows, row: int, limit: float) -> tuple[int, float]:
    """Where the row's tail starts, and the norm of its head."""
    position, square_sum = rows.starts[row], 0.0
    while position < rows.starts[row + 1] and square_sum + rows.values[position] ** 2 < limit**2:
        square_sum += rows.values[position] ** 2
        position += 1
    return position, math.sqrt(square_sum)


@kernel
def _split(rows: SparseRows, threshold: float, borders: U32, head_norms: F64, lengths: I64) -> None:
    for row in range(len(borders)):
        tail, head_norms[row] = _head(rows, row, _head_limit(threshold))
        borders[row] = rows.terms[tail] if tail < rows.starts[row + 1] else len(lengths)
        for position in range(rows.starts[row], rows.starts[row + 1]):
            lengths[rows.terms[position]] += rows.terms[position] >= borders[row]


@kernel
def _transpose(block: Tails, ends: I64) -> None:
    rows = block.rows
    for row in range(len(block.borders)):
        for position in range(rows.starts[row], rows.starts[row + 1]):
            term = rows.terms[position]
            if term >= block.borders[row]:
                block.owners[ends[term]], block.weights[ends[term]] = row, rows.values[position]
                ends[term] += 1


@subroutine
def _multiply_tails(
    block: Tails, terms: U32, values: F64, first_other: int, scratch: Scratch
) -> int:
    """Returns how many rows of the block, from `first_other` on, were touched."""
    touched, sums = unsigned(0), scratch.sums
    for place, term in enumerate(terms):
        end = block.starts[term + 1]
        for position in range(
            first_at_least(block.owners, block.starts[term], end, first_other), end
        ):
            other = scratch.touched[touched] = block.owners[unsigned(position)]
            touched += unsigned(sums[other] == 0)
            # Sizes only, and never 0, so that a sum is a bound and marks its row as touched.
            sums[other] += abs(values[place] * block.weights[unsigned(position)]) + 1e-300
    return signed(touched)


@subroutine
def _by_leads(
    block: Tails, terms: U32, values: F64, threshold: float, first_other: int, scratch: Scratch
) -> int:
    """How many rows they have touched, or -1 if it is cheaper to multiply the tails."""
    if not len(block.leads.starts) or len(terms) > len(scratch.ends):
        return -1
    products, (marks, touched, _, _, ends) = 0, scratch
    for term in terms:
        products += block.starts[term + 1] - block.starts[term]
    if 2 * count_leads(block.leads, terms, values, threshold, ends) > products:
        return -1
    count = follow_leads(block.leads, terms, values, threshold, ends, first_other, marks, touched)
    if _PRODUCTS_FOR_A_LEAD * count < products:
        return count
    for other in touched[:count]:
        marks[other] = 0.0
    return -1


@inline
def _product(block: Tails, other: int, table: F64) -> float:
    rows, score = block.rows, 0.0
    for position in range(rows.starts[other], rows.starts[other + 1]):
        score += rows.values[unsigned(position)] * table[rows.terms[unsigned(position)]]
    return rounded(score)


@kernel
def find_matches(
    rows: SparseRows, shift: int, block: Tails, thresholds: F64, scratch: Scratch, out: Matches
) -> tuple[int, int]:
    """Match row i with the block's rows after i + `shift`, while `out` surely has room.

    No threshold may be below the block's. Returns the rows done and the matches found.
    """
    size = 0
    for row, threshold in enumerate(thresholds):
        if threshold > 1:
            continue
        if size + len(block.borders) > len(out.scores):
            return row, size
        start, end = rows.starts[row], rows.starts[row + 1]
        terms, values, square_sum = rows.terms[start:end], rows.values[start:end], 0.0
        for place in range(min(len(terms), len(scratch.norms) - 1)):
            scratch.table[terms[place]] = values[place]
            square_sum += values[place] ** 2
            scratch.norms[place + 1] = math.sqrt(square_sum)
        tail, head_norm = _head(rows, row, _head_limit(threshold))
        tail -= start
        first_other, least = row + shift + 1, threshold - _SLACK
        touched = _by_leads(block, terms[tail:], values[tail:], least, first_other, scratch)
        has_leads = touched >= 0
        if not has_leads:
            touched = _multiply_tails(block, terms[tail:], values[tail:], first_other, scratch)
        for other in scratch.touched[:touched]:
            missing, scratch.sums[other] = least - scratch.sums[other], 0.0
            if missing > _head_limit(threshold):  # More than any head can add.
                continue
            if has_leads and is_too_far(block.rows, other, scratch.table, least):
                continue
            left_out = head_norm
            if block.borders[other] >= terms[tail]:
                place = first_at_least(terms, tail, len(terms), block.borders[other])
                left_out = (
                    block.head_norms[other] * scratch.norms[min(place, len(scratch.norms) - 1)]
                )
            score = _product(block, other, scratch.table) if missing <= left_out else 0.0
            if score >= rounded(threshold):
                out.rows[size], out.others[size], out.scores[size] = row, other, score
                size += 1
        for term in terms:
            scratch.table[term] = 0.0
    return len(rows.starts) - 1, size

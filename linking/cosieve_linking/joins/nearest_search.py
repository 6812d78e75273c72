"""Find each row's nearest among a block of others.

A row's terms are read from the rarest on. All that the unread ones can add to a cosine is their
norm times the other row's norm in such common terms (Cauchy-Schwarz). Once the k-th score is well
above the unread norm, the long columns need no reading, and few candidates need a check.
"""

import math
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.instructions import prefetch
from cosieve_engine.compiled.jit import (
    F32,
    F64,
    I64,
    U32,
    Bytes,
    Mask,
    inline,
    kernel,
    signed,
    subroutine,
    unsigned,
)
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.search.kernels.rescore import rounded
from cosieve_engine.storage.rows import SparseRows

NOBODY = -1
_SLACK = 2e-4  # For the sums in float32.
_UNREAD = 0.8  # Of the k-th score. More would save entries, but leave more candidates to check.
_MOST_CHECKS = 5  # Times k.
_LIKELY_GAIN = 0.25  # Of the most that the unread terms can add.


class Effort(NamedTuple):
    """A query reads so many entries, or this share of all that its terms have if that is more."""

    entries: int
    share: float
    first_read: int = 200
    """After so many, and then after four times as many, it checks its k likeliest candidates."""
    last_checks: int = _MOST_CHECKS
    """Once its budget is spent, it checks so many times k candidates."""
    longest: int = 2
    """Of one term it reads at most so many times its budget."""


EXACT = Effort(1, 2.0)
ENOUGH = Effort(20_000, 0.06)


class Targets(NamedTuple):
    """Rows with their documents, and the same entries by term."""

    documents: I64
    rows: SparseRows
    starts: I64
    owners: U32
    weights: F32
    heads: Bytes
    """At [n, row]: the row's norm in the terms below 2^n, in 255ths, rounded up."""


class Rules(NamedTuple):
    """Under rule r, document d has `values[starts[r, d] : starts[r, d + 1]]`."""

    starts: I64
    values: I64
    must_share: Mask


class Nearest(NamedTuple):
    """A row for each query, from its best down. An empty place has NOBODY and the least score."""

    documents: I64
    scores: F64

    def pairs(self, asking: I64) -> tuple[I64, I64, F64]:
        """For each place that is filled: who asked, what it found, and the score."""
        is_found = self.documents != NOBODY
        return asking.repeat(is_found.sum(axis=1)), self.documents[is_found], self.scores[is_found]


class Scratch(NamedTuple):
    """`sums` by row and `table` by term are zero between queries."""

    sums: F32
    touched: U32
    table: F64


def targets_of(documents: I64, rows: SparseRows, terms: int) -> Targets:
    lengths = np.zeros(terms, np.int64)
    _count(rows.terms, lengths)  # `np.bincount` would first copy them all.
    starts, size = starts_of(lengths), len(rows.terms)
    heads = np.zeros((terms.bit_length() + 1, len(documents)), np.uint8)
    owners, weights = np.empty(size, np.uint32), np.empty(size, np.float32)
    targets = Targets(documents, rows, starts, owners, weights, heads)
    _transpose(targets, starts.copy())
    return targets


def make_scratch(targets: Targets) -> Scratch:
    size = len(targets.documents)
    sums, touched = np.zeros(size, np.float32), np.zeros(size + 1, np.uint32)
    return Scratch(sums, touched, np.zeros(len(targets.starts)))


@kernel
def _count(terms: U32, lengths: I64) -> None:
    for term in terms:
        lengths[term] += 1


@kernel
def _transpose(targets: Targets, ends: I64) -> None:
    rows = targets.rows
    for row in range(len(targets.documents)):
        position, square_sum = rows.starts[row], 0.0
        for level in range(len(targets.heads)):
            while position < rows.starts[row + 1] and rows.terms[position] < 1 << level:
                term, value = rows.terms[position], rows.values[position]
                targets.owners[ends[term]], targets.weights[ends[term]] = row, abs(value)
                ends[term] += 1
                position, square_sum = position + 1, square_sum + value * value
            targets.heads[level, row] = min(math.ceil(255 * math.sqrt(square_sum)), 255)


@subroutine
def pair_obeys(rules: Rules, one: int, other: int) -> bool:
    for rule in range(len(rules.must_share)):
        is_shared = False
        for i in range(rules.starts[rule, one], rules.starts[rule, one + 1]):
            for j in range(rules.starts[rule, other], rules.starts[rule, other + 1]):
                is_shared |= rules.values[i] == rules.values[j]
        if is_shared != rules.must_share[rule]:
            return False
    return one != other


@subroutine
def _offer(documents: I64, scores: F64, document: int, score: float) -> None:
    """Keep the list in order. Between equal scores the earlier document wins."""
    place = len(scores)
    while place and (
        score > scores[place - 1]
        or (score == scores[place - 1] and unsigned(document) < unsigned(documents[place - 1]))
    ):
        place -= 1
        if place + 1 < len(scores):
            documents[place + 1], scores[place + 1] = documents[place], scores[place]
    if place < len(scores):
        documents[place], scores[place] = document, score


@subroutine
def _check(targets: Targets, row: int, scratch: Scratch, documents: I64, scores: F64) -> None:
    rows, score = targets.rows, 0.0
    for position in range(rows.starts[row], rows.starts[row + 1]):
        score += rows.values[unsigned(position)] * scratch.table[rows.terms[unsigned(position)]]
    scratch.sums[row] = -np.inf  # So that it is no candidate again.
    _offer(documents, scores, targets.documents[row], min(rounded(score), 1.0))


@inline
def _add_column(
    targets: Targets, term: int, weight: float, most: int, scratch: Scratch, count: int
) -> int:
    """Only the `most` earliest rows, or a term of a template would take time in all of them."""
    touched, sums, factor = unsigned(count), scratch.sums, np.float32(abs(weight))
    start = targets.starts[term]
    for position in range(unsigned(start), unsigned(min(targets.starts[term + 1], start + most))):
        row = scratch.touched[touched] = targets.owners[position]
        touched += unsigned(sums[row] == 0)
        # Sizes only, and never 0, so that a sum is a bound and marks its row as touched.
        sums[row] += factor * targets.weights[position] + np.float32(1e-30)
    return signed(touched)


@kernel
def find_nearest(
    documents: I64,
    queries: SparseRows,
    targets: Targets,
    rules: Rules,
    effort: Effort,
    scratch: Scratch,
    leaders: Nearest,
    nearest: Nearest,
) -> None:
    """Improve on what `nearest` holds. A query stops once it has spent its effort."""
    for query, document in enumerate(documents):
        terms = queries.terms[queries.starts[query] : queries.starts[query + 1]]
        values = queries.values[queries.starts[query] : queries.starts[query + 1]]
        best, scores, total = nearest.documents[query], nearest.scores[query], 0
        for place, term in enumerate(terms):
            scratch.table[term] = values[place]
            total += targets.starts[term + 1] - targets.starts[term]
        budget = max(effort.entries, int(effort.share * total))
        place, square_sum, count, read, pause = len(terms), 1.0, 0, 0, effort.first_read
        is_last = False
        while not is_last:
            while place and read < pause and square_sum > (_UNREAD * scores[-1]) ** 2:
                place -= 1
                count = _add_column(
                    targets, terms[place], values[place], effort.longest * budget, scratch, count
                )
                read += targets.starts[terms[place] + 1] - targets.starts[terms[place]]
                square_sum -= values[place] ** 2
            unread, level = math.sqrt(max(square_sum, 0.0)) if place else 0.0, 0
            while place and terms[place - 1] >= 1 << level:
                level += 1
            heads, step = targets.heads[level], unread / 255
            is_last, pause = read >= budget, min(4 * read, budget)
            # The likeliest go first, to raise the k-th score that the others must reach.
            size = len(scores) * (effort.last_checks if is_last else 1)
            rows, hopes = leaders.documents[0, :size], leaders.scores[0, :size]
            for i in range(size):
                rows[i], hopes[i] = NOBODY, 0.0
            for row in scratch.touched[:count]:
                partial, gain = scratch.sums[row], step * heads[row]
                hope = partial + _LIKELY_GAIN * gain
                if hope > hopes[-1] and partial + gain + _SLACK >= scores[-1]:
                    if pair_obeys(rules, document, targets.documents[row]):
                        _offer(rows, hopes, signed(row), hope)
                    else:
                        scratch.sums[row] = -np.inf
            for row in rows:
                first = targets.rows.starts[max(row, 0)]
                prefetch(targets.rows.terms, first, 4)
                prefetch(targets.rows.values, first, 8)
            for row in rows:
                if row != NOBODY and scratch.sums[row] + step * heads[row] + _SLACK >= scores[-1]:
                    _check(targets, row, scratch, best, scores)
            if not is_last and (not place or square_sum <= (_UNREAD * scores[-1]) ** 2):
                is_last = True
                for row in scratch.touched[:count]:
                    may_win = scratch.sums[row] + step * heads[row] + _SLACK >= scores[-1]
                    if may_win and pair_obeys(rules, document, targets.documents[row]):
                        _check(targets, signed(row), scratch, best, scores)
        for row in scratch.touched[:count]:
            scratch.sums[row] = 0
        for term in terms:
            scratch.table[term] = 0.0


def room_for_leaders(k: int) -> Nearest:
    return Nearest(np.empty((1, _MOST_CHECKS * k), np.int64), np.empty((1, _MOST_CHECKS * k)))

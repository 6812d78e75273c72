"""From the occurrences of terms to their weights."""

import math

from cosieve_engine.compiled.instructions import prefetch
from cosieve_engine.compiled.jit import F64, I64, U32, brief_kernel, inline, subroutine, unsigned
from cosieve_engine.weighting import BM25, GIVEN, TITLED, local_weight

IN_TITLE = 1
"""An occurrence is its term times 2^32, plus this if it stands in the title."""
_FEW = 24
_DIGIT_BITS = 7


@subroutine
def normalise(weights: F64) -> float:
    square_sum = 0.0
    for weight in weights:
        square_sum += weight * weight
    scale = 1.0 / math.sqrt(square_sum)
    for i in range(len(weights)):
        weights[i] *= scale
    return math.sqrt(square_sum)


@inline
def factor_of(term: int, term_factors: F64, new_factor: float) -> float:
    return float(term_factors[term]) if term < len(term_factors) else new_factor


@brief_kernel
def count_and_weigh(
    scheme: int, term_factors: F64, new_factor: float, occurrences: I64, terms: U32, weights: F64
) -> tuple[int, float]:
    """Weigh sorted occurrences as a document. BM25 keeps the counts. Gives the size and norm."""
    size, previous, count, step = 0, -1, 0, 1 + (scheme == TITLED)
    for key in occurrences:
        is_new, previous = key >> 32 != previous, key >> 32
        size += is_new
        count = (count * (not is_new) + step) | (key & (step - 1))
        terms[unsigned(size - 1)], weights[unsigned(size - 1)] = previous, count
    if scheme in (BM25, GIVEN):
        return size, 1.0
    for i in range(size):
        prefetch(term_factors, terms[i], 1)
    for i in range(size):
        factor = factor_of(terms[i], term_factors, new_factor)
        weights[i] = local_weight(scheme, weights[i], 1.0) * factor
    return size, normalise(weights[:size])


@subroutine
def weigh_title(term_factors: F64, new_factor: float, occurrences: I64, weights: F64) -> None:
    """For the terms that `count_and_weigh` gives: the title's vector, or zeros."""
    size, previous, has_title = 0, -1, False
    for key in occurrences:
        if key >> 32 != previous:
            weights[size], size, previous = 0.0, size + 1, key >> 32
        if key & IN_TITLE:
            weights[size - 1], has_title = factor_of(previous, term_factors, new_factor), True
    if has_title:
        normalise(weights[:size])


@subroutine
def sort_by_term(keys: I64, room: I64) -> None:
    """By the bits from 32 up. `room` needs 128 more places than there are keys."""
    if len(keys) <= _FEW:
        for i in range(1, len(keys)):
            key = keys[i]
            while i and keys[i - 1] > key:
                keys[i], i = keys[i - 1], i - 1
            keys[i] = key
        return
    starts, mask, shift = room[: 1 << _DIGIT_BITS], (1 << _DIGIT_BITS) - 1, 32
    copy = room[1 << _DIGIT_BITS :]
    highest = 0
    for i in range(unsigned(len(keys))):
        highest |= keys[i]
    while shift < 64 and highest >> shift:
        for digit in range(len(starts)):
            starts[digit] = 0
        for i in range(unsigned(len(keys))):
            copy[i] = keys[i]
            starts[unsigned(keys[i] >> shift & mask)] += 1
        place = 0
        for digit in range(len(starts)):
            starts[digit], place = place, place + starts[digit]
        for i in range(unsigned(len(keys))):
            bucket = unsigned(copy[i] >> shift & mask)
            keys[unsigned(starts[bucket])] = copy[i]
            starts[bucket] += 1
        shift += _DIGIT_BITS

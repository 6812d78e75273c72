"""Make a query's vector from its terms."""

import math

from cosieve_engine.compiled.instructions import prefetch
from cosieve_engine.compiled.jit import F64, I64, U32, brief_kernel, subroutine, unsigned
from cosieve_engine.storage.rows import first_at_least
from cosieve_engine.weighting import BM25, GIVEN, TITLED, local_weight

_FEW = 24
_DIGIT_BITS = 7


@brief_kernel
def normalise(weights: F64) -> float:
    square_sum = 0.0
    for weight in weights:
        square_sum += weight * weight
    scale = 1.0 / math.sqrt(square_sum)
    for i in range(len(weights)):
        weights[i] *= scale
    return math.sqrt(square_sum)


@brief_kernel
def count_and_weigh(
    scheme: int, term_factors: F64, terms: U32, in_title: U32, weights: F64
) -> tuple[int, float]:
    """Merge the repeats in sorted `terms`, and weigh as a document. BM25 keeps the counts."""
    size = first = 0
    for last in range(len(terms)):
        if last + 1 == len(terms) or terms[last + 1] != terms[last]:
            terms[size], weights[size] = terms[last], last + 1 - first
            size, first = size + 1, last + 1
    if scheme in (BM25, GIVEN):
        return size, 1.0
    for i in range(size):
        prefetch(term_factors, terms[i], 1)
    for i in range(size):
        if scheme == TITLED:
            place = first_at_least(in_title, 0, len(in_title), terms[i])
            weights[i] = 2 * weights[i] + (place < len(in_title) and in_title[place] == terms[i])
        weights[i] = local_weight(scheme, weights[i], 1.0) * term_factors[terms[i]]
    return size, normalise(weights[:size])


@subroutine
def sort_by_term(keys: I64, terms: int, room: I64) -> None:
    """By the bits from 32 up, which hold a number below `terms`. `room` needs 128 more places."""
    if len(keys) <= _FEW:
        for i in range(1, len(keys)):
            key = keys[i]
            while i and keys[i - 1] > key:
                keys[i], i = keys[i - 1], i - 1
            keys[i] = key
        return
    starts, mask, shift = room[: 1 << _DIGIT_BITS], (1 << _DIGIT_BITS) - 1, 32
    copy = room[1 << _DIGIT_BITS :]
    while terms >> (shift - 32):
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

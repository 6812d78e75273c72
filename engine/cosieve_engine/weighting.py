"""How counts become weights.

Every scheme has the form A_ij = term_factor_j * local(count_ij, row_factor_i), so that an index
stores the counts once and a change to the corpus only recomputes the two short factor arrays.

    tfidf   ln((1 + m) / (1 + df)) + 1             (1 + ln count) * row_factor   1 / row length
    tf      1                                      count * row_factor            1 / row length
    bm25    ln(1 + (m - df + 0.5) / (df + 0.5))    count / (count + row_factor)  see row_factor
    titled  as tfidf                               (1 + ln tf + 1.5 if in the title) * row_factor
    given   1                                      count, which is any number    1

Under `titled`, a count is twice the term's occurrences, tf, plus 1 if the title has the term.
"""

import math
from typing import Literal

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, inline

Weighting = Literal["tfidf", "tf", "bm25", "given", "titled"]

TFIDF, TF, BM25, GIVEN, TITLED = range(5)
SCHEMES: dict[Weighting, int] = {
    "tfidf": TFIDF,
    "tf": TF,
    "bm25": BM25,
    "given": GIVEN,
    "titled": TITLED,
}

BM25_SATURATION = 1.5  # k1
BM25_LENGTH_EFFECT = 0.75  # b

_PLAIN = np.array([math.nan, *range(1, 256)])
_DAMPED = 1.0 + np.log(_PLAIN)
_TITLE_BONUS = 1.5
_TITLE_FACTOR = math.exp(_TITLE_BONUS)
_TITLED = _DAMPED.repeat(2)[:256] + _TITLE_BONUS * (np.arange(256) & 1)
HIGHEST_WEIGHT_STEPS = 1024
HIGHEST_WEIGHTS = np.ceil(np.nan_to_num([_DAMPED, _TITLED], nan=30) * HIGHEST_WEIGHT_STEPS).astype(
    np.uint64
)
"""For tfidf and titled: each count's local weight in steps, and for 0 more than any count's."""


def term_factors(scheme: int, frequencies: I64, documents: int) -> F64:
    if scheme in (TFIDF, TITLED):
        return np.log((1.0 + documents) / (1.0 + frequencies)) + 1.0
    if scheme == BM25:
        return np.log1p((documents - frequencies + 0.5) / (frequencies + 0.5))
    return np.ones(len(frequencies))


def new_term_factor(scheme: int, documents: int) -> float:
    """A term that the statistics lack counts as one that a single document has."""
    return float(term_factors(scheme, np.ones(1, np.int64), max(documents, 1))[0])


@inline
def local_weight(scheme: int, count: float, row_factor: float) -> float:
    if scheme == TFIDF:
        damped = _DAMPED[int(count)] if 0 <= count < len(_DAMPED) else 1.0 + math.log(count)
        return float(damped * row_factor)
    if scheme == TITLED:
        if 0 <= count < len(_TITLED):
            return float(_TITLED[int(count)] * row_factor)
        return (1.0 + math.log(count // 2) + _TITLE_BONUS * (count % 2)) * row_factor
    if scheme == BM25:
        return count / (count + row_factor)
    return count * row_factor


@inline
def narrow_weight(scheme: int, count: int, row_factor: float) -> float:
    """`local_weight` of a count from 1 to 255, by table. NaN for 0."""
    if scheme == BM25:
        return float(_PLAIN[count] / (_PLAIN[count] + row_factor))
    if scheme == TITLED:
        return float(_TITLED[count] * row_factor)
    return float((_DAMPED[count] if scheme == TFIDF else _PLAIN[count]) * row_factor)


@inline
def occurrences(scheme: int, count: float) -> float:
    """A count as BM25 takes it in the second stage: the tf for which 1 + ln tf is its weight."""
    if scheme != TITLED:
        return count
    return (int(count) >> 1) * (_TITLE_FACTOR if int(count) & 1 else 1.0)


@inline
def half_point(relative_length: float) -> float:
    """The count that gets half of BM25's highest weight, given the length over the mean length."""
    return BM25_SATURATION * (1 - BM25_LENGTH_EFFECT + BM25_LENGTH_EFFECT * relative_length)


@inline
def row_factor(scheme: int, square_sum: float, relative_length: float) -> float:
    """From the row's squared length under a factor of 1, and its words over the corpus's mean."""
    if scheme == BM25:
        return half_point(relative_length)
    if scheme == GIVEN or square_sum == 0:
        return 1.0
    return 1.0 / math.sqrt(square_sum)

"""For each document, the few others that may be near-copies of it."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64
from cosieve_engine.progress import Progress
from cosieve_linking.joins.blocks import one_by_one
from cosieve_linking.joins.conditions import Conditions
from cosieve_linking.joins.division import JoinName, Wanted, divide
from cosieve_linking.joins.nearest import Search, nearest_of
from cosieve_linking.joins.nearest_search import EXACT, Effort
from cosieve_linking.vectors import Vectors

_CANDIDATES = 6
_HIGHEST_LEAST = 0.85
_SHORT = 12
"""Terms. In so short a text, a slip or two can take more of the weight than the bands allow for."""
_IN_A_PART, _AMONG_THE_SHORT = Effort(4000, 0.0), Effort(300, 0.0)


class NearCopies(NamedTuple):
    pairs: I64
    """At [0] those that asked, and at [1] what they found."""
    cosines: F64
    join: JoinName


def least_of_a_near_copy(terms: I64) -> F64:
    """The cosine, for texts with so many terms. In a short one, a slip costs a large part of it."""
    return np.clip(1 - 5 / np.maximum(terms, 1), 0.4, _HIGHEST_LEAST)


def near_copies(
    vectors: Vectors,
    documents: I64,
    split: int,
    recall: float,
    conditions: Conditions,
    threads: int | None,
    progress: Progress,
) -> NearCopies:
    """If `split` is not 0, those from it on ask for those before it.

    After the draws, each search has a budget, so that a crowd of like texts takes linear time.
    """
    division = divide(vectors, documents, Wanted(_HIGHEST_LEAST, recall, split), threads, progress)
    lengths, found = vectors.lengths()[documents], []
    parts, efforts = division.parts, [EXACT]
    if division.bands:
        parts = [*parts, np.flatnonzero(lengths <= _SHORT)]
        efforts = [_IN_A_PART] * len(division.parts) + [_AMONG_THE_SHORT]
    for (part, shown), effort in zip(one_by_one(parts, progress), efforts, strict=True):
        asking, among = part[part >= split], part[part < split] if split else part
        search = Search(_CANDIDATES, least_of_a_near_copy(lengths[asking]), effort, conditions)
        nearest = nearest_of(vectors, documents[asking], documents[among], search, threads, shown)
        found.append(nearest.pairs(documents[asking]))
    ones, others, cosines = map(np.concatenate, zip(*found, strict=True))
    return NearCopies(np.stack([ones, others]), cosines, division.join)

"""For each document of one side, the best of the other."""

from collections.abc import Mapping, Set
from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.grams import GRAM_MARK
from cosieve_engine.compiled.jit import F64, I64, Mask
from cosieve_engine.compiled.strings import batches, starts_of
from cosieve_engine.progress import Progress
from cosieve_linking.joins.conditions import rules_of
from cosieve_linking.joins.copies import first_copies
from cosieve_linking.joins.nearest import ROUNDING, Search, nearest_of
from cosieve_linking.vectors import Vectors
from cosieve_linking.vectors.unit_rows import TwoSides

_FIRST_CANDIDATES = 4
_MOST_CELLS = 1 << 21

Forbidden = Mapping[int, Set[int]]
"""For a left document, the right ones that it must not get."""


class Offers(NamedTuple):
    """Pairs of a left and a right document."""

    left: I64
    right: I64
    scores: F64

    def take(self, chosen: I64 | Mask) -> "Offers":
        return Offers(self.left[chosen], self.right[chosen], self.scores[chosen])

    def plus(self, more: "Offers") -> "Offers":
        return Offers(*map(np.append, self, more))  # type: ignore[arg-type]


NO_OFFERS = Offers(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


def two_sides(vectors: Vectors, left: I64, right: I64) -> TwoSides:
    """A term that only one side has cannot tell the candidates apart. A typo makes a rare term
    and spoils a whole word. So these three count less than in a search: terms of one side alone,
    rare terms, and whole words."""
    has_term, lengths = np.zeros((2, vectors.width), np.bool_), vectors.lengths()
    for side, documents in enumerate((left, right)):
        for start, stop in batches(starts_of(lengths[documents]), 0, len(documents)):
            has_term[side, vectors.rows(documents[start:stop]).terms] = True
    first = vectors.terms.data[vectors.terms.starts[: vectors.width]]
    is_word = (first != ord(GRAM_MARK)) & (first > ord("9"))
    scales = np.where(is_word, 0.5, 1.0) * np.where(has_term.all(axis=0), 1.0, 0.5)
    return TwoSides((scales * vectors.term_factors**-0.3).astype(np.float32))


def nearest_offers(
    vectors: Vectors, left: I64, right: I64, search: Search, threads: int | None, progress: Progress
) -> Offers:
    if not (len(left) and len(right)):
        return NO_OFFERS
    return Offers(*nearest_of(vectors, left, right, search, threads, progress).pairs(left))


def assigned(
    offers: Offers, documents: I64, firsts: I64, forbidden: Forbidden
) -> tuple[Offers, I64]:
    """Take the offers in their order, and no document twice. Also gives the offer behind each pair.

    The offers are between the `firsts` of the `documents`, and hold for their copies too.
    """
    free: dict[int, list[int]] = {}
    for document, first in zip(documents[::-1].tolist(), firsts[::-1].tolist(), strict=True):
        free.setdefault(first, []).append(document)
    pairs = []
    for place, (a, b) in enumerate(zip(offers.left.tolist(), offers.right.tolist(), strict=True)):
        lefts, rights, refused = free.get(a), free.get(b), []
        while lefts and rights:
            left = lefts.pop()
            allowed = (
                n for n in reversed(range(len(rights))) if rights[n] not in forbidden.get(left, ())
            )
            if (at := next(allowed, None)) is None:
                refused.append(left)
            else:
                pairs.append((left, rights.pop(at), place))
        if refused:
            free[a] += refused[::-1]
    left_rows, right_rows, places = np.array(pairs, np.int64).reshape(-1, 3).T
    return Offers(left_rows, right_rows, offers.scores[places]), places


def one_to_one(
    vectors: Vectors,
    left: I64,
    right: I64,
    search: Search,
    forbidden: Forbidden,
    threads: int | None,
    progress: Progress,
) -> Offers:
    """The matching that taking the best pairs first would give, without knowing all pairs.

    A row whose candidates are all taken looks again, among those that are free or held by a worse
    pair than its last, as in the suitor algorithm of Manne and Halappanavar (2014).
    """
    rules, documents = rules_of(vectors.collection, search.conditions), np.append(left, right)
    firsts = np.concatenate([some[first_copies(vectors, some, rules)] for some in (left, right)])
    waiting, rights = np.unique(firsts[: len(left)]), np.unique(firsts[len(left) :])
    bounds, held = np.full(vectors.size, 2.0), np.zeros(vectors.size)
    offers, chosen, k = NO_OFFERS, NO_OFFERS, _FIRST_CANDIDATES
    while len(waiting):
        by_bound = waiting[bounds[waiting].argsort()]
        for some in np.array_split(
            by_bound, min(len(np.unique(bounds[waiting])), 3, len(waiting) // 50 + 1)
        ):
            among = rights[held[rights] < bounds[some[-1]] - ROUNDING]
            more = nearest_offers(vectors, some, among, search._replace(k=k), threads, progress)
            np.minimum.at(bounds, more.left, more.scores)
            has_seen_all = np.bincount(more.left, minlength=vectors.size)[some] < k
            bounds[some[has_seen_all]] = -1
            offers = offers.plus(more)
        offers = offers.take(np.lexsort((offers.right, offers.left, -offers.scores.round(10))))
        chosen, winners = assigned(offers, documents, firsts, forbidden)
        free = np.unique(firsts[~np.isin(documents, np.append(chosen.left, chosen.right))])
        held[:] = 2
        np.minimum.at(held, offers.right[winners], chosen.scores)
        held[free] = 0
        waiting = free[(bounds[free] > 0) & np.isin(free, left)]
        # What a waiting row has lost, it can never win.
        offers = offers.take(np.union1d(winners, np.flatnonzero(~np.isin(offers.left, free))))
        k = max(min(4 * k, _MOST_CELLS // (len(waiting) + 1), len(rights)), _FIRST_CANDIDATES)
        k += max(map(len, forbidden.values()), default=0)
    return chosen

"""The likeliest duplicates of a corpus.

The highest cosines are mostly of documents made from one template. What marks two duplicates is
that they are much closer to each other than to the rest. So a pair's score is its similarity less
its documents' mean similarity to their nearest, much as in the CSLS of Conneau et al. (2018).
"""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, Mask, kernel
from cosieve_engine.progress import Progress
from cosieve_engine.search.given import scores_of
from cosieve_engine.storage.contents import ids_of, located
from cosieve_linking.joins.conditions import Conditions, may_pair_all, rules_of
from cosieve_linking.joins.copies import first_copies
from cosieve_linking.joins.copy_classes import CopyClasses, Wordings, by_wording
from cosieve_linking.joins.cosines import cosines_of
from cosieve_linking.joins.division import JoinName, Wanted, divide
from cosieve_linking.joins.exact_pairs import matches_in_parts
from cosieve_linking.joins.keys import pair_keys
from cosieve_linking.joins.near_copies import near_copies
from cosieve_linking.joins.nearest import ROUNDING, Search, nearest_of
from cosieve_linking.joins.nearest_search import ENOUGH, EXACT, NOBODY, Effort, Nearest
from cosieve_linking.vectors import Vectors
from cosieve_linking.vectors.indexed import IndexVectors

LIKELY = 0.05
"""The least score of a pair that is shown unless more are asked for."""
NEAR_COPY = 0.9
_NEIGHBOURS = 10
_RERANKED = 20
_CROWD = 5
_RERANKED_TOGETHER = 512
MANY = 50_000
"""If more documents look for their nearest, each gets a fixed budget, to keep the time linear."""
_FOR_MANY = Effort(6000, 0.0, 6000, 3)


class Suggestions(NamedTuple):
    """Pairs of documents, best first. One with `copies` stands for a whole group of that size."""

    a: I64
    b: I64
    scores: F64
    similarities: F64
    copies: I64

    def take(self, chosen: I64 | Mask | slice) -> "Suggestions":
        return Suggestions(*(column[chosen] for column in self))  # type: ignore[arg-type]


class Suggester:
    """For some of a corpus's documents. Those with one vector are searched as one."""

    def __init__(
        self,
        vectors: Vectors,
        documents: I64,
        conditions: Conditions,
        recall: float,
        threads: int | None,
        progress: Progress,
    ) -> None:
        self.join: JoinName = "exact" if recall == 1 else "nearest"
        self._recall = recall
        self._vectors, self._documents, self._conditions = vectors, documents, conditions
        self._threads, self._progress = threads, progress
        self._rules, self._firsts = (
            rules_of(vectors.collection, conditions),
            np.arange(vectors.size),
        )
        self._firsts[documents] = documents[first_copies(vectors, documents, self._rules)]
        self._originals = np.unique(self._firsts[documents])
        self._crowding = np.full(vectors.size, np.nan)
        self._keys, self._similarities, self._likeness = (
            np.zeros(0, np.int64),
            np.zeros(0),
            np.zeros(0),
        )
        """Of the pairs that `suggest` has found."""

    def suggest(
        self, is_new: Mask, wordings: Wordings, threshold: float | None
    ) -> tuple[Suggestions, list[list[int]]]:
        """The pairs with a new member, and the groups of copies that are too large for pairs.

        They are those of each document with its nearest, or else all that reach the threshold.
        """
        documents, firsts = self._documents, self._firsts.copy()
        asking = np.unique(firsts[documents[is_new[documents]]])
        a, b = self._with_their_nearest(asking)
        if len(asking) > MANY and self._recall < 1 and not threshold:
            a, b = np.hstack([(a, b), self._more_near_copies()])
        classes = CopyClasses(documents, firsts[documents], is_new, wordings)
        if threshold:
            for members in classes.members.values():
                for group in by_wording(members, wordings):
                    firsts[group] = group[0]
            classes = CopyClasses(documents, firsts[documents], is_new)
            a, b = self._within(threshold, np.unique(firsts[documents]))
        if not self._conditions.different:  # Copies agree in the named fields.
            a, b = np.append(a, classes.copied), np.append(b, classes.copied)
        a, b, copies, are_late = classes.expanded(a, b)
        found = self.measured(a, b, copies)
        found.scores[are_late] = _least_scores(found.similarities[are_late])
        order = (a * self._vectors.size + b).argsort(kind="stable")  # It is nearly in order.
        return found.take(order[(-found.scores[order]).argsort(kind="stable")]), classes.copies

    def measured(self, a: I64, b: I64, copies: I64) -> Suggestions:
        """Any pairs, with their scores and similarities."""
        ones, others = self._firsts[a], self._firsts[b]
        ends = np.union1d(ones, others)
        self._measure(ends[np.isnan(self._crowding[ends])])
        keys = pair_keys(ones, others, self._vectors.size)
        places = self._keys.searchsorted(keys)
        is_new = (np.append(self._keys, -1)[places] != keys) | (ones == others)
        places[is_new] = -1
        similarities, likeness = (
            np.append(f, 1.0)[places] for f in (self._similarities, self._likeness)
        )
        is_new &= ones != others
        similarities[is_new] = likeness[is_new] = cosines_of(self._vectors, a[is_new], b[is_new])
        scores = likeness - (self._crowding[ones] + self._crowding[others]) / 2
        scores = np.maximum(scores.round(9), _least_scores(similarities))
        return Suggestions(a, b, scores, similarities, copies)

    def _with_their_nearest(self, asking: I64) -> tuple[I64, I64]:
        """A pair that both of its documents found counts once."""
        nearest, blended = self._measure(asking)
        ones, others, similarities = nearest.pairs(asking)
        likeness = blended[nearest.documents != NOBODY]
        keys = pair_keys(ones, others, self._vectors.size)
        self._keys, seen, pairs = np.unique(keys, return_index=True, return_inverse=True)
        self._likeness = np.bincount(pairs, likeness) / np.bincount(pairs)
        self._similarities = similarities[seen]
        a, b = np.divmod(self._keys, max(self._vectors.size, 1))
        if not has_a_second_stage(self._vectors):
            # A document's own search may have missed one that has found it.
            best = np.zeros((self._vectors.size, _CROWD))
            _keep_the_best(a, b, self._likeness, best)
            self._crowding[asking] = best[asking].sum(axis=1) / _CROWD
        return a, b

    def _more_near_copies(self) -> I64:
        """Those that the search for the nearest has missed within its budget."""
        rest = self._recall, self._conditions, self._threads, self._progress
        pairs, _, self.join = near_copies(self._vectors, self._originals, 0, *rest)
        keys = pair_keys(pairs[0], pairs[1], self._vectors.size)
        is_new = np.append(self._keys, -1)[self._keys.searchsorted(keys)] != keys
        return np.stack(np.divmod(np.unique(keys[is_new]), self._vectors.size))

    def _within(self, threshold: float, documents: I64) -> tuple[I64, I64]:
        rest = self._threads, self._progress
        division = divide(self._vectors, documents, Wanted(threshold, self._recall), *rest)
        self.join, parts = division.join, [documents[part] for part in division.parts]
        found = matches_in_parts(self._vectors, parts, threshold - ROUNDING, *rest)
        pieces = [
            np.zeros((2, 0), np.int64),
            *(np.stack([some.rows, some.others]) for some in found),
        ]
        a, b = np.hstack(pieces)
        is_allowed = may_pair_all(self._rules, a, b)
        return a[is_allowed], b[is_allowed]

    def _measure(self, some: I64) -> tuple[Nearest, F64]:
        effort = EXACT if self._recall == 1 else _FOR_MANY if len(some) > MANY else ENOUGH
        rest = self._originals, effort, self._conditions, self._threads, self._progress
        nearest, likeness = _neighbours(self._vectors, some, *rest)
        self._crowding[some] = np.sort(likeness, axis=1)[:, -_CROWD:].sum(axis=1) / _CROWD
        return nearest, likeness


def has_a_second_stage(vectors: Vectors) -> bool:
    """Whether they are of an index that knows more than the cosine: it is tuned, or has a model."""
    settings = isinstance(vectors, IndexVectors) and vectors.engine.snapshot.manifest.settings
    return bool(settings and settings.blend and (settings.blend.is_tuned or settings.model))


@kernel
def _keep_the_best(a: I64, b: I64, likeness: F64, best: F64) -> None:
    """Each row of `best` rises."""
    for pair, value in enumerate(likeness):
        for end in (a[pair], b[pair]):
            place = 0
            while place < _CROWD and best[end, place] < value:
                best[end, max(place - 1, 0)], best[end, place] = best[end, place], value
                place += 1


def _least_scores(similarities: F64) -> F64:
    """Near-copies in a crowd of their like come last among the likely pairs, but they do come."""
    above = similarities - NEAR_COPY
    return np.where(above >= 0, LIKELY + above / 10, -1).round(9)


def _neighbours(
    vectors: Vectors,
    documents: I64,
    among: I64,
    effort: Effort,
    conditions: Conditions,
    threads: int | None,
    progress: Progress,
) -> tuple[Nearest, F64]:
    """Also their likeness: the cosine, or the second stage's score if that knows more."""
    reranks = has_a_second_stage(vectors)
    search = Search(_RERANKED if reranks else _NEIGHBOURS, effort=effort, conditions=conditions)
    among = among if len(documents) else among[:0]
    nearest = nearest_of(vectors, documents, among, search, threads, progress)
    if not reranks:
        return nearest, nearest.scores
    likeness = np.zeros_like(nearest.scores)
    spans = [slice(n, n + _RERANKED_TOGETHER) for n in range(0, len(documents), _RERANKED_TOGETHER)]
    pieces = ((documents[span], nearest.documents[span]) for span in spans)
    for done, scores in enumerate(vectors.map(_blended, pieces, threads)):
        likeness[spans[done]] = scores
        progress("Ranking", done + 1, len(spans))
    return nearest, likeness


def _blended(vectors: IndexVectors, piece: tuple[I64, I64]) -> F64:
    engine, snapshot, (documents, nearest) = vectors.engine, vectors.engine.snapshot, piece
    scores = np.zeros(nearest.shape)
    with snapshot:
        shards, numbers = (
            a.reshape(nearest.shape) for a in located(snapshot, nearest.clip(0).ravel())
        )
        for row, id in enumerate(ids_of(snapshot, documents)):
            if size := np.count_nonzero(nearest[row] != NOBODY):
                found = shards[row, :size], numbers[row, :size].astype(np.uint32)
                scores[row, :size] = scores_of(engine, id, *found)
    return scores

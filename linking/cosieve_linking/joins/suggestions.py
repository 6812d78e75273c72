"""The likeliest duplicates of a corpus.

The highest cosines are mostly of documents made from one template. What marks two duplicates is
that they are much closer to each other than to the rest. So a pair's score is its similarity less
its documents' mean similarity to their nearest, much as in the CSLS of Conneau et al. (2018).
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import chain, combinations, product
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, Mask
from cosieve_engine.progress import Progress
from cosieve_engine.search.options import SearchOptions
from cosieve_engine.storage.contents import ids_of, located
from cosieve_linking.joins.conditions import Conditions, rules_of
from cosieve_linking.joins.copies import first_copies
from cosieve_linking.joins.nearest import Search, nearest_of
from cosieve_linking.joins.nearest_search import ENOUGH, NOBODY, Nearest
from cosieve_linking.vectors import Vectors
from cosieve_linking.vectors.indexed import IndexVectors

LIKELY = 0.05
"""The least score of a pair that is shown unless more are asked for."""
NEAR_COPY = 0.9
_NEIGHBOURS = 10
_RERANKED = 20
_CROWD = 5
_MOST_COPIES_IN_PAIRS = 5
_RERANKED_TOGETHER = 512

Wordings = Callable[[I64], Iterable[Hashable]]


class Suggestions(NamedTuple):
    """Pairs of documents, best first. One with `copies` stands for a whole group of that size."""

    a: I64
    b: I64
    scores: F64
    similarities: F64
    copies: I64

    def take(self, chosen: I64 | Mask | slice) -> "Suggestions":
        return Suggestions(*(column[chosen] for column in self))  # type: ignore[arg-type]


def suggest(
    vectors: Vectors,
    wordings: Wordings,
    documents: I64,
    is_new: Mask,
    conditions: Conditions,
    threads: int | None,
    progress: Progress,
) -> tuple[Suggestions, list[list[int]]]:
    """The pairs with a new member, and the groups of copies that are too large for pairs."""
    rules = rules_of(vectors.collection, conditions)
    firsts = documents[first_copies(vectors, documents, rules)]
    classes = _Classes(documents, firsts, is_new, wordings)
    originals, crowding = np.unique(firsts), np.zeros(vectors.size)

    def measure(some: I64) -> tuple[Nearest, F64]:
        nearest, blended = _neighbours(vectors, some, originals, conditions, threads, progress)
        crowding[some] = np.sort(blended, axis=1)[:, -_CROWD:].sum(axis=1) / _CROWD
        return nearest, blended

    asking = np.unique(firsts[is_new[documents]])
    nearest, blended = measure(asking)
    is_found = nearest.documents != NOBODY
    ones, others = np.repeat(asking, is_found.sum(axis=1)), nearest.documents[is_found]
    measure(np.setdiff1d(others, asking))
    # A pair that both of its documents found counts once.
    keys = np.minimum(ones, others) * vectors.size + np.maximum(ones, others)
    keys, seen, pairs = np.unique(keys, return_index=True, return_inverse=True)
    a, b = np.divmod(keys, max(vectors.size, 1))
    likeness = np.bincount(pairs, blended[is_found]) / np.bincount(pairs)
    similarities = nearest.scores[is_found][seen]
    if not conditions.different:  # Copies agree in the named fields, so `different` rules them out.
        copied = np.intersect1d(asking, np.fromiter(classes.members, np.int64))
        a, b, whole = np.append(a, copied), np.append(b, copied), np.ones(len(copied))
        likeness, similarities = np.append(likeness, whole), np.append(similarities, whole)
    scores = likeness - (crowding[a] + crowding[b]) / 2
    scores = np.maximum(scores.round(9), _least_scores(similarities))
    found = classes.expanded(Suggestions(a, b, scores, similarities, np.zeros_like(a)))
    return found.take(np.lexsort((found.b, found.a, -found.scores))), classes.copies


def _least_scores(similarities: F64) -> F64:
    """Near-copies in a crowd of their like come last among the likely pairs, but they do come."""
    above = similarities - NEAR_COPY
    return np.where(above >= 0, LIKELY + above / 10, -1).round(9)


class _Classes:
    """Documents with one vector are searched as one, by the first of them."""

    def __init__(self, documents: I64, firsts: I64, is_new: Mask, wordings: Wordings) -> None:
        self._is_new, is_copy = is_new, documents != firsts
        self.members: dict[int, list[int]] = {}
        for copy, first in zip(documents[is_copy].tolist(), firsts[is_copy].tolist(), strict=True):
            self.members.setdefault(first, [first]).append(copy)
        self._worded: dict[int, list[list[int]]] = {}
        """A large class by its wordings, since an equal vector does not make an exact copy."""
        for first, members in self.members.items():
            if len(members) > _MOST_COPIES_IN_PAIRS:
                groups: dict[Hashable, list[int]] = {}
                for member, wording in zip(members, wordings(np.array(members)), strict=True):
                    groups.setdefault(wording, []).append(member)
                self._worded[first] = list(groups.values())

    @property
    def copies(self) -> list[list[int]]:
        groups = chain.from_iterable(self._worded.values())
        return [group for group in groups if len(group) > _MOST_COPIES_IN_PAIRS]

    def expanded(self, found: Suggestions) -> Suggestions:
        copied = np.fromiter(self.members, np.int64)
        has_copies = np.isin(found.a, copied) | np.isin(found.b, copied)
        places = np.flatnonzero(has_copies)
        pairs = [(place, *pair) for place in places.tolist() for pair in self._pairs(found, place)]
        places, a, b, copies, is_late = np.array(pairs, np.int64).reshape(-1, 5).T
        more = found.take(places)._replace(a=np.minimum(a, b), b=np.maximum(a, b), copies=copies)
        more.scores[is_late > 0] = _least_scores(more.similarities[is_late > 0])
        columns: list[Any] = list(map(np.append, found.take(~has_copies), more))
        return Suggestions(*columns)

    def _pairs(self, found: Suggestions, place: int) -> Iterator[tuple[int, int, int, bool]]:
        """With their copies, and whether they come late, so that one class does not fill a page."""
        a, b = int(found.a[place]), int(found.b[place])
        ones, others = self.members.get(a, [a]), self.members.get(b, [b])
        if max(len(ones), len(others)) <= _MOST_COPIES_IN_PAIRS:
            pairs = combinations(ones, 2) if a == b else product(ones, others)
            yield from ((*pair, 0, False) for pair in self._with_a_new(pairs))
        elif a != b:
            yield self._newest(ones), self._newest(others), 0, False
        else:
            for count, (one, other, copies) in enumerate(self._within(self._worded[a])):
                yield one, other, copies, count > 0 and not copies

    def _within(self, groups: list[list[int]]) -> Iterator[tuple[int, int, int]]:
        head = self._newest(groups[0])
        for group in groups:
            if len(group) <= _MOST_COPIES_IN_PAIRS:
                yield from ((*pair, 0) for pair in self._with_a_new(combinations(group, 2)))
            elif self._is_new[group].any():
                yield group[0], self._newest(group[1:]), len(group)
            if group is not groups[0] and self._is_new[[head, *group]].any():
                yield head, self._newest(group), 0

    def _with_a_new(self, pairs: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
        return ((one, other) for one, other in pairs if self._is_new[one] or self._is_new[other])

    def _newest(self, members: list[int]) -> int:
        """The first that is new, or else the first."""
        return members[int(self._is_new[members].argmax())]


def _neighbours(
    vectors: Vectors,
    documents: I64,
    among: I64,
    conditions: Conditions,
    threads: int | None,
    progress: Progress,
) -> tuple[Nearest, F64]:
    """Also their likeness: the cosine, or the second stage's score if that knows more."""
    settings = isinstance(vectors, IndexVectors) and vectors.engine.snapshot.manifest.settings
    reranks = bool(settings and settings.blend and (settings.blend.is_tuned or settings.model))
    search = Search(_RERANKED if reranks else _NEIGHBOURS, effort=ENOUGH, conditions=conditions)
    among = among if len(documents) else among[:0]
    nearest = nearest_of(vectors, documents, among, search, threads, progress)
    if not reranks:
        return nearest, nearest.scores
    blended = np.zeros_like(nearest.scores)
    spans = [slice(n, n + _RERANKED_TOGETHER) for n in range(0, len(documents), _RERANKED_TOGETHER)]
    pieces = ((documents[span], nearest.documents[span]) for span in spans)
    for done, scores in enumerate(vectors.map(_blended, pieces, threads)):
        blended[spans[done]] = scores
        progress("Ranking", done + 1, len(spans))
    return nearest, blended


def _blended(vectors: IndexVectors, piece: tuple[I64, I64]) -> F64:
    engine, snapshot, (documents, nearest) = vectors.engine, vectors.engine.snapshot, piece
    scores = np.zeros(nearest.shape)
    with snapshot:
        shards, numbers = (
            a.reshape(nearest.shape) for a in located(snapshot, nearest.clip(0).ravel())
        )
        for row, id in enumerate(ids_of(snapshot, documents)):
            if size := np.count_nonzero(nearest[row] != NOBODY):
                query = engine.prepare(SearchOptions.model_construct(like=[id]))
                found = shards[row, :size], numbers[row, :size].astype(np.uint32)
                scores[row, :size] = engine.blended(query, *found)
    return scores

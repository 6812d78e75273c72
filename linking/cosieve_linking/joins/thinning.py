"""Which documents to drop as near-copies of kept ones, at several thresholds at once."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, kernel
from cosieve_engine.progress import Progress
from cosieve_linking.joins.blocks import one_by_one
from cosieve_linking.joins.conditions import Conditions, rules_of
from cosieve_linking.joins.copies import first_copies
from cosieve_linking.joins.exact_pairs import exact_matches
from cosieve_linking.joins.nearest import ROUNDING, Search, nearest_of
from cosieve_linking.joins.nearest_search import NOBODY, Rules, pair_obeys
from cosieve_linking.joins.prefix_filter import Matches
from cosieve_linking.vectors import Vectors


class Thinned(NamedTuple):
    """The documents that go under one threshold, each with the one that it goes for."""

    dropped: I64
    kept_for: I64
    similarities: F64


class _Table(NamedTuple):
    """At [t, n]: the document for which the n-th is dropped under threshold t, or NOBODY."""

    kept_for: I64
    similarities: F64


def thin(
    vectors: Vectors,
    documents: I64,
    split: int,
    parts: list[I64],
    thresholds: F64,
    conditions: Conditions,
    threads: int | None,
    progress: Progress,
) -> list[Thinned]:
    """In their order, documents are kept unless one that was kept before is within the threshold.

    If `split` is not 0, those from it on are dropped only for those before it. Only documents of
    one of the `parts` are compared. `thresholds` rise.
    """
    nothing = Thinned(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
    found = [[nothing] for _ in thresholds]
    for part, shown in one_by_one(parts, progress):
        rest, asking = (thresholds, conditions, threads, shown), documents[part[part >= split]]
        table = (
            _against(vectors, asking, documents[part[part < split]], *rest)
            if split
            else _within(vectors, asking, *rest)
        )
        for listed, kept_for, similarities in zip(found, *table, strict=True):
            goes = kept_for != NOBODY
            listed.append(Thinned(asking[goes], kept_for[goes], similarities[goes]))
    return [Thinned(*map(np.concatenate, zip(*listed, strict=True))) for listed in found]


def _within(
    vectors: Vectors,
    documents: I64,
    thresholds: F64,
    conditions: Conditions,
    threads: int | None,
    progress: Progress,
) -> _Table:
    rules = rules_of(vectors.collection, conditions)
    distinct, classes = np.unique(first_copies(vectors, documents, rules), return_inverse=True)
    originals, shape = documents[distinct], (len(thresholds), len(distinct))
    thinned = _Table(np.full(shape, NOBODY), np.zeros(shape))
    wanted = np.full(len(distinct), thresholds[0])
    for matches in exact_matches(vectors, originals, wanted, threads, progress):
        _drop(matches, originals, rules, thresholds, thinned, wanted)
    # An exact copy goes for what its first goes for, or else for that first.
    kept_for, similarities = thinned.kept_for[:, classes], thinned.similarities[:, classes]
    goes_for_first = (kept_for == NOBODY) & (distinct[classes] != np.arange(len(documents)))
    kept_for, similarities[goes_for_first] = np.where(goes_for_first, classes, kept_for), 1.0
    return _Table(np.where(kept_for == NOBODY, NOBODY, originals[kept_for]), similarities)


def _against(
    vectors: Vectors,
    documents: I64,
    others: I64,
    thresholds: F64,
    conditions: Conditions,
    threads: int | None,
    progress: Progress,
) -> _Table:
    both = np.append(others, documents)
    firsts = first_copies(vectors, both, rules_of(vectors.collection, conditions))
    originals, firsts = both[np.unique(firsts[: len(others)])], firsts[len(others) :]
    is_copy, search = firsts < len(others), Search(1, thresholds[0], conditions=conditions)
    nearest = nearest_of(vectors, documents[~is_copy], originals, search, threads, progress)
    best, scores = both[firsts], np.ones(len(documents))
    best[~is_copy], scores[~is_copy] = nearest.documents[:, 0], nearest.scores[:, 0]
    is_dropped = scores >= thresholds[:, None] - ROUNDING
    return _Table(np.where(is_dropped, best, NOBODY), scores * is_dropped)


@kernel
def _drop(
    matches: Matches, documents: I64, rules: Rules, thresholds: F64, thinned: _Table, wanted: F64
) -> None:
    """Also raises `wanted` to the lowest threshold under which a document is still kept."""
    for i, score in enumerate(matches.scores):
        row, other = matches.rows[i], matches.others[i]
        if not pair_obeys(rules, documents[row], documents[other]):
            continue
        wanted[other] = 2.0
        for t in range(len(thresholds) - 1, -1, -1):
            is_within = thinned.kept_for[t, row] == NOBODY and score >= thresholds[t] - ROUNDING
            if is_within and score > thinned.similarities[t, other]:
                thinned.kept_for[t, other], thinned.similarities[t, other] = row, min(score, 1.0)
            if thinned.kept_for[t, other] == NOBODY:
                wanted[other] = thresholds[t]

"""Every pair of documents that is at least so alike, and the groups that such pairs form."""

from collections.abc import Iterator

import numpy as np

from cosieve_engine.compiled.jit import I64, inline, kernel
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.progress import Progress
from cosieve_linking.joins.exact_pairs import exact_matches
from cosieve_linking.joins.lsi_pairs import LsiMatcher
from cosieve_linking.joins.prefix_filter import Matches
from cosieve_linking.options import PairsOptions
from cosieve_linking.vectors import Vectors


class PairFinder:
    def __init__(self, vectors: Vectors, options: PairsOptions, progress: Progress) -> None:
        self._vectors, self._options, self._progress = vectors, options, progress
        if options.lsi and not vectors.is_local:
            raise InvalidRequest("lsi", "runs on one machine, not on a cluster")
        self._lsi = (
            LsiMatcher(vectors, options.lsi, options.threshold, options.seed)
            if options.lsi
            else None
        )

    @property
    def estimated_recall(self) -> float | None:
        """1 unless `lsi` is given. None if the documents sampled for the estimate had no pair."""
        return self._lsi.estimated_recall if self._lsi else 1.0

    def connected(self) -> tuple[I64, I64]:
        """The documents that have a pair, and for each the first that a chain leads it to."""
        roots = np.arange(self._vectors.size)
        for matches in self.matches():
            _join(roots, matches.rows, matches.others)
        _flatten(roots)
        members = np.flatnonzero(np.bincount(roots)[roots] > 1)
        return members, roots[members]

    def matches(self) -> Iterator[Matches]:
        if self._lsi:
            return self._lsi.matches(self._progress)
        options, size = self._options, self._vectors.size
        every, thresholds = np.arange(size), np.full(size, options.threshold)
        return exact_matches(self._vectors, every, thresholds, options.threads, self._progress)


@inline
def _root(parents: I64, member: int) -> int:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@kernel
def _join(parents: I64, rows: I64, others: I64) -> None:
    for i in range(len(rows)):
        one, other = _root(parents, rows[i]), _root(parents, others[i])
        parents[max(one, other)] = min(one, other)


@kernel
def _flatten(parents: I64) -> None:
    for member in range(len(parents)):
        parents[member] = _root(parents, member)

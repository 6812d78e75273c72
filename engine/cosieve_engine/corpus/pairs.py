"""Every pair of documents that is at least so alike, and the groups that such pairs form."""

from collections.abc import Iterator

import numpy as np

from cosieve_engine.compiled.jit import I64, inline, kernel
from cosieve_engine.corpus.exact_pairs import exact_matches
from cosieve_engine.corpus.lsi_pairs import LsiMatcher
from cosieve_engine.corpus.options import PairsOptions
from cosieve_engine.corpus.prefix_filter import Matches
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.progress import Progress
from cosieve_engine.search.engine import Engine


class PairFinder:
    def __init__(self, engine: Engine, options: PairsOptions, progress: Progress) -> None:
        self._engine, self._options, self._progress = engine, options, progress
        if options.lsi and not engine.is_local:
            raise InvalidRequest("lsi", "runs on one machine, not on a cluster")
        self._lsi = (
            LsiMatcher(engine.snapshot, options.lsi, options.threshold, options.seed)
            if options.lsi
            else None
        )

    @property
    def estimated_recall(self) -> float | None:
        """1 unless `lsi` is given. None if the documents sampled for the estimate had no pair."""
        return self._lsi.estimated_recall if self._lsi else 1.0

    def connected(self) -> tuple[I64, I64]:
        """The documents that have a pair, and for each the first that a chain leads it to."""
        roots = np.arange(self._engine.snapshot.size)
        for matches in self.matches():
            _join(roots, matches.rows, matches.others)
        _flatten(roots)
        members = np.flatnonzero(np.bincount(roots)[roots] > 1)
        return members, roots[members]

    def matches(self) -> Iterator[Matches]:
        if self._lsi:
            return self._lsi.matches(self._progress)
        options, size = self._options, self._engine.snapshot.size
        every, thresholds = np.arange(size), np.full(size, options.threshold)
        return exact_matches(self._engine, every, thresholds, options.threads, self._progress)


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

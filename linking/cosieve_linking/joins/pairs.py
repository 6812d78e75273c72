"""Every pair of documents that is at least so alike, and the groups that such pairs form."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.progress import Progress
from cosieve_linking.joins.components import Components
from cosieve_linking.joins.division import Division, Wanted, divide
from cosieve_linking.joins.exact_pairs import matches_in_parts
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
        if self._lsi:
            return self._lsi.estimated_recall
        return self._options.recall if self._division.bands else 1.0

    def connected(self) -> tuple[I64, I64]:
        """The documents that have a pair, and for each the first that a chain leads it to."""
        components = Components(self._vectors.size)
        for matches in self.matches():
            components.join(matches.rows, matches.others)
        return components.connected()

    def matches(self) -> Iterator[Matches]:
        if self._lsi:
            return self._lsi.matches(self._progress)
        rest = self._options.threshold, self._options.threads, self._progress
        return matches_in_parts(self._vectors, self._division.parts, *rest)

    @cached_property
    def _division(self) -> Division:
        options, every = self._options, np.arange(self._vectors.size)
        wanted = Wanted(options.threshold, options.recall)
        return divide(self._vectors, every, wanted, options.threads, self._progress)

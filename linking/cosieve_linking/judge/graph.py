"""Pairs as the edges of a graph, with the sums and maxima that the judge takes over them."""

from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, Mask
from cosieve_linking.joins.keys import pair_keys

ABSENT = -1


class Graph(NamedTuple):
    """The pairs are in order, with `a` before `b`. The first `lefts` nodes are the first list."""

    a: I64
    b: I64
    size: int
    lefts: int | None = None

    def take(self, chosen: I64 | Mask) -> "Graph":
        return self._replace(a=self.a[chosen], b=self.b[chosen])

    def rows(self) -> I64:
        """The nodes that have a pair."""
        return np.union1d(self.a, self.b)

    def find(self, ones: I64, others: I64) -> I64:
        """The number of each pair, or ABSENT."""
        keys, wanted = self.keys(self.a, self.b), self.keys(ones, others)
        places = keys.searchsorted(wanted)
        is_found = (np.append(keys, ABSENT)[places] == wanted) & (wanted >= 0)
        return np.where(is_found & (np.maximum(ones, others) < self.size), places, ABSENT)

    def keys(self, ones: I64, others: I64) -> I64:
        return pair_keys(ones, others, self.size)

    def sums(self, values: Any) -> F64:
        """For each node, over its pairs."""
        return np.add(
            *(np.bincount(end, values, self.size) for end in (self.a, self.b)), dtype=float
        )

    def maxima(self, values: Any, least: float) -> F64:
        best, values = np.full(self.size, float(least)), np.asarray(values, np.float64)
        np.maximum.at(best, self.a, values)
        np.maximum.at(best, self.b, values)
        return best

    def rivals(self, values: Any, least: float) -> tuple[F64, F64]:
        """For each pair, the best value among the other pairs of its `a`, and of its `b`."""
        ends, values = np.append(self.a, self.b), np.tile(np.asarray(values, np.float64), 2)
        best = self.maxima(values[: len(self.a)], least)
        is_best, second = values == best[ends], np.full(self.size, float(least))
        np.maximum.at(second, ends[~is_best], values[~is_best])
        is_tied = np.bincount(ends[is_best], minlength=self.size) > 1
        of_a, of_b = np.where(is_best & ~is_tied[ends], second[ends], best[ends]).reshape(2, -1)
        return of_a, of_b

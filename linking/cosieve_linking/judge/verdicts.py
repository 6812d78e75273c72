"""A person's answers about pairs of rows, and what follows from them."""

from collections.abc import Mapping

import numpy as np

from cosieve_engine.compiled.jit import F64, I8, I64
from cosieve_linking.judge.graph import Graph
from cosieve_linking.judge.groups import SETTLED_APART, SETTLED_SAME, groups_of

SAME, OPEN, DIFFERENT = 1, 0, -1
WHY_OF_A_VERDICT = "settled by a verdict"


class Verdicts:
    """If x is y and y is z, then x is z, unless a verdict says otherwise."""

    def __init__(self, size: int, answers: Mapping[tuple[int, int], bool] | None = None) -> None:
        """`answers` says for pairs of rows, the lower first, whether they are the same."""
        pairs = np.array(list(answers or ()), np.int64).reshape(-1, 2)
        self.pairs = Graph(pairs[:, 0].copy(), pairs[:, 1].copy(), size)
        self.are_same = np.fromiter((answers or {}).values(), np.bool_)
        self.groups = groups_of(self.pairs, self.as_confidences()) if answers else np.arange(size)
        """For each row, a number that it shares with those that are settled to be the same."""

    def __len__(self) -> int:
        return len(self.are_same)

    def as_confidences(self) -> F64:
        return np.where(self.are_same, SETTLED_SAME, SETTLED_APART)

    def on(self, a: I64, b: I64) -> I8:
        """SAME, DIFFERENT or OPEN, for each of these pairs."""
        said = np.zeros(len(a), np.int8)
        if len(self):
            keys, groups, same = self.pairs.keys, self.groups, self.pairs.take(self.are_same)
            apart = self.pairs.take(~self.are_same)
            between = keys(groups[a], groups[b])
            said[np.isin(between, keys(groups[apart.a], groups[apart.b]))] = DIFFERENT
            said[(groups[a] == groups[b]) | np.isin(keys(a, b), keys(same.a, same.b))] = SAME
        return said

    def contradicted(self) -> Graph:
        """The pairs that were called the same, and that other verdicts keep apart."""
        return self.pairs.take(
            self.are_same & (self.groups[self.pairs.a] != self.groups[self.pairs.b])
        )

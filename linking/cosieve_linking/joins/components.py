"""The groups that chains of pairs connect."""

import numpy as np

from cosieve_engine.compiled.jit import I64, inline, kernel


class Components:
    def __init__(self, size: int) -> None:
        self._parents = np.arange(size)

    def join(self, ones: I64, others: I64) -> None:
        _join(self._parents, np.ascontiguousarray(ones), np.ascontiguousarray(others))

    def connected(self) -> tuple[I64, I64]:
        """The members that have a pair, and for each the first that a chain leads it to."""
        roots = self._parents
        _flatten(roots)
        members = np.flatnonzero(np.bincount(roots)[roots] > 1)
        return members, roots[members]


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

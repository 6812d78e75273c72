"""From pairs of originals to pairs of documents, without a flood of pairs among copies."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import chain, combinations, product
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import I64, Mask

_MOST_COPIES_IN_PAIRS = 5

Wordings = Callable[[I64], Iterable[Hashable]]


class Expanded(NamedTuple):
    """Pairs of documents. One with `copies` stands for a whole group of that size."""

    a: I64
    b: I64
    copies: I64
    are_late: Mask
    """Such pairs go to the end, so that one class does not fill a page."""


class CopyClasses:
    """Documents that are searched as one, by the first of them, their original."""

    def __init__(
        self, documents: I64, firsts: I64, is_new: Mask, wordings: Wordings | None = None
    ) -> None:
        """Without `wordings`, the members of a class are exact copies."""
        self._is_new, is_copy = is_new, documents != firsts
        self.members: dict[int, list[int]] = {}
        for copy, first in zip(documents[is_copy].tolist(), firsts[is_copy].tolist(), strict=True):
            self.members.setdefault(first, [first]).append(copy)
        self._worded = {
            first: by_wording(members, wordings) if wordings else [members]
            for first, members in self.members.items()
            if len(members) > _MOST_COPIES_IN_PAIRS
        }

    @property
    def copied(self) -> I64:
        """The originals that have a copy."""
        return np.fromiter(self.members, np.int64)

    @property
    def copies(self) -> list[list[int]]:
        """The groups of exact copies that are too large for pairs."""
        groups = chain.from_iterable(self._worded.values())
        return [group for group in groups if len(group) > _MOST_COPIES_IN_PAIRS]

    def expanded(self, a: I64, b: I64) -> Expanded:
        """An original that is paired with itself stands for the pairs within its class."""
        has_copies = np.isin(a, self.copied) | np.isin(b, self.copied)
        plain = np.flatnonzero(~has_copies & (self._is_new[a] | self._is_new[b]))
        ends = zip(a[has_copies].tolist(), b[has_copies].tolist(), strict=True)
        more = [pair for one, other in ends for pair in self._pairs(one, other)]
        columns = np.stack([a[plain], b[plain], 0 * plain, 0 * plain])
        a, b, copies, late = np.hstack([columns, np.array(more, np.int64).reshape(-1, 4).T])
        return Expanded(np.minimum(a, b), np.maximum(a, b), copies, late > 0)

    def _pairs(self, a: int, b: int) -> Iterator[tuple[int, int, int, bool]]:
        ones, others = self.members.get(a, [a]), self.members.get(b, [b])
        if max(len(ones), len(others)) <= _MOST_COPIES_IN_PAIRS:
            pairs = combinations(ones, 2) if a == b else product(ones, others)
            yield from ((*pair, 0, False) for pair in self._with_a_new(pairs))
        elif a != b:
            newest = [(self._newest(ones), self._newest(others))]
            yield from ((*pair, 0, False) for pair in self._with_a_new(newest))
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


def by_wording(members: list[int], wordings: Wordings) -> list[list[int]]:
    """An equal vector does not make an exact copy."""
    groups: dict[Hashable, list[int]] = {}
    for member, wording in zip(members, wordings(np.array(members)), strict=True):
        groups.setdefault(wording, []).append(member)
    return list(groups.values())

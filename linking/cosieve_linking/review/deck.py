"""A job's pairs in three piles: to check, sure and settled."""

import threading
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from cosieve_engine.compiled.jit import I64, Mask
from cosieve_linking.joins.keys import pair_keys
from cosieve_linking.judge.evidence import SURE
from cosieve_linking.judge.graph import ABSENT
from cosieve_linking.judge.judgment import Judge
from cosieve_linking.judge.verdicts import OPEN, SAME
from cosieve_linking.review.names import Names
from cosieve_sources.verdict_file import Answer

Pile = Literal["check", "sure", "settled"]
Card = dict[str, Any]

_AHEAD = 6  # So that the page can go on while the judge learns.
_UNSEEN = -1


class Deck:
    def __init__(self, judge: Judge, names: Names) -> None:
        self.judge, self.names = judge, names
        self._conflicts = np.full(len(judge.evidence.log_odds), _UNSEEN, np.int8)
        self._lock = threading.RLock()
        self._last: tuple[object, Standing] | None = None

    def dealt(
        self,
        answers: Sequence[Answer],
        pile: Pile,
        seen: Collection[tuple[str, str]],
        describe: Callable[[int], Any],
        is_present: Mask | None = None,
    ) -> dict[str, Any]:
        """The size of each pile, and the next cards of one, but for those that were `seen`."""
        with self._lock:
            standing = self.standing(answers, is_present)
            cards = standing.cards(pile, seen)
            for card in cards:
                card["documents"] = list(map(describe, card.pop("rows")))
            return {"counts": standing.counts, "cards": cards}

    def standing(self, answers: Sequence[Answer], is_present: Mask | None = None) -> "Standing":
        is_present = self.names.can_be_named & (True if is_present is None else is_present)
        inputs = tuple(answers), is_present.tobytes()
        with self._lock:
            if not self._last or self._last[0] != inputs:
                self._last = inputs, Standing(self, answers, is_present)
            return self._last[1]

    @cached_property
    def rows_at_stake(self) -> I64:
        """Those that have a copy, or a pair that verdicts could bring onto a pile."""
        evidence = self.judge.evidence
        paired = evidence.graph.take(
            evidence.are_worth_a_check(np.add(evidence.log_odds, 6, dtype=float))
        ).rows()
        nodes, sizes = np.unique(evidence.node_of, return_counts=True)
        return np.flatnonzero(np.isin(evidence.node_of, np.append(paired, nodes[sizes > 1])))

    def have_a_conflict(self, pairs: I64) -> Mask:
        """For pairs of the graph. Each is looked at only once."""
        evidence, new = self.judge.evidence, pairs[self._conflicts[pairs] == _UNSEEN]
        a, b = (evidence.first_rows[end[new]] for end in evidence.graph[:2])
        found = evidence.findings(a, b, np.ones(len(new), np.bool_))
        self._conflicts[new] = [bool(finding.conflict) for finding in found]
        return np.asarray(self._conflicts[pairs] > 0)


class Standing:
    """The piles under one set of answers. A group of exact copies is one card."""

    def __init__(self, deck: Deck, answers: Sequence[Answer], is_present: Mask) -> None:
        self._names, self._is_present = deck.names, is_present
        self.verdicts, self._bereft = deck.names.settled(answers)
        judgment = self.judgment = deck.judge.judgment(self.verdicts)
        evidence, graph = judgment.evidence, judgment.evidence.graph
        self._present = np.flatnonzero(is_present & (evidence.node_of != ABSENT))
        self._row_of = np.full(graph.size, ABSENT)
        self._row_of[evidence.node_of[self._present[::-1]]] = self._present[::-1]
        self._a, self._b = self._row_of[graph.a], self._row_of[graph.b]
        is_there = (self._a != ABSENT) & (self._b != ABSENT)
        is_listed = is_there & evidence.are_worth_a_check(judgment.log_odds)
        is_open = judgment.are_open()
        pairs = np.flatnonzero(is_listed & is_open)
        if graph.lefts is not None:  # Of a left row's partners, only the best matters.
            pairs = pairs[np.lexsort((-judgment.log_odds[pairs], graph.a[pairs]))]
            pairs = pairs[np.unique(graph.a[pairs], return_index=True)[1]]
        confidences = judgment.confidences(self._a[pairs], self._b[pairs])
        likely = pairs[confidences >= SURE]
        self._sure = likely[~deck.have_a_conflict(likely)]
        self._to_check = np.zeros(len(graph.a), np.bool_)
        self._to_check[np.setdiff1d(pairs, self._sure)] = True
        self._settled = self._settled_pairs(np.flatnonzero(is_listed & ~is_open))
        open_groups = sum(not self._is_settled(group) for group in self._copies)
        self.counts = {
            "check": int(self._to_check.sum()),
            "likely": int(np.count_nonzero(confidences >= 0.5) + self.verdicts.are_same.sum()),
            "sure": len(self._sure) + open_groups,
            "settled": len(self._settled) + len(self._copies) - open_groups,
        }

    def cards(self, pile: Pile, seen: Collection[tuple[str, str]]) -> list[Card]:
        find, size = self._names.row_of, len(self._is_present)
        ends = ((find(0, a), find(1, b)) for a, b in seen)
        passed = {(min(a, b), max(a, b)) for a, b in ends if a is not None and b is not None}
        groups = [] if pile == "check" else self._copies
        groups = [g for g in groups if self._is_settled(g) == (pile == "settled")]
        groups = [group for group in groups if (group[0], group[1]) not in passed]
        if pile == "settled":
            pairs = [pair for pair in self._settled if pair not in passed]
        else:
            keys = pair_keys(self._a, self._b, size)
            is_new = ~np.isin(keys, [a * size + b for a, b in passed])
            pairs = self._questions(is_new) if pile == "check" else self._sample(is_new)
        # Groups take turns with pairs, so that neither hides the other.
        groups = groups[: _AHEAD // 2 if pairs else _AHEAD]
        rows = [*pairs[: _AHEAD - len(groups)], *groups]
        return self._as_cards(rows[::2] + rows[1::2])

    def are_settled(self, lines: Sequence[tuple[str, str, int]]) -> list[bool]:
        """For lines of `duplicates`: two ids, and the number of copies that they stand for."""
        rows = np.array([[self._names.row_of(0, id) for id in line[:2]] for line in lines])
        groups = {row: group for group in self._copies for row in group}
        said = self.verdicts.on(rows[:, 0], rows[:, 1]).tolist()
        return [
            self._is_settled(groups[a]) if line[2] and b in groups.get(a, ()) else verdict != OPEN
            for line, (a, b), verdict in zip(lines, rows.tolist(), said, strict=True)
        ]

    def _questions(self, is_new: Mask) -> list[tuple[int, int]]:
        node_of = self.judgment.evidence.node_of
        asked = self.judgment.questions(_AHEAD, self._to_check & is_new)
        return list(zip(*(self._row_of[node_of[end]].tolist() for end in asked), strict=True))

    def _sample(self, is_new: Mask) -> list[tuple[int, int]]:
        """A fair one, in an order that does not change from one answer to the next."""
        pairs = self._sure[is_new[self._sure]]
        pairs = pairs[np.argsort(pairs * 0.6180339887 % 1)[:_AHEAD]]
        return list(zip(self._a[pairs].tolist(), self._b[pairs].tolist(), strict=True))

    def _settled_pairs(self, closed: I64) -> list[tuple[int, int]]:
        """Those with a verdict, the newest first, and then those that follow from them."""
        node_of, given = self.judgment.evidence.node_of, self.verdicts.pairs
        given = given.take(self._is_present[given.a] & self._is_present[given.b])
        given = given.take((node_of[given.a] != node_of[given.b]) | (node_of[given.a] == ABSENT))
        a, b = np.sort([self._a[closed], self._b[closed]], axis=0)
        follows = self.verdicts.on(a, b) != OPEN
        ends = np.append(given.a[::-1], a[follows]), np.append(given.b[::-1], b[follows])
        return list(dict.fromkeys(zip(ends[0].tolist(), ends[1].tolist(), strict=True)))

    @cached_property
    def _copies(self) -> list[list[int]]:
        """The largest groups first. Between two lists, copies within one are of no interest."""
        evidence = self.judgment.evidence
        nodes, groups = evidence.node_of[self._present], dict[int, list[int]]()
        has_copies = (np.bincount(nodes, minlength=1)[nodes] > 1) & (evidence.graph.lefts is None)
        for node, row in zip(
            nodes[has_copies].tolist(), self._present[has_copies].tolist(), strict=True
        ):
            groups.setdefault(node, []).append(row)
        return sorted(groups.values(), key=len, reverse=True)

    @cached_property
    def _judged_as_copies(self) -> set[int]:
        node_of, pairs = self.judgment.evidence.node_of, self.verdicts.pairs
        return {*pairs.take(node_of[pairs.a] == node_of[pairs.b]).rows().tolist(), *self._bereft}

    def _is_settled(self, group: list[int]) -> bool:
        return self._judged_as_copies.issuperset(group)

    def _as_cards(self, rows: Sequence[Sequence[int]]) -> list[Card]:
        a, b = np.array([some[:2] for some in rows], np.int64).reshape(-1, 2).T.copy()
        ids, given = self._names.ids, self.verdicts.pairs
        are_given = np.isin(given.keys(a, b), given.keys(given.a, given.b)).tolist()
        facts = rows, self.judgment.decided(a, b), self.verdicts.on(a, b).tolist(), are_given
        return [
            decided._asdict()
            | {"a": ids[some[0]], "b": ids[some[1]], "rows": some[:2]}
            | {"members": [ids[row] for row in some] if len(some) > 2 else []}
            | {"verdict": ("same" if said == SAME else "different") if is_given else None}
            | ({"why": "it follows from other verdicts"} if said != OPEN and not is_given else {})
            for some, decided, said, is_given in zip(*facts, strict=True)
        ]

"""From the evidence and the verdicts to confidences, groups, decisions and the next questions."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, F64, I8, I64, Mask
from cosieve_linking.judge.evidence import SURE, WORTH_A_CHECK, Evidence
from cosieve_linking.judge.graph import ABSENT, Graph
from cosieve_linking.judge.groups import SETTLED_SAME, groups_of
from cosieve_linking.judge.learning import Lesson, learn, most_instructive
from cosieve_linking.judge.model import probability
from cosieve_linking.judge.verdicts import DIFFERENT, OPEN, SAME, WHY_OF_A_VERDICT, Verdicts

_AMBIGUOUS = 0.55
_IN_DOUBT = -11  # Log odds. Verdicts do not move a pair that lies lower.
_MOST_IN_DOUBT = 300_000
_ASKED_FROM = 2000


Decision = Literal["same", "check", "different"]


class Decided(NamedTuple):
    confidence: float
    decision: Decision
    why: str


def sure(confidence: float, why: str) -> Decided:
    """Likely pairs without a conflict are wrong far less often than other likely pairs."""
    return Decided(min(round(1 - (1 - confidence) / 4, 4), 0.9999), "same", why)


_BY_VERDICT = {
    SAME: Decided(1.0, "same", WHY_OF_A_VERDICT),
    DIFFERENT: Decided(0.0, "different", WHY_OF_A_VERDICT),
}
_COPIES = Decided(1.0, "same", "exact copies")
_PARTED = "exact copies, but a verdict keeps their groups apart"


class Judge:
    """It keeps what does not change from one verdict to the next."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence

    @cached_property
    def in_doubt(self) -> tuple[I64, F32]:
        """The pairs that verdicts can move, and their features."""
        log_odds = self.evidence.log_odds
        pairs = np.flatnonzero(log_odds > _IN_DOUBT)
        pairs = np.sort(pairs[np.abs(log_odds[pairs]).argsort()[:_MOST_IN_DOUBT]])
        shifts = np.column_stack([np.full(len(pairs), 2.5), 0.3 * log_odds[pairs]])
        if not len(pairs):
            return pairs, shifts
        return pairs, np.hstack([shifts, self.evidence.features(pairs)], dtype=np.float32)

    def judgment(self, verdicts: Verdicts) -> "Judgment":
        return Judgment(self, verdicts)


class Judgment:
    """Within one table, two rows have a confidence of 0.5 or more just if they share a group."""

    def __init__(self, judge: Judge, verdicts: Verdicts) -> None:
        self._judge, self.evidence, self.verdicts = judge, judge.evidence, verdicts
        self.log_odds = self.evidence.log_odds.astype(np.float64)
        """For the pairs of the evidence, with what the verdicts have taught."""
        if len(verdicts):
            pairs, features = judge.in_doubt
            self.log_odds[pairs] += features @ self._lesson.weights.astype(np.float32)

    @cached_property
    def groups(self) -> I64:
        """For each row, a number that those of its group share."""
        graph, verdicts = self.evidence.graph, self.verdicts
        # A row with a verdict gets its own node, since the verdict may part it from its copies.
        old, rows = self.evidence.node_of, verdicts.pairs.rows()
        rows = np.union1d(rows, np.flatnonzero(old == ABSENT))
        nodes = old.copy()
        nodes[rows] = graph.size + np.arange(len(rows))
        tied = rows[old[rows] != ABSENT]
        a = np.concatenate([nodes[verdicts.pairs.a], nodes[tied], graph.a])
        b = np.concatenate([nodes[verdicts.pairs.b], old[tied], graph.b])
        parts = verdicts.as_confidences(), np.full(len(tied), SETTLED_SAME), self._probabilities
        return groups_of(Graph(a, b, graph.size + len(rows)), np.concatenate(parts))[nodes]

    def confidences(self, a: I64, b: I64, least: float = 0.0) -> F64:
        """For pairs of rows. With `least`, those that lie below it need not be right."""
        return self._weighed(a, b, least)[0]

    def _weighed(self, a: I64, b: I64, least: float) -> tuple[F64, I8, Mask]:
        """The confidences, what the verdicts say, and which pairs are ambiguous."""
        evidence, ends = self.evidence, (self.evidence.node_of[a], self.evidence.node_of[b])
        pairs = evidence.graph.find(*ends)
        found = np.append(self._probabilities, 0.0)[pairs]
        is_grouped = np.zeros(len(a), np.bool_)
        if evidence.graph.lefts is None:
            is_grouped = self.groups[a] == self.groups[b]
            by_group = 0.5 + 0.39 * self._ties[ends[0]] * self._ties[ends[1]]
            found = np.where(is_grouped, np.maximum(found, by_group), found)
            found[~is_grouped & (found >= 0.5)] = 0.45
        are_ambiguous = np.append(evidence.are_ambiguous, False)[pairs]
        found = np.where(are_ambiguous, np.minimum(found, _AMBIGUOUS), found)
        is_unknown = (pairs == ABSENT) & ~is_grouped & (ends[0] != ends[1]) & (least < 0.5)
        if is_unknown.any():
            found[is_unknown] = probability(evidence.log_odds_of(a[is_unknown], b[is_unknown]))
        are_copies = (ends[0] == ends[1]) & (ends[0] != ABSENT)
        found[are_copies] = np.where(is_grouped[are_copies], 1.0, 0.45)
        said = self.verdicts.on(a, b)
        return np.where(said == OPEN, found, said == SAME), said, are_ambiguous

    def decided(self, a: I64, b: I64) -> Iterator[Decided]:
        """For pairs of rows."""
        evidence = self.evidence
        confidences, said, are_ambiguous = self._weighed(a, b, 0.0)
        are_copies = evidence.node_of[a] == evidence.node_of[b]
        is_open = (said == OPEN) & ~are_copies
        findings = evidence.findings(a[is_open], b[is_open], confidences[is_open] >= SURE)
        shown = np.minimum(np.floor(confidences * 1e4) / 1e4, 0.9999)
        facts = (some.tolist() for some in (shown, said, are_copies, are_ambiguous))
        for confidence, verdict, is_copy, is_ambiguous in zip(*facts, strict=True):
            if verdict != OPEN:
                yield _BY_VERDICT[verdict]
            elif is_copy:
                yield _COPIES if confidence >= SURE else Decided(confidence, "check", _PARTED)
            else:
                conflict, why = next(findings)
                why += "; another row fits as well" * is_ambiguous
                if confidence >= SURE and not conflict:
                    yield sure(confidence, why)
                elif confidence >= WORTH_A_CHECK or not evidence.may_rule_out:
                    yield Decided(confidence, "check", why)
                else:
                    yield Decided(confidence, "different", why)

    def questions(self, count: int, may_be_asked: Mask | None = None) -> tuple[I64, I64]:
        """The pairs of rows whose verdicts would teach the most, of those in the evidence."""
        (pairs, features), graph = self._judge.in_doubt, self.evidence.graph
        is_open = self.are_open() if may_be_asked is None else self.are_open() & may_be_asked
        # Between two lists, a left row's best partner is the one that matters.
        best = graph.maxima(np.where(is_open, self.log_odds, -99), -99)[graph.a]
        is_late = (self.log_odds < best - 1) & (graph.lefts is not None)
        order = np.flatnonzero(is_open)
        order = order[np.lexsort((np.abs(self.log_odds[order]), is_late[order]))]
        pool = order[~is_late[order] & np.isin(order, pairs)][: max(_ASKED_FROM, 2 * count)]
        of_pool = features[pairs.searchsorted(pool)], self.log_odds[pool].astype(np.float32)
        chosen = pool[most_instructive(*of_pool, self._lesson, graph.a[pool], graph.b[pool], count)]
        chosen = np.append(chosen, order[~np.isin(order, chosen)])[:count]
        return self.evidence.first_rows[graph.a[chosen]], self.evidence.first_rows[graph.b[chosen]]

    def are_open(self) -> Mask:
        """For the graph's pairs. A verdict on a row is one on its exact copies too."""
        graph, node_of, verdicts = self.evidence.graph, self.evidence.node_of, self.verdicts
        ends = node_of[verdicts.pairs.a].tolist(), node_of[verdicts.pairs.b].tolist()
        answers = zip(*ends, verdicts.are_same.tolist(), strict=True)
        of_nodes = {(min(a, b), max(a, b)): s for a, b, s in answers if a != b and min(a, b) >= 0}
        is_open = Verdicts(graph.size, of_nodes).on(graph.a, graph.b) == OPEN
        if graph.lefts is not None:
            is_open &= ~np.isin(graph.a, node_of[verdicts.pairs.a[verdicts.are_same]])
        return np.asarray(is_open)

    @cached_property
    def _lesson(self) -> Lesson:
        (pairs, features), evidence = self._judge.in_doubt, self.evidence
        judged = evidence.graph.find(*(evidence.node_of[end] for end in self.verdicts.pairs[:2]))
        teaches = np.isin(judged, pairs)
        judged, are_same = judged[teaches], self.verdicts.are_same[teaches]
        return learn(features[pairs.searchsorted(judged)], evidence.log_odds[judged], are_same)

    @cached_property
    def _probabilities(self) -> F64:
        return np.minimum(probability(self.log_odds), 1 - 1e-12)  # type: ignore[no-any-return]

    @cached_property
    def _ties(self) -> F64:
        """For each node, the mean confidence of its pairs within its group."""
        graph, groups = self.evidence.graph, self.groups[self.evidence.first_rows]
        is_inside = groups[graph.a] == groups[graph.b]
        totals = graph.sums(self._probabilities * is_inside)
        return np.append(totals / np.maximum(graph.sums(is_inside), 1), 0)

"""Which pairs `duplicates` lists, and in what order."""

from collections.abc import Iterable

import numpy as np

from cosieve_engine.compiled.jit import I64, Mask
from cosieve_linking.joins.copy_classes import CopyClasses
from cosieve_linking.joins.grouping import Grouped
from cosieve_linking.joins.suggestions import Suggestions
from cosieve_linking.judge.evidence import SURE
from cosieve_linking.judge.graph import ABSENT
from cosieve_linking.judge.judgment import Decided, Judgment
from cosieve_linking.judge.verdicts import OPEN
from cosieve_linking.known import Settled

_LARGEST_WHOLE_GROUP = 300
"""In a larger group, only the pairs that were compared are listed."""


def judged_pairs(
    judgment: Judgment, is_new: Mask, may_copies_pair: bool, are_all_wanted: bool
) -> tuple[Suggestions, list[list[int]]]:
    """The pairs that are worth a check, and all within a group. They have no figures yet."""
    evidence = judgment.evidence
    graph, first_rows = evidence.graph, evidence.first_rows
    rows = np.flatnonzero(evidence.node_of != ABSENT)
    classes = CopyClasses(rows, first_rows[evidence.node_of[rows]], is_new)
    is_wanted = evidence.are_worth_a_check(judgment.log_odds) | are_all_wanted
    keys = [graph.keys(*graph.take(is_wanted)[:2])]
    keys += [graph.keys(*pairs) for pairs in _within_groups(judgment.groups[first_rows])]
    a, b = first_rows[np.stack(np.divmod(np.unique(np.concatenate(keys)), max(graph.size, 1)))]
    if may_copies_pair:
        a, b = np.append(a, classes.copied), np.append(b, classes.copied)
    a, b, copies, _ = classes.expanded(a, b)
    return Suggestions(a, b, np.zeros(len(a)), np.zeros(len(a)), copies), classes.copies


def by_confidence(
    pairs: Suggestions, judgment: Judgment, limit: int | None
) -> tuple[Suggestions, list[Decided]]:
    """Deciding can raise the confidence of a likely pair, so all of those are decided first."""
    confidences = judgment.confidences(pairs.a, pairs.b)
    wanted = limit and max(limit, np.count_nonzero(confidences >= SURE))
    pairs = pairs.take(np.lexsort((pairs.b, pairs.a, -confidences))[:wanted])
    decided = list(judgment.decided(pairs.a, pairs.b))
    order = np.argsort([-some.confidence for some in decided], kind="stable")[:limit]
    return pairs.take(order), [decided[place] for place in order.tolist()]


def judged_groups(pairs: Suggestions, groups: I64) -> list[Grouped]:
    """The judge's groups that have one of the pairs, in the order of these."""
    scores: dict[int, float] = {}
    inside = pairs.take(groups[pairs.a] == groups[pairs.b])
    for group, score in zip(groups[inside.a].tolist(), inside.scores.tolist(), strict=True):
        scores[group] = max(score, scores.get(group, score))
    members: dict[int, list[int]] = {group: [] for group in scores}
    for row in np.flatnonzero(np.isin(groups, list(scores))).tolist():
        members[int(groups[row])].append(row)
    return [Grouped(members[group], score) for group, score in scores.items()]


def _within_groups(groups: I64) -> Iterable[tuple[I64, I64]]:
    order = groups.argsort(kind="stable")
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    for size in np.unique(sizes[(sizes > 1) & (sizes <= _LARGEST_WHOLE_GROUP)]).tolist():
        a, b = (starts[sizes == size, None] + end for end in np.triu_indices(size, 1))
        yield order[a.ravel()], order[b.ravel()]


def unsettled(pairs: Suggestions, copies: list[list[int]], settled: Settled) -> Suggestions:
    """A group of copies is settled as a whole by the line that stands for it, until it grows."""
    if not settled.listed:
        return pairs
    keys = settled.verdicts.pairs.keys
    listed = keys(*np.array(settled.listed).T)

    def are_settled(a: I64, b: I64) -> Mask:
        return np.asarray(np.isin(keys(a, b), listed) | (settled.verdicts.on(a, b) != OPEN))

    members = {group[0]: np.array(group[1:]) for group in copies}
    b, is_done = pairs.b.copy(), np.zeros(len(pairs.a), np.bool_)
    named = set(np.ravel(settled.listed).tolist())
    for line in np.flatnonzero(pairs.copies).tolist():
        first = int(pairs.a[line])
        others = members.get(first, b[:0])
        is_done[line] = settled.copies.get(first, 0) >= pairs.copies[line]
        if first in named and b[line] in others:
            rest = others[~are_settled(np.full(len(others), first), others)]
            b[line] = rest[-1] if len(rest) and b[line] not in rest else b[line]
    return pairs._replace(b=b).take(~(is_done | are_settled(pairs.a, b)))

"""From suggested pairs to groups, without the chains that would join unrelated documents."""

from collections import Counter, defaultdict
from typing import NamedTuple

from cosieve_linking.joins.suggestions import NEAR_COPY, Suggestions


class Grouped(NamedTuple):
    members: list[int]
    score: float
    """The score of the group's best pair."""


def grouped(pairs: Suggestions, copies: list[list[int]]) -> list[Grouped]:
    """Best first. Two groups join for a near-copy, or once half of their pairs are suggested."""
    first_copy = {member: group[0] for group in copies for member in group}
    all_copies = {group[0]: group for group in copies}
    groups: dict[int, Grouped] = {}
    group_of: dict[int, int] = {}
    links: defaultdict[int, Counter[int]] = defaultdict(Counter)
    for a, b, score, similarity, _ in zip(*(column.tolist() for column in pairs), strict=True):
        ends = first_copy.get(a, a), first_copy.get(b, b)
        for end in ends:
            if end not in group_of:
                group_of[end], groups[end] = end, Grouped([end], -1.0)
        small, large = sorted(map(group_of.__getitem__, ends), key=lambda g: len(groups[g].members))
        if small != large:
            links[large][small] = links[small][large] = links[small][large] + 1
            possible = len(groups[small].members) * len(groups[large].members)
            if similarity < NEAR_COPY and 2 * links[small][large] < possible:
                continue
            moved = groups.pop(small)
            groups[large].members.extend(moved.members)
            group_of.update(dict.fromkeys(moved.members, large))
            score = max(score, moved.score)
            for other, count in links.pop(small).items():
                del links[other][small]
                if other != large:
                    links[large][other] = links[other][large] = links[large][other] + count
        groups[large] = groups[large]._replace(score=max(groups[large].score, score))
    whole = [
        Grouped(sorted(n for first in members for n in all_copies.get(first, [first])), score)
        for members, score in groups.values()
        if score > -1
    ]
    return sorted(whole, key=lambda group: (-group.score, group.members[0]))

"""From pairs to groups. Two groups join only if many of the pairs between them are likely."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, kernel, subroutine
from cosieve_engine.compiled.strings import starts_of
from cosieve_linking.judge.graph import Graph

SETTLED_SAME, SETTLED_APART = 2.0, -1.0
"""In place of a confidence."""
_LEAST_SHARE = 0.4
_LINKS_OF_A_MEMBER = 6  # In a large group, a member has been compared with only a few others.


class _Links(NamedTuple):
    """Those of node n lie from `starts[n]` on."""

    starts: I64
    others: I64
    confidences: F64


class _Groups(NamedTuple):
    """A group has the number of one member, from which `following` leads round all of them."""

    of: I64
    following: I64
    sizes: I64
    links: I64


def groups_of(graph: Graph, confidences: F64) -> I64:
    """For each node, a number that those of its group share. The pairs may come in any order."""
    ends = np.append(graph.a, graph.b)
    order, degrees = ends.argsort(kind="stable"), np.bincount(ends, minlength=graph.size)
    others = np.append(graph.b, graph.a)[order]
    links = _Links(starts_of(degrees), others, np.tile(confidences, 2)[order])
    nodes = np.arange(graph.size)
    groups = _Groups(nodes, nodes.copy(), np.ones_like(nodes), degrees)
    likely = np.flatnonzero(confidences >= 0.5)
    likely = likely[np.argsort(-confidences[likely], kind="stable")]
    _join(graph.a[likely], graph.b[likely], confidences[likely], links, groups)
    return groups.of


@subroutine
def _support(small: int, large: int, links: _Links, groups: _Groups) -> float:
    """The share of likely pairs between two groups, or -1 if a verdict keeps them apart."""
    total, count, member = 0.0, 0, small
    for _ in range(groups.sizes[small]):
        for link in range(links.starts[member], links.starts[member + 1]):
            if groups.of[links.others[link]] == large:
                if links.confidences[link] == SETTLED_APART:
                    return -1.0
                total, count = total + links.confidences[link], count + 1
        member = groups.following[member]
    one, other = groups.sizes[small], groups.sizes[large]
    return total / max(count, min(one * other, _LINKS_OF_A_MEMBER * min(one, other)))


@kernel
def _join(a: I64, b: I64, confidences: F64, links: _Links, groups: _Groups) -> None:
    for pair in range(len(a)):
        small, large = groups.of[a[pair]], groups.of[b[pair]]
        if groups.links[small] > groups.links[large]:
            small, large = large, small
        least = 0.0 if confidences[pair] == SETTLED_SAME else _LEAST_SHARE
        if small == large or _support(small, large, links, groups) < least:
            continue
        member, following = small, groups.following
        for _ in range(groups.sizes[small]):
            groups.of[member], member = large, following[member]
        following[small], following[large] = following[large], following[small]
        groups.sizes[large] += groups.sizes[small]
        groups.links[large] += groups.links[small]

"""The pairs that a reviewer has dealt with."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import I64, Mask
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.tables import Table
from cosieve_linking.joins.suggestions import Suggestions
from cosieve_sources.judgments import KnownPair, pairs_in, read_judgments, read_pairs
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.objects import as_frame


def known_pairs(given: Any) -> list[KnownPair]:
    """Read the settled pairs from files, a table, or pairs of ids."""
    if isinstance(given, str | os.PathLike):
        if (pairs := read_pairs(Path(given))) is None:
            judged = read_judgments(Path(given))
            pairs = [KnownPair(a, b, "listed") for a, some in judged.items() for b in some]
        return _done(pairs)
    if frame := as_frame(given, ReadOptions()):
        names = ["a", "b"] if len(frame.names) == 2 else frame.names
        given = list(Table(names, frame.rows).records())
    try:
        items = list(given)
        if all(isinstance(item, os.PathLike) for item in items):
            return [pair for item in items for pair in known_pairs(item)]
        records = [row if isinstance(row, Mapping) else {"a": row[0], "b": row[1]} for row in items]
    except (TypeError, IndexError):
        raise InvalidRequest("known", "must be a file, a table, or pairs of ids") from None
    return _done([pair for record in records for pair in pairs_in(record, "known")])


def _done(pairs: list[KnownPair]) -> list[KnownPair]:
    """In a sheet that is partly reviewed, the blank rows are those still to do."""
    is_reviewed = any(pair.verdict in ("same", "different") for pair in pairs)
    return [pair for pair in pairs if not (is_reviewed and pair.verdict == "blank")]


def unsettled(
    pairs: Suggestions, copies: list[list[int]], known: list[KnownPair], numbers: dict[str, int]
) -> Suggestions:
    """A group of copies is settled as a whole by the line that stands for it, until it grows."""
    members = {group[0]: np.array(group[1:]) for group in copies}
    reviewed = {numbers.get(pair.a): pair.copies for pair in sorted(known, key=lambda p: p.copies)}
    b, is_done = pairs.b.copy(), np.zeros(len(pairs.a), np.bool_)
    for line in np.flatnonzero(pairs.copies).tolist():
        first = int(pairs.a[line])
        others = members.get(first, b[:0])
        is_done[line] = reviewed.get(first, 0) >= pairs.copies[line]
        if b[line] in others and any(
            numbers.get(pair.a) == first or numbers.get(pair.b) == first for pair in known
        ):
            rest = others[~_are_settled(np.full(len(others), first), others, known, numbers)]
            b[line] = rest[-1] if len(rest) and b[line] not in rest else b[line]
    return pairs._replace(b=b).take(~(is_done | _are_settled(pairs.a, b, known, numbers)))


def _are_settled(a: I64, b: I64, known: list[KnownPair], numbers: dict[str, int]) -> Mask:
    """What follows from the verdicts is settled too: if x is y and y is z, then x is z."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    size, present = len(numbers), [p for p in known if p.a in numbers and p.b in numbers]
    if not present:
        return np.zeros(len(a), np.bool_)
    ones, others = np.array([(numbers[pair.a], numbers[pair.b]) for pair in present]).T
    is_same, is_different = (
        np.array([pair.verdict == verdict for pair in present]) for verdict in ("same", "different")
    )
    graph = coo_array((np.ones(is_same.sum()), (ones[is_same], others[is_same])), (size, size))
    groups = connected_components(graph, directed=False)[1].astype(np.int64)

    def keys(x: I64, y: I64) -> I64:
        return np.asarray(np.minimum(x, y) * size + np.maximum(x, y))

    apart = keys(groups[ones[is_different]], groups[others[is_different]])
    is_implied = (groups[a] == groups[b]) | np.isin(keys(groups[a], groups[b]), apart)
    settled: Mask = np.isin(keys(a, b), keys(ones, others)) | is_implied
    return settled

"""Count all matches of a query, and the values that their fields have."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, U32, Bytes, Mask, frozen, kernel, unsigned
from cosieve_engine.compiled.strings import concatenate, span, starts_of, unique
from cosieve_engine.search.batch import Batch, InShard
from cosieve_engine.search.results import SearchResult
from cosieve_engine.storage.columns import Columns
from cosieve_engine.storage.fields import value_in
from cosieve_engine.storage.snapshot import Snapshot

MOST_FACET_VALUES = 100
_ROUNDING = 1e-9


class Counts(NamedTuple):
    """Of one shard. For each facet: some of the shard's keys, and the matches that have each."""

    total: int
    facets: list[tuple[I64, I64]]


def counts_in(batch: Batch, shard: int) -> list[Counts]:
    """For each query, what an exact search with no limit on k would find."""
    options = batch.manner.options
    return [
        _counts_of(batch.snapshot, shard, _matches(one, options.min_score), options.facets or [])
        for one in map(partial(batch.in_shard, shard), range(len(batch.queries)))
    ]


def add_counts(
    batch: Batch, by_shard: dict[int, list[Counts]], results: list[SearchResult]
) -> None:
    options = batch.manner.options
    for query, result in enumerate(results):
        parts = [by_shard[shard][query] for shard in range(len(by_shard))]
        if options.count:
            result.total = sum(part.total for part in parts)
        if options.facets:
            result.facets = _commonest(batch.snapshot, options.facets, parts)


def _matches(one: InShard, least: float | None) -> Mask:
    terms, columns = one.shard.known_terms(one.vector.terms), one.shard.columns
    weights = one.vector.weights[: len(terms)]
    is_signed = one.shard.has_negative_weights or bool((weights < 0).any())
    is_sure, doubtful = _sure_and_doubtful(
        columns, terms, weights, one.allowed, least or 0.0, is_signed
    )
    is_match = is_sure[columns.slot_of_document]
    is_match[one.excluded] = False
    if k := int(np.count_nonzero(doubtful)):
        documents, scores = one.exact(one.vector, doubtful, k)
        is_match[documents[scores >= (-np.inf if least is None else least)]] = True
    return np.asarray(is_match)


def _sure_and_doubtful(
    columns: Columns, terms: U32, weights: F64, allowed: Bytes, least: float, is_signed: bool
) -> tuple[Mask, Bytes]:
    """By slot. The columns give each score within bounds, and only the doubtful need their rows."""
    bounds = np.zeros((len(columns.document_of_slot), 2))
    _add_bounds(columns, terms, weights, bounds)
    is_possible = (bounds[:, 1] > 0) & (bounds[:, 1] * (1 + _ROUNDING) >= least)
    if len(allowed):
        is_possible &= allowed.view(np.bool_)
    is_sure = is_possible & (bounds[:, 0] >= least * (1 + _ROUNDING)) & (not is_signed)
    return is_sure, frozen((is_possible & ~is_sure).view(np.uint8))


@kernel
def _add_bounds(columns: Columns, terms: U32, weights: F64, bounds: F64) -> None:
    for i, term in enumerate(terms):
        step = abs(weights[i]) * columns.steps[term] + 1e-300
        start, end = span(columns.starts, term, len(columns.entries))
        for entry in columns.entries[start:end]:
            slot = unsigned(min(entry >> columns.weight_bits, len(bounds) - 1))
            level = entry & ((1 << columns.weight_bits) - 1)
            bounds[slot, 0] += (level - 1) * step
            bounds[slot, 1] += level * step


def _counts_of(snapshot: Snapshot, number: int, is_match: Mask, names: list[str]) -> Counts:
    fields, facets = snapshot.shards[number].fields, []
    for name in names:
        in_shard = (
            snapshot.catalog.spans[name][number] if name in snapshot.catalog.spans else slice(0, 0)
        )
        starts = fields.starts[in_shard.start : in_shard.stop + 1]
        having = is_match[fields.documents[starts[0] : starts[-1]]].view(np.uint8)
        counts = np.diff(starts_of(having)[starts - starts[0]])
        facets.append((in_shard.start + np.flatnonzero(counts), counts[counts > 0]))
    return Counts(int(np.count_nonzero(is_match)), facets)


def _commonest(
    snapshot: Snapshot, names: list[str], parts: Sequence[Counts]
) -> dict[str, dict[str, int]]:
    """Values that are equally common stand in the order of their text."""
    counted = [pair for pair in zip(snapshot.shards, parts, strict=True) if pair[1].total]
    facets: dict[str, dict[str, int]] = {name: {} for name in names}
    for n, name in enumerate(names if counted else ()):
        keys = concatenate([shard.fields.keys.take(part.facets[n][0]) for shard, part in counted])
        counts = np.concatenate([part.facets[n][1] for _, part in counted])
        if len(counted) > 1:
            keys, places = unique(keys)
            counts = np.bincount(places, counts).astype(np.int64)
        best = np.argsort(-counts, kind="stable")[:MOST_FACET_VALUES]
        values = (value_in(key) for key in (keys.take(best).texts() if len(best) else ()))
        facets[name] = dict(zip(values, counts[best].tolist(), strict=True))
    return facets

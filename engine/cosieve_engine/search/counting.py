"""Count all matches of a query, and the values that their fields have."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, U32, Bytes, Mask, frozen, kernel, unsigned
from cosieve_engine.compiled.strings import concatenate, span, starts_of, unique
from cosieve_engine.search.batch import Batch, InShard
from cosieve_engine.search.kernels.arguments import NO_GROUP
from cosieve_engine.search.results import SearchResult
from cosieve_engine.storage.columns import Columns
from cosieve_engine.storage.fields import value_in
from cosieve_engine.storage.snapshot import Snapshot

MOST_FACET_VALUES = 100
_ROUNDING = 1e-9
_NONE = np.zeros(0, np.int64)


class Counts(NamedTuple):
    """Of one shard. For each facet: some of the shard's keys, and the matches that have each.

    A group may go on in other shards, so matches that have one are not counted here but listed.
    """

    total: int
    facets: list[tuple[I64, I64]]
    groups: I64
    facets_of_groups: list[tuple[I64, I64]]
    """For each facet: a key, and a group in which a match has it."""


def counts_in(batch: Batch, shard: int) -> list[Counts]:
    """For each query, what an exact search with no limit on k would find."""
    options, groups, counts = batch.manner.options, batch.manner.masks.values[shard].groups, []
    for query in range(len(batch.queries)):
        is_match = _matches(batch.in_shard(shard, query), options.min_score)
        if batch.manner.ask.nearest and batch.manner.ask.min_score <= 0:
            nearest = batch.space.work.vectors.nearest[query]
            is_match[nearest[nearest >> 32 == shard] & 0xFFFFFFFF] = True
        counts.append(_counts_of(batch.snapshot, shard, is_match, groups, options.facets or []))
    return counts


def add_counts(
    batch: Batch, by_shard: dict[int, list[Counts]], results: list[SearchResult]
) -> None:
    options = batch.manner.options
    for query, result in enumerate(results):
        parts = [by_shard[shard][query] for shard in range(len(by_shard))]
        if options.count:
            result.total = sum(part.total for part in parts)
            if batch.manner.ask.is_grouped:
                result.total += len(_distinct(np.concatenate([part.groups for part in parts])))
        if options.facets:
            result.facets = {
                name: _commonest(batch.snapshot, number, parts)
                for number, name in enumerate(options.facets)
            }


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


def _counts_of(
    snapshot: Snapshot, number: int, is_match: Mask, groups: U32, names: list[str]
) -> Counts:
    fields, facets, of_groups = snapshot.shards[number].fields, [], []
    is_grouped = is_match & (groups != NO_GROUP) if len(groups) else is_match[:0]
    is_alone = is_match & ~is_grouped if len(groups) else is_match
    for name in names:
        keys = (
            snapshot.catalog.spans[name][number] if name in snapshot.catalog.spans else slice(0, 0)
        )
        starts = fields.starts[keys.start : keys.stop + 1]
        documents = fields.documents[starts[0] : starts[-1]]
        counts = np.diff(starts_of(is_alone[documents].view(np.uint8))[starts - starts[0]])
        facets.append((keys.start + np.flatnonzero(counts), counts[counts > 0]))
        places = np.flatnonzero(is_grouped[documents]) if len(groups) else _NONE
        owners = keys.start + starts.searchsorted(starts[0] + places, "right") - 1
        of_groups.append(np.divmod(_distinct(owners << 32 | groups[documents[places]]), 1 << 32))
    matching = _distinct(groups[is_grouped].astype(np.int64))
    return Counts(int(np.count_nonzero(is_alone)), facets, matching, of_groups)


def _distinct(numbers: I64) -> I64:
    ordered = np.sort(numbers)
    return ordered[np.diff(ordered, prepend=-1) > 0] if len(ordered) else ordered


def _commonest(snapshot: Snapshot, facet: int, parts: Sequence[Counts]) -> dict[str, int]:
    """Values that are equally common stand in the order of their text."""
    alone, grouped = [p.facets[facet] for p in parts], [p.facets_of_groups[facet] for p in parts]
    runs = [
        shard.fields.keys.take(numbers)
        for shard, (numbers, _) in zip(snapshot.shards * 2, alone + grouped, strict=True)
        if len(numbers)
    ]
    if not runs:
        return {}
    keys, counts = concatenate(runs), np.concatenate([counts for _, counts in alone])
    if len(runs) > 1 or not len(counts):
        keys, places = unique(keys)
        groups = np.concatenate([groups for _, groups in grouped])
        once = _distinct(places[len(counts) :] << 32 | groups) >> 32
        counts = np.bincount(places[: len(counts)], counts, keys.size).astype(np.int64)
        counts += np.bincount(once, minlength=keys.size)
    best = np.argsort(-counts, kind="stable")[:MOST_FACET_VALUES]
    return dict(zip(map(value_in, keys.take(best).texts()), counts[best].tolist(), strict=True))

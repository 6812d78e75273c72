"""Merge what the shards have found for a batch, and make its results."""

from itertools import count
from operator import attrgetter
from typing import Any

from cosieve_engine.search.batch import Batch
from cosieve_engine.search.details import add_details
from cosieve_engine.search.kernels.merge import HEAD, merge
from cosieve_engine.search.query import why_empty
from cosieve_engine.search.results import Hit, SearchResult

_TRY_HYBRID = "too few documents share a word with the query; hybrid also finds others by meaning"


def results_of(batch: Batch) -> list[SearchResult]:
    manner, space, index, queries = batch.manner, batch.space, batch.index, batch.queries
    while True:
        size = merge(
            index.corpus, index.shards, manner.masks, manner.pinned, space.pinned, len(queries)
        )
        if size <= len(space.text):
            break
        space.make_room_for_text(size)
    # No label holds a NUL, so one decoding and one split will do.
    labels = str(space.text[:size], "utf-8", "replace").split("\0")
    ask, method, results, start = manner.ask, manner.options.method, [], 0
    step = 2 + ask.gives_fields
    for number, query in enumerate(queries):
        end, _, read, total = space.heads[HEAD * number : HEAD * number + HEAD]
        own = labels[step * start : step * end]
        hits = list(
            map(Hit, own[::step], space.scores[start:end], own[1::step], count(ask.skipped + 1))
        )
        if ask.depth:
            for hit, similarity in zip(hits, space.similarities[start:end], strict=True):
                hit.similarity = similarity
        is_exact = read == total and method != "sampled"
        used: Any = method if method and method != "auto" else "exact" if is_exact else "sieve"
        warnings = [*query.warnings, *manner.warnings] if hits else _why_nothing(batch, number)
        if manner.embeds and _lacks_matches(batch, number):
            warnings.append(_TRY_HYBRID)
        result = SearchResult(hits, used, is_exact, read, total, 0.0, warnings)
        if manner.has_details:
            add_details(batch, number, result, slice(start, end), own[2::step])
        results.append(result)
        start = end
    return results


def as_sets(results: list[SearchResult]) -> None:
    """For the rankings that have no order."""
    for result in results:
        result.hits.sort(key=attrgetter("id"))
        for hit in result.hits:
            hit.rank = None


def documents_given(batch: Batch, query: int) -> int:
    """How many documents the merge had to choose from."""
    return batch.space.heads[HEAD * query + 1]


def _lacks_matches(batch: Batch, query: int) -> bool:
    """Whether the words found fewer than were wanted, though there are more documents."""
    manner, matching = batch.manner, documents_given(batch, query)
    if (
        matching >= manner.ask.wanted
        or manner.options.hybrid is not None
        or manner.ask.min_score > 0
    ):
        return False
    by_shard = zip(batch.snapshot.shards, manner.masks.values, strict=True)
    allowed = sum(min(shard.size * mask.kept_fraction, shard.live_size) for shard, mask in by_shard)
    return matching + len(batch.left_out(query)) < round(allowed)


def _why_nothing(batch: Batch, number: int) -> list[str]:
    query, manner = batch.queries[number], batch.manner
    matching, options, skipped = documents_given(batch, number), manner.options, manner.ask.skipped
    if not (matching or len(batch.vector(number).terms)):
        return [*query.warnings, *why_empty(query, batch.snapshot.analyzer), *manner.warnings]
    if matching and manner.ask.is_grouped and options.min_score is None:
        reason = "the offset is past the last group"
    elif matching > skipped:
        reason = f"no {'further ' if skipped else ''}document reaches min_score"
    elif matching:
        reason = f"the offset is past the last of {matching:,} matching documents"
    elif options.filter and not any(mask.kept_fraction for mask in manner.masks.values):
        reason = "no document passes the filter"
    else:
        other = "other " if batch.left_out(number) else ""
        passing = "that passes the filter " if options.filter else ""
        drawn = "drawn " if options.estimates else ""
        reason = f"no {other}document {passing}shares a {drawn}term with the query"
    return [*query.warnings, *manner.warnings, reason]

"""Join the shards' hits, name them, and shape the ranking."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from cosieve_engine.search.kernels.labels import labels
from cosieve_engine.search.query import Query
from cosieve_engine.search.results import Hit, SearchResult
from cosieve_engine.search.shards import ShardHits
from cosieve_engine.storage.shard import Shard
from cosieve_engine.storage.snapshot import Snapshot


def merge(snapshot: Snapshot, query: Query, parts: Sequence[ShardHits]) -> tuple[list[Hit], int]:
    """The best `query.wanted` that reach `min_score`, and how many the shards gave."""
    hits = named(snapshot.shards[0], parts[0])
    if len(parts) > 1:
        for shard, part in zip(snapshot.shards[1:], parts[1:], strict=True):
            hits += named(shard, part)
        hits.sort(key=lambda hit: (-hit.score, hit.id))
    if (floor := query.options.min_score) is not None:
        return [hit for hit in hits[: query.wanted] if hit.score >= floor], len(hits)
    return hits[: query.wanted], len(hits)


def shape(query: Query, parts: Sequence[ShardHits], hits: list[Hit], matching: int) -> SearchResult:
    options, read, total = query.options, 0, 0
    for part in parts:
        read, total = read + part.entries_read, total + part.entries_total
    first = options.offset or 0
    hits = hits[first : first + options.size]
    if options.ranking in (None, "list"):
        for rank, hit in enumerate(hits, first + 1):
            hit.rank = rank
    else:
        hits.sort(key=attrgetter("id"))
    method: Any = options.method
    is_exact = read == total and not options.estimates
    if method in (None, "auto"):
        method = "exact" if is_exact else "sieve"
    if not hits and len(query.terms):
        query.warnings.append(_why_nothing(query, matching))
    return SearchResult(hits, method, is_exact, read, total, 0.0, query.warnings, query.seed)


def named(shard: Shard, part: ShardHits) -> list[Hit]:
    if not len(part.documents):
        return []
    names = labels(shard.ids.strings, shard.titles, part.documents)
    hits = list(map(Hit, names[::2], part.scores.tolist(), names[1::2]))
    if part.standard_errors is not None:
        for hit, error in zip(hits, part.standard_errors.tolist(), strict=True):
            hit.standard_error = error
    return hits


def _why_nothing(query: Query, matching: int) -> str:
    offset = query.options.offset or 0
    if matching > offset:
        return f"no {'further ' if offset else ''}document reaches min_score"
    if matching:
        return f"the offset is past the last of {matching:,} matching documents"
    if query.allowed and not any(allowed.kept_fraction for allowed in query.allowed):
        return "no document passes the filter"
    other = "other " if query.excluded else ""
    passing = "that passes the filter " if query.allowed else ""
    drawn = "drawn " if query.options.method == "sampled" else ""
    return f"no {other}document {passing}shares a {drawn}term with the query"

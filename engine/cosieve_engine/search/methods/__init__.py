"""The search methods. Each is a module with one function of a shard and a query.

`search` gives the shard's hits. A method that only decides how much to read has `plan` instead.
"""

from collections.abc import Callable

from cosieve_engine.search.methods import auto, exact, sampled, sieve
from cosieve_engine.search.query import Query
from cosieve_engine.search.shards import NO_HITS, ShardHits, ShardSearcher
from cosieve_engine.search.workspace import Workspace
from cosieve_engine.storage.manifest import Plan

PLANNERS: dict[str | None, Callable[[ShardSearcher, Query], Plan]] = {
    None: auto.plan,
    "auto": auto.plan,
    "exact": exact.plan,
    "sieve": sieve.plan,
}
SEARCHERS: dict[str | None, Callable[[ShardSearcher, Query, Workspace], ShardHits]] = {
    "sampled": sampled.search,
}


def search(shard: ShardSearcher, query: Query, workspace: Workspace) -> ShardHits:
    if not _can_match(shard, query):
        return NO_HITS
    if searcher := SEARCHERS.get(query.options.method):
        hits = searcher(shard, query, workspace)
    else:
        hits = shard.run(query, PLANNERS[query.options.method](shard, query), workspace)
    return (
        hits._replace(counts=shard.count(query, workspace)) if query.options.wants_counts else hits
    )


def search_all(shard: ShardSearcher, queries: list[Query], workspace: Workspace) -> list[ShardHits]:
    """The same as `search` for each, but those with one filter share a call of the kernel."""
    by_filter: dict[int, list[int]] = {}
    for n, query in enumerate(queries):
        options = query.options
        is_plain = options.method in PLANNERS and not (options.explain or query.second_stage)
        if is_plain and not options.wants_counts and _can_match(shard, query):
            by_filter.setdefault(id(shard.allowed(query)), []).append(n)
    found: dict[int, ShardHits] = {}
    for group in by_filter.values():
        if len(group) > 1:
            some = [queries[n] for n in group]
            plans = [PLANNERS[query.options.method](shard, query) for query in some]
            found |= zip(group, shard.run_together(some, plans, workspace), strict=True)
    return [found.get(n) or search(shard, query, workspace) for n, query in enumerate(queries)]


def _can_match(shard: ShardSearcher, query: Query) -> bool:
    return len(query.terms) > 0 and shard.allowed(query).kept_fraction > 0

"""What one request may ask for. docs/service.md states these."""

from typing import Any

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.search.options import SearchOptions

MOST_HITS = 10_000
MOST_LIKED = 1000
MOST_FIELDS = 1000
MOST_FACETS = 100
MOST_LISTED_VALUES = 10_000
LARGEST_BATCH = 2000
MOST_WRITTEN = 50_000
MOST_HITS_IN_A_BATCH = 200_000
MOST_DETAILED_HITS = 1000
MOST_DETAILED_HITS_IN_A_BATCH = 10_000
MOST_INDEPENDENT_IN_A_BATCH = 20


def check_search(options: SearchOptions) -> None:
    field = "l" if options.l else "k"
    note = " (l is 2.5 k unless given)" if options.ranking == "k_of_l" and not options.l else ""
    if options.size > MOST_HITS:
        raise InvalidRequest(field, f"a search gives at most {MOST_HITS:,} hits{note}")
    if options.offset and options.offset + options.size > 10 * MOST_HITS:
        raise InvalidRequest("offset", f"plus {field} may be at most {10 * MOST_HITS:,}")
    if options.size > MOST_DETAILED_HITS and options.wants_details:
        raise InvalidRequest(
            field, f"at most {MOST_DETAILED_HITS:,} hits with fields, snippets or explain{note}"
        )
    if len(options.liked) > MOST_LIKED:
        raise InvalidRequest("like", f"takes at most {MOST_LIKED:,} ids")
    if options.fields and len(options.fields) > MOST_FIELDS:
        raise InvalidRequest("fields", f"takes at most {MOST_FIELDS:,} names")
    if options.facets and len(options.facets) > MOST_FACETS:
        raise InvalidRequest("facets", f"takes at most {MOST_FACETS} names")
    if options.filter and _listed(options) > MOST_LISTED_VALUES:
        raise InvalidRequest("filter", f"takes at most {MOST_LISTED_VALUES:,} values")


def check_batch(searches: list[SearchOptions]) -> None:
    for total, most, what in (
        (
            sum(s.size + (s.offset or 0) for s in searches),
            MOST_HITS_IN_A_BATCH,
            "hits, offsets included",
        ),
        (
            sum(s.size for s in searches if s.wants_details),
            MOST_DETAILED_HITS_IN_A_BATCH,
            "hits with details",
        ),
        (
            sum(s.draws == "independent" for s in searches),
            MOST_INDEPENDENT_IN_A_BATCH,
            "searches with independent draws",
        ),
        (sum(len(s.facets or ()) for s in searches), 10 * MOST_FACETS, "facets"),
        (sum(map(_listed, searches)), 10 * MOST_LISTED_VALUES, "filter values and ids"),
    ):
        if total > most:
            raise InvalidRequest("searches", f"a batch may ask for at most {most:,} {what}")


def _listed(options: SearchOptions) -> int:
    return _items(options.filter) + _items(options.like)


def _items(value: Any) -> int:
    """In all its lists, however deep."""
    if isinstance(value, dict):
        return sum(map(_items, value.values()))
    return len(value) + sum(map(_items, value)) if isinstance(value, list) else 0

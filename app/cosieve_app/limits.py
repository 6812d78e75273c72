"""What one request may ask for. docs/service.md states these."""

from collections.abc import Mapping
from typing import Any

from cosieve import InvalidRequest
from cosieve_engine.search.options import SearchOptions

MOST_HITS = 10_000
MOST_LIKED = 1000
MOST_FIELDS = 1000
MOST_FACETS = 100
MOST_FIELD_NAMES = 2000
MOST_LISTED_VALUES = 10_000
LARGEST_BATCH = 2000
MOST_WRITTEN = 50_000
MOST_HITS_IN_A_BATCH = 200_000
MOST_DETAILED_HITS = 1000
MOST_DETAILED_HITS_IN_A_BATCH = 10_000
MOST_INDEPENDENT_IN_A_BATCH = 20


def check_sizes(search: Mapping[str, Any]) -> None:
    """On a search as it was sent. To validate its items first could take gigabytes."""
    for name, most, what in (
        ("like", MOST_LIKED, "ids"),
        ("fields", MOST_FIELDS, "names"),
        ("facets", MOST_FACETS, "names"),
    ):
        if type(items := search.get(name)) is list and len(items) > most:
            raise InvalidRequest(name, f"takes at most {most:,} {what}")
    for name in ("filter", "document"):
        if max(_size(search.get(name))) > MOST_LISTED_VALUES:
            raise InvalidRequest(name, f"takes at most {MOST_LISTED_VALUES:,} values")


def check_batch_sizes(searches: list[Any]) -> None:
    """The same for a batch as it was sent."""
    if len(searches) > LARGEST_BATCH:
        raise InvalidRequest("searches", f"a batch has at most {LARGEST_BATCH:,} searches")
    values, keys, most = 0, 0, 10 * MOST_LISTED_VALUES
    for position, search in enumerate(searches):
        if type(search) is dict:
            try:
                check_sizes(search)
            except InvalidRequest as error:
                raise error.in_batch(position) from None
            listed, named = _size(search.get("filter"))
            values, keys = values + listed + _size(search.get("like"))[0], keys + named
        if values > most or keys > 10 * most:
            raise InvalidRequest(
                "searches", f"a batch may ask for at most {most:,} filter values and ids"
            )


def check_search(options: SearchOptions) -> None:
    field = "l" if options.l else "k"
    note = " (l is 2.5 k unless given)" if options.ranking == "k_of_l" and not options.l else ""
    if options.size > MOST_HITS:
        raise InvalidRequest(field, f"a search gives at most {MOST_HITS:,} hits{note}")
    if options.offset and options.offset + options.size > 10 * MOST_HITS:
        raise InvalidRequest("offset", f"plus {field} may be at most {10 * MOST_HITS:,}")
    if options.size > MOST_DETAILED_HITS and options.wants_details:
        what = "for a document" if options.document else "with fields, snippets or explain"
        raise InvalidRequest(field, f"at most {MOST_DETAILED_HITS:,} hits {what}{note}")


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
    ):
        if total > most:
            raise InvalidRequest("searches", f"a batch may ask for at most {most:,} {what}")


def _size(value: Any) -> tuple[int, int]:
    """The items of all its lists and the keys of all its objects. It stops once above the limit."""
    items, keys, waiting = 0, 0, [value]
    while waiting:
        value = waiting.pop()
        if type(value) in (dict, list):
            items += len(value) * (type(value) is list)
            keys += len(value) * (type(value) is dict)
            if max(items, keys) > MOST_LISTED_VALUES:
                break
            waiting += value.values() if type(value) is dict else value
    return items, keys

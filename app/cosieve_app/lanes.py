"""Keep slow searches out of the way of quick ones, and refuse work instead of queueing it."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter, to_thread

from cosieve import SearchResult, Unavailable
from cosieve_engine.parallel import cores
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.manner import WHOLE_DOCUMENT
from cosieve_engine.search.options import SearchOptions

Result = TypeVar("Result")

_PLAIN_OPTIONS = {
    "q",
    "query",
    "title",
    "like",
    "k",
    "ranking",
    "l",
    "recall",
    "method",
    "rerank",
    "snippets",
    "document",
    "fields",
    "filter",
}
_QUICK_HITS = 100
_QUICK_DETAILS = 20
# Terms times documents: a few milliseconds at the worst. A search on a thread has to win the GIL
# back from the event loop several times, and under load that takes longer still.
_QUICK_CELLS = 10**9
_LONG_QUERY = 200_000


class Lane:
    def __init__(self, threads: int, most_waiting: int) -> None:
        self._threads, self._room = CapacityLimiter(threads), threads + most_waiting

    async def run(self, work: Callable[[], Result]) -> Result:
        if self._room <= 0:
            raise Unavailable("the service is overloaded; try again shortly")
        self._room -= 1
        try:
            return await to_thread.run_sync(work, limiter=self._threads)
        finally:
            self._room += 1


class Lanes:
    def __init__(self, most_pending: int, is_local: bool) -> None:
        self._turn = asyncio.Lock()
        # With a cluster, these threads mostly wait.
        self.usual = Lane(2 * cores() if is_local else 32, most_pending)
        self.slow = Lane(max(cores() // 2, 1), max(most_pending // 8, 1))
        # Half at most, so that writes that wait for a slow disk leave room for searches.
        self.writes = Lane(2, most_pending // 2)

    async def search(self, engine: Engine, options: SearchOptions) -> SearchResult:
        if _is_quick(engine, options):  # Changing threads would take longer than the search.
            # One for each turn of the event loop. It accepts one new connection a turn, and a turn
            # of many searches would keep new clients and finished threads waiting for seconds.
            async with self._turn:
                await asyncio.sleep(0)
                return engine.search(options)
        lane = self.slow if _is_slow(options) else self.usual
        return await lane.run(lambda: engine.search(options))


def _is_quick(engine: Engine, options: SearchOptions) -> bool:
    is_plain = options.model_fields_set <= _PLAIN_OPTIONS and not options.estimates
    if not (
        is_plain
        and engine.is_local
        and options.size <= (_QUICK_DETAILS if options.wants_details else _QUICK_HITS)
        and WHOLE_DOCUMENT.isdisjoint(options.fields or ())
        and engine.is_ready_for(options)
    ):
        return False
    snapshot, terms = engine.snapshot, _characters(options) // 4
    if options.like is None and snapshot.manifest.settings.model:
        return False
    if liked := options.liked:
        if len(liked) > 1 or snapshot.has_passages:
            return False
        with snapshot:
            shard, document = snapshot.locate(liked[0], "like")
            starts = snapshot.shards[shard].rows.starts
            terms = int(starts[document + 1] - starts[document])
    return terms * (snapshot.size + 20_000 * len(snapshot.shards)) < _QUICK_CELLS


def _characters(options: SearchOptions) -> int:
    record = options.document or {"title": options.title, "text": options.query}
    return len(record["title"] or "") + len(record["text"] or "")


def _is_slow(options: SearchOptions) -> bool:
    length = _characters(options) + 10 * len(options.terms or ()) + 5000 * len(options.liked)
    hits = options.size * (20 if options.wants_details else 1) + (options.offset or 0)
    return options.draws == "independent" or length > _LONG_QUERY or hits > 2000

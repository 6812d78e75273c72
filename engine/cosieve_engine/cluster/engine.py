"""An engine whose shards are searched, and whose long work is done, on a cluster's workers."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from cosieve_engine.cluster.connection import connect
from cosieve_engine.cluster.generations import StateName, engine_of
from cosieve_engine.parallel import Item, Result
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.query import Query
from cosieve_engine.search.shards import ShardHits
from cosieve_engine.storage.snapshot import Snapshot

_SECONDS_WITHOUT_WORKERS = 2
_SECONDS_FOR_AN_ANSWER = 20


class ClusterEngine(Engine):
    """Makes queries and fetches stored text from its own mapping, and reads no columns."""

    is_local = False
    together = 256  # A task costs milliseconds, so it should bring that much more work.

    def __init__(self, snapshot: Snapshot, address: str, earlier: Engine | None = None) -> None:
        super().__init__(snapshot, earlier=earlier)
        self._address, self._cluster = address, connect(address)
        self._state = StateName.of(snapshot)
        if not earlier:
            # Now, while the files exist: a worker can then take any shard over, even after a write.
            self._cluster.on_each_worker(partial(_on_engine, self._state, _nothing, None))

    def with_snapshot(self, snapshot: Snapshot) -> Engine:
        return ClusterEngine(snapshot, self._address, self)

    def map(
        self, work: Callable[[Engine, Item], Result], items: Iterable[Item], threads: int | None
    ) -> Iterator[Result]:
        return self._cluster.stream(partial(_on_engine, self._state, work, item) for item in items)

    def check_ready(self) -> None:
        self._cluster.workers(patience=0)

    def ask_shards(
        self, queries: list[Query], numbers: Sequence[int] | None = None
    ) -> Sequence[Sequence[ShardHits]]:
        """Every shard answers, or the search fails."""
        cluster, shards = self._cluster, numbers or range(len(self.snapshot.shards))
        workers = cluster.workers(_SECONDS_WITHOUT_WORKERS)[: len(shards)]
        # A filter is far smaller than its masks, so each worker makes those again.
        light = [replace(query, allowed=None) for query in queries]
        calls: dict[str, Callable[[], Any]] = {
            address: partial(_on_engine, self._state, _ask, (light, shards[n :: len(workers)]))
            for n, address in enumerate(workers)
        }
        is_brief = len(queries) == 1 and queries[0].options.draws != "independent"
        answers = cluster.ask_directly(calls) if is_brief else None
        if answers is None:
            futures = [cluster.submit(call, on=address) for address, call in calls.items()]
            deadline = time.monotonic() + _SECONDS_FOR_AN_ANSWER
            answers = [cluster.result(f, _SECONDS_WITHOUT_WORKERS, deadline) for f in futures]
        places = [divmod(shard, len(workers)) for shard in shards]
        return [
            [answers[worker][n][place] for place, worker in places] for n in range(len(queries))
        ]


def _on_engine(state: StateName, work: Callable[[Engine, Any], Result], item: Any) -> Result:
    return work(engine_of(state), item)


def _nothing(engine: Engine, item: None) -> None:
    """Does nothing, but makes a worker open the generation."""


def _ask(
    engine: Engine, request: tuple[list[Query], Sequence[int]]
) -> Sequence[Sequence[ShardHits]]:
    queries, numbers = request
    with engine.snapshot:
        for query in queries:
            if query.options.filter:
                query.allowed = engine.filters.select(query.options.filter).shards
        return engine.ask_shards(queries, numbers)

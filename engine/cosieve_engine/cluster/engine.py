"""An engine whose shards are searched, and whose long work is done, on a cluster's workers."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import NDArray

from cosieve_engine.cluster.connection import connect
from cosieve_engine.cluster.generations import StateName, engine_of
from cosieve_engine.compiled.jit import F32, I64
from cosieve_engine.parallel import Item, Result
from cosieve_engine.search.batch import Batch
from cosieve_engine.search.counting import Counts
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.query import Query
from cosieve_engine.storage.snapshot import Snapshot

_SECONDS_WITHOUT_WORKERS = 2
_SECONDS_FOR_AN_ANSWER = 20


class ClusterEngine(Engine):
    """Makes vectors, merges and fetches stored text from its own mapping, and reads no columns."""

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

    def ask_shards(self, batch: Batch, first: int = 0, step: int = 1) -> dict[int, list[Counts]]:
        """Every shard answers, or the search fails."""
        cluster, manner, vectors = self._cluster, batch.manner, batch.space.work.vectors
        workers = cluster.workers(_SECONDS_WITHOUT_WORKERS)[: len(self.snapshot.shards)]
        # A filter is far smaller than its masks, so each worker makes those again.
        question = _Question(
            manner.ask.form,
            manner.values,
            manner.ask.candidates,
            [query.packed for query in batch.queries],
            vectors.embeddings[: len(batch.queries)],
            vectors.nearest[: len(batch.queries)],
        )
        calls: dict[str, Callable[[], Any]] = {
            address: partial(_on_engine, self._state, _ask, (question, n, len(workers)))
            for n, address in enumerate(workers)
        }
        is_brief = len(batch.queries) == 1 and manner.options.draws != "independent"
        answers = cluster.ask_directly(calls) if is_brief else None
        if answers is None:
            futures = [cluster.submit(call, on=address) for address, call in calls.items()]
            deadline = time.monotonic() + _SECONDS_FOR_AN_ANSWER
            answers = [cluster.result(f, _SECONDS_WITHOUT_WORKERS, deadline) for f in futures]
        for answer in answers:
            vectors.read[: len(answer.read)] += answer.read
            for shard, arrays in answer.findings.items():
                for own, theirs in zip(batch.findings(shard), arrays, strict=True):
                    own[...] = theirs
        return {shard: counts for answer in answers for shard, counts in answer.counts.items()}


class _Question(NamedTuple):
    form: int
    options: dict[str, Any]
    candidates: int
    packed: list[bytes]
    embeddings: F32
    nearest: I64


class _Answer(NamedTuple):
    """For one worker's shards."""

    findings: dict[int, list[NDArray[Any]]]
    counts: dict[int, list[Counts]]
    read: I64


def _on_engine(state: StateName, work: Callable[[Engine, Any], Result], item: Any) -> Result:
    return work(engine_of(state), item)


def _nothing(engine: Engine, item: None) -> None:
    """Does nothing, but makes a worker open the generation."""


def _ask(engine: Engine, request: tuple[_Question, int, int]) -> _Answer:
    (form, options, candidates, packed, embeddings, nearest), first, step = request
    with engine.snapshot:
        manner = engine.manners.of(form, options)
        if candidates != manner.ask.candidates:
            manner = engine.manners.deeper(manner, candidates)
        with engine.batch(manner, [Query(form, one) for one in packed]) as batch:
            vectors = batch.space.work.vectors
            vectors.embeddings[: len(packed)], vectors.nearest[: len(packed)] = embeddings, nearest
            counts = engine.ask_shards(batch, first, step)
            shards = range(first, len(engine.snapshot.shards), step)
            findings = {shard: [a.copy() for a in batch.findings(shard)] for shard in shards}
            terms = vectors.starts[len(packed)] * manner.ask.notes_reading
            return _Answer(findings, counts, vectors.read[:terms].copy())

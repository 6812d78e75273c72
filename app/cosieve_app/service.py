"""What the routes share: the live index, and all that surrounds a search."""

from collections.abc import Callable, Coroutine, Sequence
from itertools import takewhile
from typing import Any

from anyio import from_thread

from cosieve import InvalidRequest, SearchResult, Unavailable
from cosieve_app import limits
from cosieve_app.audit import Audit
from cosieve_app.field_names import FieldNames
from cosieve_app.generations import LiveIndex
from cosieve_app.lanes import Lanes
from cosieve_app.metrics import Metrics
from cosieve_app.settings import Settings
from cosieve_engine.parallel import batched, cores, in_parallel
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.options import SAMPLING_OPTIONS, SearchOptions
from cosieve_indexer import Summary
from cosieve_indexer.operations.asking import as_stored
from cosieve_indexer.operations.live import Edit, LiveWriter, Plan


class Service:
    def __init__(self, settings: Settings, metrics: Metrics, live: LiveIndex) -> None:
        self.settings, self.metrics, self.live = settings, metrics, live
        self.lanes = Lanes(settings.max_pending, is_local=settings.cluster is None)
        self._audit = Audit(settings, metrics)
        self._field_names = FieldNames()
        self.writer = LiveWriter(settings.index.absolute(), settings.max_backlog)

    async def write(self, plan: Plan, bodies: Sequence[Any]) -> tuple[Summary, Edit]:
        """`bodies` are the documents as the request has them."""

        def work() -> tuple[Summary, Edit]:
            self._field_names.admit(bodies, lambda: from_thread.run(self.live.latest).snapshot)
            summary = Summary()
            return summary, self.writer.write(plan, summary)

        return await self.lanes.writes.run(work)

    async def search(self, options: SearchOptions) -> SearchResult:
        engine = await self.live.latest()
        result = await self.lanes.search(engine, self._completed(options, engine))
        self.metrics.count_search(result)
        self._audit.consider(engine, options, result)
        return result

    async def search_batch(
        self, searches: list[SearchOptions], is_abandoned: Callable[[], Coroutine[Any, Any, bool]]
    ) -> list[SearchResult]:
        engine = await self.live.latest()
        for position, options in enumerate(searches):
            try:
                self._completed(options, engine)
            except InvalidRequest as error:
                raise error.in_batch(position) from None
        limits.check_batch(searches)
        parts = batched(enumerate(searches), min(len(searches) // cores() + 1, engine.together))

        def work() -> list[SearchResult]:
            wanted = takewhile(lambda _: not from_thread.run(is_abandoned), parts)
            return [
                one
                for some in in_parallel(engine.search_all, wanted, None, cores())
                for one in some
            ]

        results = await self.lanes.slow.run(work)
        if len(results) < len(searches):
            raise Unavailable("the client left before the batch was done")
        for options, result in zip(searches, results, strict=True):
            self.metrics.count_search(result)
            self._audit.consider(engine, options, result)
        return results

    def _completed(self, options: SearchOptions, engine: Engine) -> SearchOptions:
        """Read its record, and fill in the operator's defaults where they do not contradict it."""
        settings = self.settings
        if options.document is not None:
            options.document = as_stored(options.document, engine.snapshot.generation)
        if options.ranking is None and settings.ranking != "list":
            options.ranking = settings.ranking
        if options.method is None and settings.method != "auto":
            wants_sampled = any(getattr(options, name) is not None for name in SAMPLING_OPTIONS)
            if not wants_sampled and (options.recall is None or settings.method == "sieve"):
                options.method = settings.method
        options.checked()
        if options.method == "sampled":
            options.samples = options.samples or settings.samples
        elif options.method != "exact" and not options.estimates:
            options.recall = options.recall or settings.recall
        limits.check_search(options)
        return options

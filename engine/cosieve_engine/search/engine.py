"""Run searches. One takes the same way as many: it is a batch of one."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.options import validated
from cosieve_engine.parallel import Item, Result, batched, in_parallel
from cosieve_engine.search import sampled
from cosieve_engine.search.batch import Batch, Doubt
from cosieve_engine.search.confidence import UNTUNED, add_confidence
from cosieve_engine.search.counting import Counts, add_counts, counts_in
from cosieve_engine.search.embeddings import add_embeddings
from cosieve_engine.search.field_signals import FieldSignals
from cosieve_engine.search.filters import Filters
from cosieve_engine.search.kernels.arguments import LIKE, TERMS
from cosieve_engine.search.kernels.signals import starts_with_bm25
from cosieve_engine.search.manner import Manner, Manners, Request
from cosieve_engine.search.merging import as_sets, documents_given, results_of
from cosieve_engine.search.options import MOST_HITS, SearchOptions
from cosieve_engine.search.pinning import PinnedIndex
from cosieve_engine.search.query import Query, Vector, complete_terms, complete_text
from cosieve_engine.search.results import SearchResult
from cosieve_engine.search.word_terms import WordTerms
from cosieve_engine.search.workspace import Sizes, Workspace
from cosieve_engine.storage.manifest import Blend
from cosieve_engine.storage.snapshot import Snapshot


class Engine:
    """Safe to share between threads: each batch takes a workspace from a pool."""

    is_local = True
    labels: Mapping[str, Any] = MappingProxyType({})
    """The ids that the caller gave in other types than text, if the index was made in memory."""
    together = 32
    """Searches of a batch that make one piece of work."""

    def __init__(
        self, snapshot: Snapshot, blend: Blend | None = None, earlier: "Engine | None" = None
    ) -> None:
        """`blend` stands in for the index's own.

        `earlier` is an engine on an older state of this generation. What still holds is taken over.
        """
        self.snapshot = snapshot
        self.blend = (blend or snapshot.manifest.settings.blend) if snapshot.signals else None
        self._words = WordTerms(snapshot)
        self.filters: Filters = Filters(snapshot, earlier.filters if earlier else None)
        self.manners = Manners(snapshot, self.blend, self.filters)
        self.field_signals: FieldSignals = FieldSignals(
            snapshot, earlier.field_signals if earlier else None
        )
        self._sizes = Sizes.of(snapshot, self.blend)
        self._idle: list[Workspace] = (
            earlier._idle if earlier and earlier._sizes == self._sizes else []
        )
        if earlier and "_index" in vars(earlier):
            self._index = PinnedIndex(snapshot, earlier._index)

    @cached_property
    def _index(self) -> PinnedIndex:
        return PinnedIndex(self.snapshot)

    def with_snapshot(self, snapshot: Snapshot) -> "Engine":
        """A like engine on another state of the same generation."""
        return Engine(snapshot, earlier=self)

    def search(self, request: Request) -> SearchResult:
        started = time.perf_counter()
        with self.snapshot:
            manner, query = self.manners.read(request)
            [result] = self._answer(manner, [query])
        result.took_ms = round((time.perf_counter() - started) * 1e6) / 1000
        return result

    def search_all(self, requests: Sequence[tuple[int, Request]]) -> list[SearchResult]:
        """Those with the same options go through the kernels together, which spares the GIL.

        Each comes with its position in the batch, for errors. `took_ms` is their mean.
        """
        started, found = time.perf_counter(), dict[int, SearchResult]()
        groups = defaultdict[Manner, list[tuple[int, Query]]](list)
        with self.snapshot:
            for place, (position, request) in enumerate(requests):
                try:
                    manner, query = self.manners.read(request)
                except InvalidRequest as error:
                    raise error.in_batch(position) from None
                query.position = position
                groups[manner].append((place, query))
            for manner, group in groups.items():
                for some in batched(group, manner.together):
                    places, queries = zip(*some, strict=True)
                    found.update(zip(places, self._answer(manner, list(queries)), strict=True))
        took_ms = round((time.perf_counter() - started) * 1000 / max(len(found), 1), 3)
        for result in found.values():
            result.took_ms = took_ms
        return [found[place] for place in range(len(found))]

    def search_batch(self, requests: Iterable[Request]) -> list[SearchResult]:
        return list(self.stream(requests, None))

    def stream(self, requests: Iterable[Request], threads: int | None) -> Iterator[SearchResult]:
        for results in self.map(
            Engine.search_all, batched(enumerate(requests), self.together), threads
        ):
            yield from results

    def map(
        self, work: Callable[["Engine", Item], Result], items: Iterable[Item], threads: int | None
    ) -> Iterator[Result]:
        """`work` for each item, in order, wherever this engine has cores. It must be picklable."""
        return in_parallel(partial(work, self), items, threads)

    def is_ready_for(self, options: SearchOptions) -> bool:
        """Whether the masks of its filter are at hand. To read a field can take a long time."""
        return not options.filter or self.filters.has_masks(options.filter)

    def check_ready(self) -> None:
        """Raise `Unavailable` if a search could not be answered now."""

    def verify(self) -> None:
        """Check every file against its checksum, on all cores."""
        list(self.map(_verify, self.snapshot.files, None))

    def vector(self, request: Request) -> Vector:
        """The vector b of a request."""
        manner, query = self.manners.read(request)
        with self.batch(manner, [query]) as batch:
            terms, weights = batch.vector(0)
            return Vector(terms.copy(), weights.copy())

    @contextmanager
    def batch(self, manner: Manner, queries: list[Query]) -> Iterator[Batch]:
        """For a caller that takes the further steps itself. The queries have their vectors."""
        batch = self._with_vectors(manner, queries)
        yield batch
        self._idle.append(batch.space)

    def ask_shards(self, batch: Batch, first: int = 0, step: int = 1) -> dict[int, list[Counts]]:
        """Search every so many shards. Gives each one's counts by query, if they are wanted."""
        numbers = range(first, len(self.snapshot.shards), step)
        if batch.manner.options.method == "sampled":
            sampled.search(batch, numbers)
        else:
            batch.search_shards(first, step)
        return (
            {number: counts_in(batch, number) for number in numbers} if batch.manner.counts else {}
        )

    def results(self, batch: Batch) -> list[SearchResult]:
        """The steps after the vectors are made."""
        manner = batch.manner
        if manner.embeds:
            add_embeddings(batch)
        counts = self.ask_shards(batch)
        if manner.weighs_fields and self.blend:
            self.field_signals.measure(batch, self.blend.fields)
        results = results_of(batch)
        if manner.counts:
            add_counts(batch, counts, results)
        if manner.judges:
            model = self.snapshot.manifest.settings.confidence or UNTUNED
            add_confidence(batch, model, self.field_signals, results)
        if manner.options.ranking not in (None, "list"):
            as_sets(results)
        return results

    def _answer(self, manner: Manner, queries: list[Query]) -> list[SearchResult]:
        batch = self._with_vectors(manner, queries)
        results = self.results(batch)
        if manner.ask.is_grouped or (manner.ask.depth and manner.options.min_score is not None):
            for number, result in enumerate(results):
                self._look_deeper(batch, number, result)
        self._idle.append(batch.space)  # Not after an error, which may have left it unclean.
        return results

    def _with_vectors(self, manner: Manner, queries: list[Query]) -> Batch:
        try:
            space = self._idle.pop()
        except IndexError:
            space = Workspace(self._sizes)
        batch = Batch(self._words, self._index, manner, queries, space)
        # An empty batch skips this kernel, so that `make demo` can compile the next beside it.
        while queries and (doubts := batch.make_vectors()):
            for doubt in doubts:
                try:
                    self._settle(manner, doubt)
                except InvalidRequest as error:
                    self._idle.append(space)
                    position = doubt.query.position
                    raise error if position is None else error.in_batch(position) from None
        return batch

    def _settle(self, manner: Manner, doubt: Doubt) -> None:
        query = doubt.query
        if query.form == LIKE:
            for id in query.ids:
                self.snapshot.locate(id, "like")
            raise AssertionError("the kernel did not find a document that is there")
        if query.form == TERMS:
            validated(SearchOptions, manner.values | {"terms": query.given})
            complete_terms(query, self.snapshot)
        else:
            complete_text(*doubt, self._words, manner.options.correct_spelling is not False)

    def _look_deeper(self, batch: Batch, number: int, result: SearchResult) -> None:
        """Take more candidates, as long as there are more and a hit is still to be had."""
        manner, query, given = batch.manner, batch.queries[number], documents_given(batch, number)
        if len(result.hits) == manner.options.size or given < manner.ask.candidates:
            return
        wanted = self._hits_to_be_had(batch, number)
        while len(result.hits) < wanted and given >= manner.ask.candidates:
            manner = self.manners.deeper(manner, 8 * given)
            with self.batch(manner, [query]) as deeper:
                first, own = batch.space.work.vectors, deeper.space.work.vectors
                own.embeddings[0], own.nearest[0] = first.embeddings[number], first.nearest[number]
                [found], given = self.results(deeper), documents_given(deeper, 0)
            result.hits, result.warnings = found.hits, found.warnings
            result.exact &= found.exact

    def _hits_to_be_had(self, batch: Batch, number: int) -> int:
        """A document may reach min_score by its cosine, and lie deep in an order that has BM25 too.

        A search by the cosine alone tells how many do.
        """
        manner, query, size = batch.manner, batch.queries[number], batch.manner.options.size
        if not manner.ask.depth or manner.options.min_score is None:
            return size
        has_bm25 = starts_with_bm25.py_func(batch.space.work.vectors, number)  # type: ignore[attr-defined]
        if not (has_bm25 or manner.ask.is_grouped):
            return 0
        plain = {n: manner.values.get(n) for n in ("filter", "min_score", "offset", "group_by")}
        plain |= {"k": min(size, MOST_HITS), "rerank": False, "method": "exact"}
        return len(self._answer(self.manners.of(query.form, plain), [query])[0].hits)


def _verify(engine: Engine, name: str) -> None:
    engine.snapshot.files[name].verify()

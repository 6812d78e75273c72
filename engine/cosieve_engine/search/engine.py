"""Run a search: make the query, ask each shard, merge their hits and add what was asked for."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, U32
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.options import validated
from cosieve_engine.parallel import Item, Result, batched, in_parallel
from cosieve_engine.search import methods
from cosieve_engine.search.counting import commonest
from cosieve_engine.search.details import add_details, check_fields
from cosieve_engine.search.express import MOST_TOGETHER, Express, Memory
from cosieve_engine.search.filters import Filters, unknown_field
from cosieve_engine.search.kernels.signals import BM25, SecondStage
from cosieve_engine.search.merging import merge, shape
from cosieve_engine.search.options import SearchOptions
from cosieve_engine.search.query import Query, from_texts, make_query
from cosieve_engine.search.reranking import Reranker
from cosieve_engine.search.results import Hit, SearchResult
from cosieve_engine.search.shards import ShardHits, ShardSearcher
from cosieve_engine.search.word_terms import WordTerms
from cosieve_engine.search.workspace import Workspace, sizes_needed
from cosieve_engine.storage.manifest import Blend
from cosieve_engine.storage.snapshot import Snapshot

Request = SearchOptions | dict[str, Any]
"""A dict has not been validated yet."""


class Engine:
    """Safe to share between threads: each search takes a workspace from a pool."""

    is_local = True
    labels: Mapping[str, Any] = MappingProxyType({})
    """The ids that the caller gave in other types than text, if the index was made in memory."""
    together = 32
    """Searches of a batch that make one piece of work."""

    def __init__(
        self, snapshot: Snapshot, blend: Blend | None = None, earlier: "Engine | None" = None
    ) -> None:
        """`blend` stands in for the index's own.

        `earlier` is an engine on an older state of this generation. Its workspaces are used again.
        """
        self.snapshot = snapshot
        self.filters, self._words = Filters(snapshot), WordTerms(snapshot)
        self._searchers = [ShardSearcher(snapshot, n) for n in range(len(snapshot.shards))]
        fits = earlier and sizes_needed(earlier.snapshot) == sizes_needed(snapshot)
        self._idle: list[Workspace] = earlier._idle if earlier and fits else []
        self._idle_express: list[Memory] = earlier._idle_express if earlier and fits else []
        blend, matrix = blend or snapshot.manifest.settings.blend, self._searchers[-1].matrix
        signals, self._blend = snapshot.signals, blend
        self.reranker = Reranker(snapshot, signals, blend, matrix) if blend and signals else None

    @cached_property
    def express(self) -> Express | None:
        if not (self.is_local and Express.suits(self.snapshot, self._searchers[0], self._blend)):
            return None
        return Express(self.snapshot, self._searchers, self._words, self._blend, self._idle_express)

    def with_snapshot(self, snapshot: Snapshot) -> "Engine":
        """A like engine on another state of the same generation."""
        return Engine(snapshot, earlier=self)

    def search(self, request: Request) -> SearchResult:
        started, express = time.perf_counter(), self.express
        with self.snapshot:
            if not (result := express and express.search(_values(request))):
                query = self.prepare(_as_options(request))
                result = self._finish(query, self.ask_shards([query])[0])
        result.took_ms = round((time.perf_counter() - started) * 1000, 3)
        return result

    def search_all(self, requests: Sequence[tuple[int, Request]]) -> list[SearchResult]:
        """Run some searches of a batch together, which spends less time under the GIL.

        Each comes with its position in the batch, for errors. `took_ms` is their mean.
        """
        started, express, quick = time.perf_counter(), self.express, list[SearchResult | None]()
        with self.snapshot:
            for some in batched(requests, MOST_TOGETHER):
                quick += (
                    express.search_all([_values(r) for _, r in some])
                    if express
                    else [None] * len(some)
                )
            others = iter(
                self._search_generally([r for r, q in zip(requests, quick, strict=True) if not q])
            )
        results = [result or next(others) for result in quick]
        took_ms = round((time.perf_counter() - started) * 1000 / max(len(results), 1), 3)
        for result in results:
            result.took_ms = took_ms
        return results

    def _search_generally(self, requests: list[tuple[int, Request]]) -> list[SearchResult]:
        if not requests:
            return []
        searches = [_in_batch(position, _as_options, request) for position, request in requests]
        texts = {n: o for n, o in enumerate(searches) if o.like is None and o.terms is None}
        vectors = dict(zip(texts, self._from_texts(list(texts.values())), strict=True))
        queries = [
            _in_batch(position, self.prepare, searches[n], vectors.get(n))
            for n, (position, _) in enumerate(requests)
        ]
        return list(map(self._finish, queries, self.ask_shards(queries)))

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

    def ask_shards(
        self, queries: list[Query], numbers: Sequence[int] | None = None
    ) -> Sequence[Sequence[ShardHits]]:
        """For each query, the hits of every shard, or of those with these numbers."""
        searchers = self._searchers if numbers is None else [self._searchers[n] for n in numbers]
        workspace = self._workspace()
        found: Sequence[Sequence[ShardHits]]
        if len(queries) == 1:
            found = [[methods.search(searcher, queries[0], workspace) for searcher in searchers]]
        else:
            found = list(
                zip(*(methods.search_all(s, queries, workspace) for s in searchers), strict=True)
            )
        # Not after an error: a workspace that was interrupted may not be clean.
        self._idle.append(workspace)
        return found

    def blended(self, query: Query, shards: I64, documents: U32) -> F64:
        """The second stage's scores of some documents, given by their shards and numbers."""
        stage, workspace = query.second_stage, self._workspace()
        assert stage and self.reranker
        signals = np.zeros((len(documents), len(stage.weights)))
        for number in set(shards.tolist()):
            is_in_shard = shards == number
            signals[is_in_shard] = self._searchers[number].signals(
                query, stage, documents[is_in_shard], workspace
            )
        self._idle.append(workspace)
        self.reranker.add_field_signals(query, shards, documents, signals)
        return signals @ stage.weights

    def _workspace(self) -> Workspace:
        try:
            return self._idle.pop()
        except IndexError:
            return Workspace(self.snapshot)

    def check_ready(self) -> None:
        """Raise `Unavailable` if a search could not be answered now."""

    def verify(self) -> None:
        """Check every file against its checksum, on all cores."""
        list(self.map(_verify, self.snapshot.files, None))

    def prepare(self, options: SearchOptions, vector: Query | None = None) -> Query:
        if vector is None and options.like is None and options.terms is None:
            [vector] = self._from_texts([options])
        query = make_query(self.snapshot, self.filters, options, vector)
        if options.fields:
            check_fields(self.snapshot, options.fields)
        for name in options.facets or ():
            if name not in self.snapshot.catalog.names:
                raise unknown_field("facets", name, self.snapshot.catalog.names or ["none"])
        if self.reranker and options.wants_reranking and len(query.terms):
            self.reranker.prepare(query)
        elif options.rerank and not self.reranker:
            raise InvalidRequest(
                "rerank", "this index has no second stage; --preset text gives one"
            )
        return query

    def _from_texts(self, searches: list[SearchOptions]) -> list[Query]:
        given = [(options.title or "", options.query or "") for options in searches]
        may_correct = self.snapshot.manifest.settings.corrects_spelling
        return from_texts(self.snapshot, self._words, given, may_correct)

    def _finish(self, query: Query, parts: Sequence[ShardHits]) -> SearchResult:
        if self.reranker and query.second_stage:
            hits, matching = self._reranked(self.reranker, query, query.second_stage, parts)
        else:
            hits, matching = merge(self.snapshot, query, parts)
        result = shape(query, parts, hits, matching)
        if query.options.count:
            result.total = sum(part.counts.total for part in parts if part.counts)
        if names := query.options.facets:
            result.facets = commonest(self.snapshot, names, [part.counts for part in parts])
        if query.options.wants_details:
            add_details(self.snapshot, query, parts, result)
        return result

    def _reranked(
        self, reranker: Reranker, query: Query, stage: SecondStage, parts: Sequence[ShardHits]
    ) -> tuple[list[Hit], int]:
        hits, matching = reranker.hits(query, stage, parts)
        if query.options.min_score is None or not stage.first_weights[BM25]:
            return hits, matching
        # A document may reach min_score by its cosine and still lie deep in the first stage's
        # order. Look deeper until all those that a plain search counts have been found.
        if len(hits) < query.wanted <= matching and matching >= stage.depth:
            plain = replace(query, second_stage=None)
            reaching = len(merge(self.snapshot, plain, self.ask_shards([plain])[0])[0])
            while len(hits) < reaching and matching >= query.wanted:
                query = replace(query, wanted=8 * matching)
                hits, matching = reranker.hits(query, stage, self.ask_shards([query])[0])
        return hits, matching


def _verify(engine: Engine, name: str) -> None:
    engine.snapshot.files[name].verify()


def _values(request: Request) -> Mapping[str, Any]:
    if type(request) is dict:
        return request
    values = {name: value for name, value in vars(request).items() if value is not None}
    return values | {"like": values["like"][0]} if len(values.get("like", ())) == 1 else values


def _as_options(request: Request) -> SearchOptions:
    return request if isinstance(request, SearchOptions) else validated(SearchOptions, request)


def _in_batch(position: int, work: Callable[..., Result], *arguments: Any) -> Result:
    try:
        return work(*arguments)
    except InvalidRequest as error:
        raise error.in_batch(position) from None

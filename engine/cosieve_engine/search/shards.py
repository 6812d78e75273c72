"""One shard as the methods see it: they choose a plan, and it runs the kernels."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, U32, direct
from cosieve_engine.search.counting import Counts, counts_of, sure_and_doubtful
from cosieve_engine.search.filters import Allowed, without_a_filter
from cosieve_engine.search.kernels.batch import HITS, Batch, search_all
from cosieve_engine.search.kernels.buffers import Buffers, Spending
from cosieve_engine.search.kernels.matrix import Matrix
from cosieve_engine.search.kernels.product import best_documents, exact_documents
from cosieve_engine.search.kernels.signals import BM25, SecondStage, best_by_both, measure_signals
from cosieve_engine.search.query import Query
from cosieve_engine.search.workspace import Workspace
from cosieve_engine.storage.manifest import READ_EVERYTHING, Plan
from cosieve_engine.storage.snapshot import Snapshot

_best_documents = direct(best_documents)
_exact_documents = direct(exact_documents)
_best_by_both = direct(best_by_both)
_measure_signals = direct(measure_signals)
_NO_DOCUMENTS = np.zeros(0, np.uint32)


class ShardHits(NamedTuple):
    """A shard's best documents, by their numbers in it, from the best down."""

    documents: U32
    scores: F64
    entries_read: int
    entries_total: int
    standard_errors: F64 | None = None
    read_by_term: I64 | None = None
    """Only for `explain`."""
    signals: F64 | None = None
    """For the second stage: a row for each document. `scores` are then the first stage's."""
    counts: Counts | None = None


NO_HITS = ShardHits(_NO_DOCUMENTS, np.zeros(0), 0, 0)


class ShardSearcher:
    def __init__(self, snapshot: Snapshot, number: int) -> None:
        shard, vocabulary = snapshot.shards[number], snapshot.vocabulary
        self._snapshot = snapshot
        self.number, self.budgets, self.shard = number, shard.budgets, shard
        self.vocabulary, self.unfiltered = vocabulary, without_a_filter(shard)
        self.matrix = Matrix(
            shard.rows,
            shard.columns,
            shard.dense,
            shard.tilt,
            shard.id_ranks,
            shard.term_factors,
            vocabulary.column_norms,
            shard.has_negative_weights,
        )

        if snapshot.signals:
            self._signals, self._mean_length = (
                snapshot.shard_signals[number],
                snapshot.signals.mean_length,
            )

    def allowed(self, query: Query) -> Allowed:
        return query.allowed[self.number] if query.allowed else self.unfiltered

    def excluded(self, query: Query) -> U32:
        documents = query.excluded.get(self.number)
        return np.array(documents, np.uint32) if documents else _NO_DOCUMENTS

    def run(self, query: Query, plan: Plan, workspace: Workspace) -> ShardHits:
        spending, best = workspace.spending(len(query.terms)), workspace.buffers.best
        terms, stage = self.shard.known_terms(query.terms), query.second_stage
        weights = query.weights[: len(terms)]
        wanted = max(query.wanted, stage.depth) if stage else query.wanted
        allowed, excluded, buffers = (
            self.allowed(query).slots,
            self.excluded(query),
            workspace.buffers,
        )
        if stage and stage.first_weights[BM25]:
            size, read, total = _best_by_both(
                self.matrix,
                self._signals,
                self._mean_length,
                terms,
                weights,
                stage,
                allowed,
                excluded,
                wanted,
                spending,
                buffers,
            )
        elif plan is READ_EVERYTHING:
            size, read, total = _exact_documents(
                self.matrix, terms, weights, allowed, excluded, wanted, spending, buffers
            )
        else:
            size, read, total = _best_documents(
                self.matrix,
                terms,
                weights,
                allowed,
                excluded,
                wanted,
                query.watched,
                plan,
                spending,
                buffers,
            )
        by_term = None
        if query.options.explain:
            by_term = np.pad(spending.taken[: len(terms)], (0, len(query.terms) - len(terms)))
        documents, scores = best.documents[:size].copy(), best.scores[:size].copy()
        signals = self.signals(query, stage, documents, workspace) if stage else None
        return ShardHits(documents, scores, read, total, None, by_term, signals)

    def signals(
        self, query: Query, stage: SecondStage, documents: U32, workspace: Workspace
    ) -> F64:
        terms = self.shard.known_terms(query.terms)
        signals = np.zeros((len(documents), len(stage.weights)))
        _measure_signals(
            self.matrix,
            self._signals,
            self._mean_length,
            terms,
            query.weights[: len(terms)],
            stage,
            documents,
            workspace.buffers.table,
            signals,
        )
        return signals

    def count(self, query: Query, workspace: Workspace) -> Counts:
        """What an exact search with no limit on k would find."""
        terms, columns = self.shard.known_terms(query.terms), self.shard.columns
        weights, least = query.weights[: len(terms)], query.options.min_score
        is_signed = self.matrix.has_negative_weights or bool((weights < 0).any())
        is_sure, doubtful = sure_and_doubtful(
            columns, terms, weights, self.allowed(query).slots, least or 0.0, is_signed
        )
        is_match, excluded = is_sure[columns.slot_of_document], self.excluded(query)
        is_match[excluded] = False
        if k := int(np.count_nonzero(doubtful)):
            spending, buffers = workspace.spending(len(terms)), workspace.buffers
            size = _exact_documents(
                self.matrix, terms, weights, doubtful, excluded, k, spending, buffers
            )[0]
            reaches = buffers.best.scores[:size] >= (-np.inf if least is None else least)
            is_match[buffers.best.documents[:size][reaches]] = True
        return counts_of(self._snapshot, self.number, is_match, query.options.facets or [])

    def read_all(
        self, terms: U32, weights: F64, k: int, spending: Spending, buffers: Buffers
    ) -> tuple[int, int]:
        """Leave the best k in `buffers.best`. Returns their number, and the entries read."""
        allowed = self.unfiltered.slots
        return _exact_documents(
            self.matrix, terms, weights, allowed, _NO_DOCUMENTS, k, spending, buffers
        )[:2]

    def run_together(
        self, queries: list[Query], plans: list[Plan], workspace: Workspace
    ) -> list[ShardHits]:
        """In one call of a kernel. The queries must allow the same documents."""
        excluded, most = list(map(self.excluded, queries)), len(self.matrix.id_ranks)
        terms = [self.shard.known_terms(query.terms) for query in queries]
        lengths = [
            (len(known), len(left_out), min(query.wanted, most))
            for query, known, left_out in zip(queries, terms, excluded, strict=True)
        ]
        starts = np.array([(0, 0, 0), *lengths], np.int64).cumsum(axis=0).T.copy()
        batch = Batch(
            starts,
            np.concatenate(terms),
            np.concatenate([q.weights[: len(t)] for q, t in zip(queries, terms, strict=True)]),
            np.concatenate(excluded),
            np.array(plans, np.float64),
            np.empty(starts[HITS, -1], np.uint32),
            np.empty(starts[HITS, -1]),
            np.empty((len(queries), 3), np.int64),
        )
        spending = workspace.spending(max(lengths)[0])
        search_all(self.matrix, batch, self.allowed(queries[0]).slots, spending, workspace.buffers)
        return [
            ShardHits(batch.documents[at : at + size], batch.scores[at : at + size], read, total)
            for at, (size, read, total) in zip(
                starts[HITS].tolist(), batch.counts.tolist(), strict=False
            )
        ]

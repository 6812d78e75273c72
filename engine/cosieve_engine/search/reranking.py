"""The second stage: order the first stage's best candidates by a blend of signals.

Every signal depends on the query and one document alone, never on the other candidates. So a
document's score is the same under any filter, on any page and with any number of shards.
"""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from cosieve_engine.compiled.jit import F32, F64, I64, U32, direct
from cosieve_engine.search.field_signals import FieldSignals
from cosieve_engine.search.kernels.labels import labels
from cosieve_engine.search.kernels.matrix import Matrix
from cosieve_engine.search.kernels.signals import (
    BM25,
    COSINE,
    EMBEDDING,
    LONGEST_SHORT_QUERY,
    SIGNALS,
    SecondStage,
    blend,
    describe_query,
    shortness,
)
from cosieve_engine.search.query import Query
from cosieve_engine.search.results import Hit
from cosieve_engine.search.shards import ShardHits
from cosieve_engine.storage.manifest import Blend
from cosieve_engine.storage.signals import CorpusSignals
from cosieve_engine.storage.snapshot import Snapshot

_describe_query = direct(describe_query)
_blend = direct(blend)
_NO_EMBEDDING = np.zeros(0, np.float32)


class Reranker:
    def __init__(
        self, snapshot: Snapshot, corpus: CorpusSignals, chosen: Blend, matrix: Matrix
    ) -> None:
        """Of `matrix`, only the factors of the terms are used. It must have them all."""
        self._snapshot, self._corpus, self._blend, self._matrix = snapshot, corpus, chosen, matrix
        self.names = [*SIGNALS, *(signal.name for signal in chosen.fields)]
        self._fields = FieldSignals(snapshot, chosen.fields)
        # Not a method: a cycle would keep the snapshot's memory until the next full collection.
        self._weights = lru_cache(4096)(partial(_weights_for, chosen))

    def prepare(self, query: Query) -> None:
        options, size = query.options, len(query.terms)
        weights, first = self._weights(size, options.like is not None, options.terms is None)
        topics = np.empty(self._corpus.term_topics.shape[1], np.float32)
        embedding = self._embedding(query) if weights[EMBEDDING] else _NO_EMBEDDING
        stage = SecondStage(weights, first, self._blend.depth, np.empty(size), topics, embedding)
        norm = query.norm
        if options.terms is not None:  # Take the lightest term for one that occurs once.
            norm = 1 / (query.weights / self._matrix.term_factors[query.terms]).min()
        _describe_query(
            self._matrix,
            self._corpus,
            self._snapshot.generation.size,
            query.terms,
            query.weights,
            norm,
            stage,
        )
        query.second_stage = stage

    def hits(
        self, query: Query, stage: SecondStage, parts: Sequence[ShardHits]
    ) -> tuple[list[Hit], int]:
        """The best `query.wanted` that reach `min_score`, and the number of candidates."""
        shards, documents, signals = self.candidates(query, stage, parts)
        scores, order = np.empty(len(documents)), np.empty(len(documents), np.int64)
        _blend(stage, signals, scores, order)
        if query.options.min_score is not None:
            order = order[signals[order, COSINE] >= query.options.min_score]
        order = order[: query.wanted]
        names = self.labels(shards[order], documents[order])
        hits = list(map(Hit, names[::2], scores[order].tolist(), names[1::2]))
        for hit, similarity in zip(hits, signals[order, COSINE].tolist(), strict=True):
            hit.similarity = similarity
        if query.options.explain:
            used = np.flatnonzero(stage.weights).tolist()
            for hit, weighted in zip(hits, (signals[order] * stage.weights).tolist(), strict=True):
                hit.signals = {self.names[n]: weighted[n] for n in used}
        return hits, len(documents)

    def candidates(
        self, query: Query, stage: SecondStage, parts: Sequence[ShardHits]
    ) -> tuple[I64, U32, F64]:
        """Their shards, their numbers there and their signals, in the first stage's order."""
        nothing = np.zeros((0, len(stage.weights)))
        if len(parts) == 1:
            documents, signals = parts[0].documents, parts[0].signals
            shards, signals = (
                np.zeros(len(documents), np.int64),
                nothing if signals is None else signals,
            )
        else:
            shards = np.repeat(np.arange(len(parts)), [len(part.documents) for part in parts])
            documents = np.concatenate([part.documents for part in parts])
            keys = list(
                zip(
                    (-np.concatenate([part.scores for part in parts])).tolist(),
                    self.labels(shards, documents)[::2],
                    strict=True,
                )
            )
            order = sorted(range(len(keys)), key=keys.__getitem__)[: max(query.wanted, stage.depth)]
            signals = np.concatenate(
                [nothing, *(p.signals for p in parts if p.signals is not None)]
            )
            shards, documents, signals = shards[order], documents[order], signals[order]
        self.add_field_signals(query, shards, documents, signals)
        return shards, documents, signals

    def add_field_signals(self, query: Query, shards: I64, documents: U32, signals: F64) -> None:
        if self._blend.fields and query.excluded:
            self._fields.measure(query.excluded, shards, documents, signals[:, len(SIGNALS) :])

    def labels(self, shards: I64, documents: U32) -> list[str]:
        """id, title, id, title, ..."""
        all_shards = self._snapshot.shards
        if len(all_shards) == 1 and len(documents):
            return labels(all_shards[0].ids.strings, all_shards[0].titles, documents)[:-1]
        names = [""] * (2 * len(documents))
        for number in np.unique(shards).tolist():
            shard, places = all_shards[number], np.flatnonzero(shards == number)
            labelled = labels(shard.ids.strings, shard.titles, documents[places])
            for i, place in enumerate(places.tolist()):
                names[2 * place : 2 * place + 2] = labelled[2 * i : 2 * i + 2]
        return names

    def _embedding(self, query: Query) -> F32:
        model, options = self._snapshot.manifest.settings.model, query.options
        if model is None:
            return _NO_EMBEDDING
        if options.like is not None:
            stored = self._snapshot.shard_signals
            vectors = np.concatenate(
                [stored[n].embeddings[some] for n, some in query.excluded.items()]
            )
        else:
            from cosieve_engine.embedding.encoder import embedded_text
            from cosieve_engine.embedding.loading import encoder_for

            parts = self._snapshot.analyzer.cleaned([options.title or "", options.query or ""])
            vectors = encoder_for(model).encode(embedded_text(*parts))[None]
        return _unit(_unit(vectors.astype(np.float32)).sum(axis=0))


def _weights_for(
    chosen: Blend, terms: int, has_fields: bool, has_text: bool
) -> tuple[F64, tuple[float, float]]:
    """Of all signals, and of those of the first stage. One that the query lacks gets 0."""
    share = shortness(terms)
    ends = [chosen.weights.get(name, (0.0, 0.0)) for name in SIGNALS]
    fields = [signal.weight * has_fields for signal in chosen.fields]
    weights = np.array([share * short + (1 - share) * long for short, long in ends] + fields)
    weights[EMBEDDING] *= has_text
    weights /= weights.sum()
    return weights, (
        float(weights[COSINE]),
        float(weights[BM25]) * (terms <= LONGEST_SHORT_QUERY),
    )


def _unit(vectors: F32) -> F32:
    lengths = np.sqrt(np.square(vectors).sum(axis=-1, keepdims=True))
    return np.asarray(vectors / np.maximum(lengths, np.float32(1e-20)))

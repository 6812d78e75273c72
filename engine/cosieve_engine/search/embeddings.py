"""Give the queries of a batch their embeddings, for the second stage."""

import numpy as np

from cosieve_engine.compiled.jit import F32
from cosieve_engine.search.batch import Batch
from cosieve_engine.search.kernels.arguments import LIKE


def add_embeddings(batch: Batch) -> None:
    snapshot, model = batch.snapshot, batch.snapshot.manifest.settings.model
    for number, query in enumerate(batch.queries):
        if model is None or not len(batch.vector(number).terms):
            continue
        if query.form == LIKE:
            stored = snapshot.shard_signals
            vectors = np.array([stored[n].embeddings[row] for n, row in batch.left_out(number)])
        else:
            from cosieve_engine.embedding.encoder import embedded_text
            from cosieve_engine.embedding.loading import encoder_for

            parts = map(snapshot.analyzer.cleaned, (query.title, query.text))
            vectors = encoder_for(model).encode(embedded_text(*parts))[None]
        embedding = _unit(_unit(vectors.astype(np.float32)).sum(axis=0))
        batch.space.work.vectors.embeddings[number] = embedding


def _unit(vectors: F32) -> F32:
    lengths = np.sqrt(np.square(vectors).sum(axis=-1, keepdims=True))
    return np.asarray(vectors / np.maximum(lengths, np.float32(1e-20)))

"""Give the queries of a batch their embeddings, and for `hybrid` the nearest documents."""

import numpy as np

from cosieve_engine.compiled.jit import F32, frozen
from cosieve_engine.search.batch import Batch
from cosieve_engine.search.kernels.arguments import LIKE
from cosieve_engine.search.kernels.buffers import Best
from cosieve_engine.search.kernels.nearest import scan_embeddings

_UNIT = 2**15 - 1


def add_embeddings(batch: Batch) -> None:
    snapshot, model = batch.snapshot, batch.snapshot.manifest.settings.model
    for number, query in enumerate(batch.queries):
        if model is None or not (len(batch.vector(number).terms) or batch.manner.ask.nearest):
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
        if batch.manner.ask.nearest:
            _find_nearest(batch, number, embedding)


def _find_nearest(batch: Batch, query: int, embedding: F32) -> None:
    """Among all shards together, so that it does not matter how the documents are divided."""
    snapshot, out = batch.snapshot, batch.space.work.vectors.nearest[query]
    left_out, found = set(batch.left_out(query)), []
    k, whole = len(out) + len(left_out), np.rint(embedding * _UNIT).astype(np.int16)
    best = Best(documents=np.empty(k, np.uint32), scores=np.empty(k))
    for number, (shard, allowed) in enumerate(
        zip(snapshot.shards, batch.manner.masks.values, strict=True)
    ):
        stored = snapshot.shard_signals[number].embeddings
        size = scan_embeddings(stored, whole, allowed.slots, shard.slots, shard.id_ranks, best)
        scored = zip(best.scores[:size].tolist(), best.documents[:size].tolist(), strict=True)
        found += [
            (-score, shard.ids.strings.raw(document), number << 32 | document)
            for score, document in scored
            if (number, document) not in left_out
        ]
    nearest = sorted(found)[: len(out)]
    out[:] = -1
    out[: len(nearest)] = [place for _, _, place in nearest]


def warm_scan() -> None:
    """Compile the scan, which needs no model."""
    none, best = frozen(np.zeros(0, np.uint32)), Best(np.zeros(1, np.uint32), np.zeros(1))
    stored, allowed = frozen(np.zeros((0, 1), np.int8)), frozen(np.zeros(0, np.uint8))
    scan_embeddings(stored, np.zeros(1, np.int16), allowed, none, none, best)


def _unit(vectors: F32) -> F32:
    lengths = np.sqrt(np.square(vectors).sum(axis=-1, keepdims=True))
    return np.asarray(vectors / np.maximum(lengths, np.float32(1e-20)))

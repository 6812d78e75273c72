"""The second stage's scores of documents that were found in some other way."""

from cosieve_engine.compiled.jit import F64, I64, U32
from cosieve_engine.search.embeddings import add_embeddings
from cosieve_engine.search.engine import Engine


def scores_of(engine: Engine, id: str, shards: I64, documents: U32) -> F64:
    """As a search by `like` would give them. Documents come as their shards and numbers there."""
    manner, query = engine.manners.read({"like": id, "k": len(documents)})
    with engine.batch(manner, [query]) as batch:
        rows = shards.copy()
        for shard in range(len(engine.snapshot.shards)):
            some = batch.put(shard, 0, documents[shards == shard])
            rows[shards == shard] = range(some.start, some.stop)
        add_embeddings(batch)
        batch.search_shards(retrieves=False)
        if engine.blend:
            engine.field_signals.measure(batch, engine.blend.fields)
        scores: F64 = batch.space.work.found.signals[rows] @ batch.space.work.vectors.blends[0]
        return scores

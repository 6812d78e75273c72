"""For `group_by`: number the documents by their values of a field."""

import numpy as np

from cosieve_engine.compiled.jit import U32, frozen
from cosieve_engine.compiled.strings import concatenate, unique
from cosieve_engine.search.kernels.arguments import NO_GROUP
from cosieve_engine.storage.collection import Collection


def groups_by(collection: Collection, name: str) -> list[U32]:
    """For each shard. A list counts as one value, and a document without one has NO_GROUP."""
    shards, catalog = collection.shards, collection.catalog
    firsts = np.cumsum([0, *(shard.size for shard in shards)])
    groups = np.full(firsts[-1], NO_GROUP, np.uint32)
    if name in catalog.spans:
        keys, sizes, owners = [], [], []
        for shard, first, span, has_blank in zip(
            shards, firsts, catalog.spans[name], catalog.is_empty(name), strict=False
        ):
            starts = shard.fields.starts[span.start + has_blank : span.stop + 1]
            keys.append(shard.fields.keys.between(span.start + has_blank, span.stop))
            sizes.append(np.diff(starts))
            owners.append(first + shard.fields.documents[starts[0] : starts[-1]])
        numbers = unique(concatenate(keys))[1] if len(keys) > 1 else np.arange(keys[0].size)
        values, documents = np.repeat(numbers, np.concatenate(sizes)), np.concatenate(owners)
        groups[documents] = values
        if np.count_nonzero(groups != NO_GROUP) < len(documents):
            # Two different lists get the same sum of random numbers once in 2^64 times.
            marks = np.random.default_rng(0).integers(0, 2**64, len(numbers), np.uint64)
            sums = np.zeros(len(groups), np.uint64)
            np.add.at(sums, documents, marks[values])
            groups[documents] = np.unique(sums, return_inverse=True)[1][documents]
    return [frozen(part) for part in np.split(groups, firsts[1:-1])]

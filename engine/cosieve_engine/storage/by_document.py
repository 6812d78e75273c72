"""A field, turned round: from each document to its values."""

from functools import cached_property

import numpy as np

from cosieve_engine.compiled.jit import F64, I64
from cosieve_engine.compiled.strings import concatenate, starts_of, unique
from cosieve_engine.storage.collection import Collection
from cosieve_engine.storage.fields import value_in


class FieldByDocument:
    """Documents and values are numbered through all shards."""

    def __init__(self, collection: Collection, name: str) -> None:
        firsts = starts_of(np.array([shard.size for shard in collection.shards]))
        self._collection, self._name, self._size = collection, name, int(firsts[-1])
        spans = collection.catalog.spans.get(name, [slice(0, 0)] * len(collection.shards))
        by_shard = [
            (shard.fields, span) for shard, span in zip(collection.shards, spans, strict=True)
        ]
        self._keys = concatenate([fields.keys.between(s.start, s.stop) for fields, s in by_shard])
        sizes = np.concatenate(
            [np.diff(fields.starts[s.start : s.stop + 1]) for fields, s in by_shard]
        )
        self._key_of_pair = np.repeat(np.arange(self._keys.size), sizes)
        self._document_of_pair = np.concatenate(
            [
                fields.documents[fields.starts[span.start] : fields.starts[span.stop]] + first
                for (fields, span), first in zip(by_shard, firsts, strict=False)
            ]
        )

    @cached_property
    def times(self) -> F64:
        """Each document's earliest, or NaN."""
        times = np.full(self._size, np.nan)
        if self._keys.size:
            of_keys = self._collection.catalog.column(self._name).times
            np.fmin.at(times, self._document_of_pair, of_keys[self._key_of_pair])
        return times

    @cached_property
    def values(self) -> tuple[I64, I64]:
        """A run of values for each document, and where the runs start. A blank is no value."""
        is_filled = (np.diff(self._keys.starts) > len(self._name.encode()) + 1)[self._key_of_pair]
        documents = self._document_of_pair[is_filled]
        values = unique(self._keys)[1][self._key_of_pair[is_filled]]
        sizes = np.bincount(documents, minlength=self._size)
        return values[documents.argsort(kind="stable")], starts_of(sizes)

    def texts(self) -> list[str]:
        """What the numbers of `values` stand for."""
        return [value_in(key) for key in unique(self._keys)[0].texts()]

    def values_of(self, documents: I64) -> tuple[I64, I64]:
        """All their values, each with its document's position in `documents`."""
        values, starts = self.values
        sizes = starts[documents + 1] - starts[documents]
        owners = np.repeat(np.arange(len(documents)), sizes)
        return values[
            np.arange(len(owners)) + (starts[documents] - starts_of(sizes)[:-1])[owners]
        ], owners

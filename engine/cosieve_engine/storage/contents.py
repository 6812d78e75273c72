"""Copies of all that an index holds: its ids, its terms and its matrix."""

from collections.abc import Iterator
from itertools import compress, repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from cosieve_engine.compiled.jit import I64, Mask
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.storage.collection import Collection
from cosieve_engine.storage.rows import joined
from cosieve_engine.storage.snapshot import Snapshot

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


def all_ids(collection: Collection) -> list[str]:
    with collection:
        return [
            id
            for shard in collection.shards
            for id in compress(
                shard.ids.strings.texts(), repeat(1) if shard.is_live is None else shard.is_live
            )
        ]


def all_terms(snapshot: Snapshot) -> list[str]:
    vocabulary = snapshot.vocabulary
    with snapshot:
        return (
            vocabulary.lookup.strings.between(0, vocabulary.stored_size).texts()
            + vocabulary.new.names
        )


def whole_matrix(collection: Collection) -> "csr_matrix[np.float64]":
    from scipy.sparse import csr_matrix

    width = max(len(shard.term_factors) for shard in collection.shards)
    with collection:
        parts = [shard.live_rows() for shard in collection.shards]
    starts, terms, values = joined(parts)
    return csr_matrix((values, terms.view(np.int32), starts), shape=(collection.size, width))


def shard_starts(collection: Collection) -> I64:
    """Jobs on a whole corpus number the live documents through all shards."""
    return starts_of(np.array([shard.live_size for shard in collection.shards]))


def located(collection: Collection, documents: I64) -> tuple[I64, I64]:
    """Each document's shard, and its number there."""
    firsts = shard_starts(collection)
    shards = firsts.searchsorted(documents, side="right") - 1
    numbers = documents - firsts[shards]
    for number, shard in enumerate(collection.shards):
        if shard.is_live is not None:
            numbers[shards == number] = shard.live_numbers(numbers[shards == number])
    return shards, numbers


def are_live(collection: Collection) -> Mask:
    """Whether each document of all shards is live, and not hidden by a change."""
    return np.concatenate(
        [np.ones(s.size, np.bool_) if s.is_live is None else s.is_live for s in collection.shards]
    )


def documents_at(snapshot: Snapshot, documents: I64) -> Iterator[dict[str, Any]]:
    for shard, number in zip(*located(snapshot, documents), strict=True):
        with snapshot:
            document = snapshot.document_at(snapshot.shards[shard], int(number))
        yield document


def ids_of(collection: Collection, documents: I64) -> list[str]:
    distinct, places = np.unique(documents, return_inverse=True)
    firsts, names = shard_starts(collection), []
    borders = distinct.searchsorted(firsts)
    for number, shard in enumerate(collection.shards):
        in_shard = distinct[borders[number] : borders[number + 1]] - firsts[number]
        names += shard.ids.strings.take(shard.live_numbers(in_shard)).texts()
    return [names[place] for place in places.tolist()]


def row_lengths(collection: Collection) -> I64:
    with collection:
        every = [(np.diff(shard.rows.starts).clip(0), shard.is_live) for shard in collection.shards]
    return np.concatenate(
        [lengths if is_live is None else lengths[is_live] for lengths, is_live in every]
    )

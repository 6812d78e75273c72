"""Queries that are searched in one manner, with the steps that take them through the kernels."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosieve_engine.compiled.jit import F64, U32, Bytes
from cosieve_engine.search.kernels.arguments import rows_of
from cosieve_engine.search.kernels.matrix import Matrix
from cosieve_engine.search.kernels.product import exact_documents
from cosieve_engine.search.kernels.shards import search_shards
from cosieve_engine.search.kernels.vectors import NEEDS_HELP, NEEDS_ROOM, make_vectors
from cosieve_engine.search.manner import Manner
from cosieve_engine.search.pinning import PinnedIndex
from cosieve_engine.search.query import Query, Vector
from cosieve_engine.search.word_terms import WordTerms
from cosieve_engine.search.workspace import Workspace
from cosieve_engine.storage.shard import Shard


class Doubt(NamedTuple):
    """A query whose vector the kernel could not make, and the chunks that it did not know."""

    query: Query
    in_title: list[bytes]
    in_text: list[bytes]


class Batch:
    """It has its workspace to itself until its results are made."""

    __slots__ = ("index", "manner", "queries", "snapshot", "space", "words")

    def __init__(
        self,
        words: WordTerms,
        index: PinnedIndex,
        manner: Manner,
        queries: list[Query],
        space: Workspace,
    ) -> None:
        self.snapshot, self.words, self.index = words.snapshot, words, index
        self.manner, self.queries, self.space = manner, queries, space

    def make_vectors(self) -> list[Doubt]:
        """If there are doubts, it must be called again once they are settled."""
        index, space, manner = self.index, self.space, self.manner
        message = np.frombuffer(b"".join([query.packed for query in self.queries]), np.uint8)
        places = len(message) // 2  # A first guess.
        while True:
            space.make_room(places, manner.rows * len(self.queries))
            outcome = make_vectors(index.corpus, index.shards, manner.pinned, space.pinned, message)
            if outcome != NEEDS_ROOM:
                return list(self._doubts()) if outcome == NEEDS_HELP else []
            places = 2 * space.places

    def _doubts(self) -> Iterator[Doubt]:
        heads, text, start = self.space.heads, self.space.text, 0
        for number, query in enumerate(self.queries):
            is_in_doubt, middle, end = heads[3 * number : 3 * number + 3]
            if is_in_doubt:
                parts = text[start:middle].tobytes(), text[middle:end].tobytes()
                yield Doubt(query, *(part.split(b" ")[:-1] for part in parts))
            start = end

    def search_shards(self, first: int = 0, step: int = 1, retrieves: bool = True) -> None:
        index, manner = self.index, self.manner
        search_shards(
            index.corpus,
            index.shards,
            manner.masks,
            manner.pinned,
            self.space.pinned,
            len(self.queries),
            first,
            step,
            retrieves,
        )

    def terms_at(self, query: int) -> slice:
        """Where a query's terms stand in `Vectors`."""
        return slice(*self.space.work.vectors.starts[query : query + 2].tolist())

    def vector(self, query: int) -> Vector:
        vectors, terms = self.space.work.vectors, self.terms_at(query)
        return Vector(vectors.terms[terms], vectors.weights[terms])

    def left_out(self, query: int) -> list[tuple[int, int]]:
        """The shard and the number of each document that the query's ids name."""
        vectors = self.space.work.vectors
        start, end = vectors.left_out_starts[query : query + 2].tolist()
        return [divmod(place, 1 << 32) for place in vectors.left_out[start:end].tolist()]

    def rows(self, shard: int, query: int) -> slice:
        """Of `Found`: those that hold the shard's documents for the query."""
        start = rows_of.py_func(self.manner.ask, len(self.queries), shard, query)[0]  # type: ignore[attr-defined]
        return slice(start, start + self.space.work.found.counts[shard, query, 0])

    def put(self, shard: int, query: int, documents: U32, read: int = 0, total: int = 0) -> slice:
        """Set what a shard has found. Returns the rows, for the caller to fill in further."""
        found = self.space.work.found
        found.counts[shard, query] = len(documents), read, total
        found.documents[rows := self.rows(shard, query)] = documents
        return rows

    def findings(self, shard: int) -> list[NDArray[Any]]:
        """All that `Found` has of one shard, as views."""
        found, count = self.space.work.found, len(self.queries)
        rows = slice(*(count * self.manner.ask.firsts[shard : shard + 2]))
        return [found.counts[shard, :count], *(array[rows] for array in found[1:])]

    def in_shard(self, shard: int, query: int) -> "InShard":
        excluded = [document for number, document in self.left_out(query) if number == shard]
        return InShard(
            self,
            shard,
            self.snapshot.shards[shard],
            self.index.shards.values[shard].matrix,
            self.vector(query),
            self.manner.masks.values[shard].slots,
            np.array(excluded, np.uint32),
        )


class InShard(NamedTuple):
    """One query in one shard, for the work that Python leads: sampling and counting."""

    batch: Batch
    number: int
    shard: Shard
    matrix: Matrix
    vector: Vector
    allowed: Bytes
    excluded: U32

    def exact(self, vector: Vector, allowed: Bytes, k: int) -> tuple[U32, F64]:
        """The best k for any vector and mask, and their scores."""
        terms, work = self.shard.known_terms(vector.terms), self.batch.space.work
        weights, best = vector.weights[: len(terms)], work.buffers.best
        size = exact_documents(
            self.matrix, terms, weights, allowed, self.excluded, k, work.spending, work.buffers
        )
        return best.documents[:size].copy(), best.scores[:size].copy()

"""What the three kernels of a search are given: the index, the options, and room to work in.

`vectors` turns a batch of queries into `Vectors`, `shards` fills `Found`, and `merge` makes
`Answers` of that. Each of these classes has an entry, or a run of entries, for each query.
"""

from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.known_chunks import KnownChunks
from cosieve_engine.compiled.jit import F32, F64, I8, I64, U32, Bytes, Mask, frozen, inline, view
from cosieve_engine.compiled.lookup import Lookup
from cosieve_engine.compiled.strings import Strings
from cosieve_engine.search.kernels.buffers import Buffers, Spending
from cosieve_engine.search.kernels.matrix import Matrix

TEXT, DOCUMENT, LIKE, TERMS = range(4)
"""The forms of a query."""
AUTO, SIEVE, EXACT = range(3)
NEAREST = 100
"""How many of the nearest by embedding a hybrid search adds to its candidates."""
NO_GROUP = 2**32 - 1
"""Of a document that stands for itself."""


class Corpus(NamedTuple):
    """What all shards share."""

    shards: int
    documents: int
    """Of the generation, whose statistics these are."""
    scheme: int
    terms: Lookup
    stored_terms: int
    known: KnownChunks
    tokenizer: int
    term_factors: F64
    """Also of the terms that only waiting changes have."""
    new_factor: float
    """Of any term past those: one that only the query has."""
    mean_length: float
    tables: tuple[F32, ...]
    """One for each module of `signals`."""


class Plans(NamedTuple):
    """`Budgets` as arrays."""

    query_lengths: I64
    ks: I64
    recalls: F64
    table: F64


class Shard(NamedTuple):
    matrix: Matrix
    plans: Plans
    ids: Lookup
    titles: Strings
    short_fields: Strings
    is_live: Mask
    """Empty if all are."""
    scales: F32
    embeddings: I8
    stored: tuple[I8, ...]
    """These three are as in `ShardSignals`."""


class Allowed(NamedTuple):
    """The documents of a shard that may be hits: a 0 or 1 for each slot, or nothing if all may."""

    slots: Bytes
    kept_fraction: float
    groups: U32 = frozen(np.zeros(0, np.uint32))
    """Each document's group, if only the best of a group may be a hit."""


class Ask(NamedTuple):
    """The options, which are the same for all queries of a batch."""

    form: int
    method: int
    recall: float
    skipped: int
    wanted: int
    """The hits, with those that are skipped."""
    min_score: float
    depth: int
    """How many the second stage reranks, or 0."""
    candidates: int
    """How many of its best each shard must give."""
    nearest: int
    """NEAREST for a hybrid search, or else 0."""
    firsts: I64
    """Where each shard's rows of `Found` start, for a batch of one query."""
    ends: F64
    """Each signal's weights for the shortest and the longest queries."""
    is_grouped: bool
    gives_fields: bool
    notes_reading: bool


class Vectors(NamedTuple):
    starts: I64
    terms: U32
    weights: F64
    bm25_weights: F64
    title_weights: F64
    """For a DOCUMENT: the vector of its title alone, in which each term counts once."""
    read: I64
    """For each term, the entries that were read, if `Ask.notes_reading`."""
    lengths: I64
    """The number of terms, with those that the index lacks."""
    left_out_starts: I64
    left_out: I64
    """Documents, each below its shard's number times 2^32."""
    blends: F64
    """The weights of the signals, which add up to 1."""
    descriptions: F32
    embeddings: F32
    nearest: I64
    """A row of documents for each query, numbered as in `left_out`, and filled up with -1."""


class Found(NamedTuple):
    """Each shard's best documents, by the first stage. `rows_of` says where they stand."""

    counts: I64
    """By shard and query: the documents, the entries read, and the entries in all."""
    documents: U32
    scores: F64
    errors: F64
    signals: F64
    are_near: Mask
    """If `Ask.nearest`: whether each is one of those."""


class Answers(NamedTuple):
    """The hits of all queries, end to end."""

    heads: I64
    """A few numbers for each query, from whichever kernel ran last."""
    scores: F64
    similarities: F64
    shards: I64
    rows: I64
    """Of `Found`."""
    ranks: I64
    """From 0, among all the query's candidates."""
    text: Bytes


class Joined(NamedTuple):
    """Each query's candidates from all shards, in the first stage's order. See `joined_of`."""

    shards: I64
    rows: I64
    scores: F64
    """The final ones."""
    order: I64
    """The places of the candidates, by their final scores."""


class Scratch(NamedTuple):
    text: Bytes
    numbers: I64
    keys: I64
    values: F64
    terms: U32
    taken_groups: Mask
    """All false between two queries."""


class Work(NamedTuple):
    vectors: Vectors
    found: Found
    joined: Joined
    answers: Answers
    scratch: Scratch
    spending: Spending
    buffers: Buffers


@inline
def rows_of(ask: Ask, count: int, shard: int, query: int) -> tuple[int, int]:
    """The rows of `Found` that one of `count` queries has in one shard."""
    first, size = ask.firsts[shard], ask.firsts[shard + 1] - ask.firsts[shard]
    return count * first + query * size, count * first + (query + 1) * size


@view
def joined_of(ask: Ask, joined: Joined, query: int, size: int) -> Joined:
    """The part that holds the first `size` of one query's candidates."""
    start = query * ask.firsts[len(ask.firsts) - 1]
    end = start + size
    return Joined(
        joined.shards[start:end],
        joined.rows[start:end],
        joined.scores[start:end],
        joined.order[start:end],
    )

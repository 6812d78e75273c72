"""The memory that one search works in. It is reused, so nothing is allocated for a query."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from cosieve_engine.compiled.instructions import BLOCK
from cosieve_engine.compiled.jit import F32, F64, I32, I64, U16, U32, Bytes
from cosieve_engine.storage.snapshot import Snapshot

BINS = 1024
FLAGS = 1 << 15
SCAN_WINDOW = 2048


class Tally(NamedTuple):
    """For finding candidates. `sums` is all zero between searches, and `bits` is its bit pattern.

    Floats that are not negative compare as their bit patterns do, which lets selection use
    integer instructions and read a logarithmic bin straight from the high bits.
    """

    sums: F32
    bits: I32
    block_maxima: I32
    histogram: I32
    found_slots: U32
    found_bits: I32
    partial_sums: U16
    """In place of `sums` for a partial read. At half the size, they fit a faster cache."""


class Candidates(NamedTuple):
    """Documents with the sums that they reached, from the largest to the smallest within 1%."""

    documents: U32
    sums: F32
    known: F32
    """By document: a bound on its score, if an earlier round of the sieve found one, or else 0."""
    known_documents: U32


class QueryTable(NamedTuple):
    """For rescoring. `weights` by term, and `flags` by term modulo FLAGS, are zero in between.

    The last weight stands for all masked terms, and stays zero. A flag times `flag_unit[0]` is at
    least the sum of the magnitudes of its terms' weights.
    """

    weights: F64
    bm25_weights: F64
    flags: Bytes
    flag_unit: F64
    matches: U32


class Best(NamedTuple):
    """A heap while a search runs, and its result from best to worst afterwards."""

    documents: U32
    scores: F64


class Buffers(NamedTuple):
    tally: Tally
    candidates: Candidates
    table: QueryTable
    best: Best


class Spending(NamedTuple):
    """For each term of a query: where its column starts, its length, and how much of it to read."""

    starts: I64
    lengths: I64
    taken: I64
    done: I64
    """How much of `taken` the sieve's earlier rounds have read."""
    priorities: F64


def buffer_sizes(snapshot: Snapshot) -> tuple[int, int]:
    """The slots cover every number that an entry can hold, so a damaged one does no harm."""
    slots = max(1 << (32 - shard.columns.weight_bits) for shard in snapshot.shards)
    return slots, snapshot.vocabulary.capacity


def make_buffers(slots: int, terms: int) -> Buffers:
    sums = _aligned_zeros(slots, np.float32)
    tally = Tally(
        sums,
        sums.view(np.int32),
        np.zeros(slots // BLOCK, np.int32),
        np.zeros(BINS + 1, np.int32),
        np.zeros(slots + 1, np.uint32),
        np.zeros(slots + 1, np.int32),
        _aligned_zeros(slots, np.uint16),
    )
    return Buffers(
        tally,
        Candidates(
            np.zeros(slots, np.uint32),
            np.zeros(slots, np.float32),
            np.zeros(slots, np.float32),
            np.zeros(slots, np.uint32),
        ),
        QueryTable(
            np.zeros(terms + 1),
            np.zeros(terms + 1),
            np.zeros(FLAGS, np.uint8),
            np.zeros(1),
            np.zeros(SCAN_WINDOW + 1, np.uint32),
        ),
        Best(np.zeros(slots, np.uint32), np.zeros(slots)),
    )


def _aligned_zeros(size: int, dtype: DTypeLike) -> NDArray[Any]:
    padded = np.zeros(size + BLOCK, dtype)
    first = -padded.ctypes.data % 64 // padded.itemsize
    return padded[first : first + size]


def make_spending(terms: int) -> Spending:
    return Spending(
        np.zeros(terms, np.int64),
        np.zeros(terms, np.int64),
        np.zeros(terms, np.int64),
        np.zeros(terms, np.int64),
        np.zeros(terms),
    )

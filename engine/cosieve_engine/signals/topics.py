"""Latent semantic indexing, so that related words count a little."""

import math

import numpy as np

from cosieve_engine.compiled.instructions import prefetch
from cosieve_engine.compiled.jit import F32, F64, I8, U32, inline, kernel, subroutine
from cosieve_engine.compiled.lookup import hashes_of
from cosieve_engine.compiled.strings import concatenate
from cosieve_engine.signals.common import Described, likeness
from cosieve_engine.storage.contents import located, row_lengths
from cosieve_engine.storage.rows import Rows, SparseRows, joined, read_rows
from cosieve_engine.storage.snapshot import Snapshot

_DIMENSIONS = 64  # 128 ranked no better.
_SPARE_DIMENSIONS = 10
_ROUNDS = 2
_MOST_TERMS = 20_000
_MOST_DOCUMENTS = 10_000
_MOST_ENTRIES = 3_000_000


def learn(snapshot: Snapshot) -> F32:
    """The leading right singular vectors of a sample of rows, by randomised subspace iteration."""
    from scipy.sparse import csr_array

    terms = min(snapshot.vocabulary.size, _MOST_TERMS)
    if not terms:
        return np.zeros((0, 0), np.float32)
    starts, columns, values = _sample(snapshot, terms)
    rows = csr_array(
        (values.astype(np.float32), columns.view(np.int32), starts), (len(starts) - 1, terms)
    )
    width = min(_DIMENSIONS + _SPARE_DIMENSIONS, len(starts) - 1, terms)
    basis = np.random.default_rng(0).standard_normal((terms, width), np.float32)
    for _ in range(_ROUNDS):
        basis = np.linalg.qr(rows.T @ (rows @ basis))[0].astype(np.float32)
    projected = (rows @ basis).astype(np.float64)
    squares, rotation = np.linalg.eigh(projected.T @ projected)
    kept = np.flatnonzero(squares > 1e-6 * squares[-1])[::-1][:_DIMENSIONS]
    return np.ascontiguousarray(basis @ rotation[:, kept], np.float32)


@subroutine
def describe(table: F32, terms: U32, weights: F64, out: F32) -> None:
    """A vector's direction in the space of topics. The table has a row for each common term."""
    for j in range(len(out)):
        out[j] = 0
    for term in terms:
        if term < len(table):
            prefetch(table, term * len(out), 4)
    for i, term in enumerate(terms):
        if term < len(table):
            weight, row = np.float32(weights[i]), table[term]
            for j in range(len(out)):
                out[j] += weight * row[j]
    square_sum = 1e-30
    for value in out:
        square_sum += value * value
    for j in range(len(out)):
        out[j] /= math.sqrt(square_sum)


def store(table: F32, weights: SparseRows) -> I8:
    out = np.empty((len(weights.starts) - 1, table.shape[1]), np.int8)
    _describe_all(table, weights, np.empty(out.shape[1], np.float32), out)
    return out


@inline
def measure(query: Described, stored: I8, rows: Rows, document: int) -> float:
    return likeness(query.description, stored)


@kernel
def _describe_all(table: F32, rows: SparseRows, room: F32, out: I8) -> None:
    for row in range(len(out)):
        start, end = rows.starts[row], rows.starts[row + 1]
        describe(table, rows.terms[start:end], rows.values[start:end], room)
        largest = 1e-30
        for value in room:
            largest = max(largest, abs(value))
        for j in range(len(room)):
            out[row, j] = round(room[j] * 127 / largest)


def _sample(snapshot: Snapshot, terms: int) -> SparseRows:
    """Chosen and ordered by a hash of the id, so that neither shards nor past changes matter."""
    hashes = hashes_of(concatenate([shard.ids.strings for shard in snapshot.stored_shards]))
    # Multiplied, since the hash's high bits hardly depend on an id's last characters.
    chosen = (hashes * 0x1E3779B97F4A7C15).argsort(kind="stable")[:_MOST_DOCUMENTS]
    lengths = row_lengths(snapshot)[chosen].clip(0, terms)
    chosen = chosen[: lengths.cumsum().searchsorted(_MOST_ENTRIES) + 1]
    factors, parts, in_order = snapshot.vocabulary.factors[:terms], {}, np.sort(chosen)
    for count, (number, row) in enumerate(zip(*located(snapshot, in_order), strict=True)):
        shard = snapshot.stored_shards[number]
        parts[in_order[count]] = read_rows(shard.rows, row, row + 1, factors, weigh=True)
        if count % 100 == 0:  # Or the whole file would stay in this process's memory.
            snapshot.files[shard.entry.rows.name].release()
    return joined([parts[document] for document in chosen])

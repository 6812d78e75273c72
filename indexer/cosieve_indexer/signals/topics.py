"""Latent semantic indexing, so that related words count a little."""

from collections.abc import Iterator

import numpy as np

from cosieve_engine.compiled.jit import F32, I8, I64, kernel
from cosieve_engine.compiled.lookup import hash_bytes
from cosieve_engine.compiled.strings import Strings, batches, concatenate, starts_of
from cosieve_engine.parallel import in_parallel
from cosieve_engine.search.kernels.signals import topics_of_rows
from cosieve_engine.storage.rows import SparseRows, joined, read_rows
from cosieve_engine.storage.snapshot import Snapshot

_DIMENSIONS = 64  # 128 ranked no better.
_SPARE_DIMENSIONS = 10
_ROUNDS = 2
_MOST_TERMS = 20_000
_MOST_DOCUMENTS = 10_000
_MOST_ENTRIES = 3_000_000


def fit_topics(snapshot: Snapshot) -> F32:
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


def document_topics(
    snapshot: Snapshot, number: int, term_topics: F32, threads: int
) -> Iterator[I8]:
    shard, factors = snapshot.stored_shards[number], snapshot.vocabulary.factors[: len(term_topics)]

    def of_some(documents: tuple[int, int]) -> I8:
        out = topics_of_rows(term_topics, read_rows(shard.rows, *documents, factors, weigh=True))
        snapshot.files[shard.entry.rows.name].release()
        return out

    if term_topics.size:
        yield from in_parallel(of_some, batches(shard.rows.starts, 0, shard.size), threads)


def _sample(snapshot: Snapshot, terms: int) -> SparseRows:
    """Chosen and ordered by a hash of the id, so that neither shards nor past changes matter."""
    hashes, firsts = (
        np.empty(snapshot.size, np.int64),
        starts_of(np.array([s.size for s in snapshot.stored_shards])),
    )
    _hash_all(concatenate([shard.ids.strings for shard in snapshot.stored_shards]), hashes)
    chosen = hashes.argsort(kind="stable")[:_MOST_DOCUMENTS]
    lengths = np.concatenate([np.diff(shard.rows.starts) for shard in snapshot.stored_shards])[
        chosen
    ]
    chosen = chosen[: lengths.clip(0, terms).cumsum().searchsorted(_MOST_ENTRIES) + 1]
    factors, parts = snapshot.vocabulary.factors[:terms], {}
    for count, document in enumerate(np.sort(chosen).tolist()):
        number = int(firsts.searchsorted(document, "right")) - 1
        shard, row = snapshot.stored_shards[number], document - int(firsts[number])
        parts[document] = read_rows(shard.rows, row, row + 1, factors, weigh=True)
        if count % 100 == 0:  # Or the whole file would stay in this process's memory.
            snapshot.files[shard.entry.rows.name].release()
    return joined([parts[document] for document in chosen.tolist()])


@kernel
def _hash_all(strings: Strings, out: I64) -> None:
    for i in range(len(out)):
        # Multiplied, since the hash's high bits hardly depend on an id's last characters.
        out[i] = (
            hash_bytes(strings.data, strings.starts[i], strings.starts[i + 1]) * 0x1E3779B97F4A7C15
        )

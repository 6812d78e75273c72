"""The second stage in a shard: find candidates for a short query, and measure their signals."""

from collections.abc import Callable
from typing import Any

from cosieve_engine.compiled.instructions import prefetch
from cosieve_engine.compiled.jit import F32, F64, U32, Bytes, inline, subroutine
from cosieve_engine.compiled.pinned import Pinned
from cosieve_engine.search.kernels.arguments import Ask, Corpus, Shard, Vectors, Work
from cosieve_engine.search.kernels.buffers import QueryTable
from cosieve_engine.search.kernels.heap import offer, sort_heap
from cosieve_engine.search.kernels.lexical import accumulate_both, score_both, weigh_for_bm25
from cosieve_engine.search.kernels.product import select
from cosieve_engine.search.kernels.rescore import (
    clear_table,
    fill_table,
    prefetch_row,
    prefetch_start,
)
from cosieve_engine.search.kernels.spend import locate_columns
from cosieve_engine.signals import BM25, COSINE, EMBEDDING, FIRST_MODULE, MODULES
from cosieve_engine.signals.common import Described, likeness
from cosieve_engine.weighting import half_point

_HALF_SHORT = 15  # A query of so many terms gets the mean of the weights for short and long ones.
_LONGEST_SHORT_QUERY = 16

Span = tuple[int, int]


@inline
def shortness(terms: int) -> float:
    return 1 / (1 + (terms / _HALF_SHORT) ** 2)


@inline
def starts_with_bm25(vectors: Vectors, query: int) -> bool:
    """For a long query BM25 adds no good candidates, and the cosine finds them alone."""
    return bool(vectors.lengths[query] <= _LONGEST_SHORT_QUERY and vectors.blends[query, BM25] > 0)


def _describers(number: int = 0) -> Callable[..., None]:
    """Numba cannot loop over functions, so each module's is compiled with a call of the next."""
    if number == len(MODULES):
        return _nothing
    describe = getattr(list(MODULES.values())[number], "describe", _nothing)
    describe_others = _describers(number + 1)

    @inline
    def describe_all(tables: tuple[F32, ...], terms: U32, weights: F64, out: F32) -> None:
        describe(tables[number], terms, weights, out[number, : tables[number].shape[1]])
        describe_others(tables, terms, weights, out)

    return describe_all


def _measurers(number: int = 0) -> Callable[..., None]:
    if number == len(MODULES):
        return _nothing
    measure, measure_others = list(MODULES.values())[number].measure, _measurers(number + 1)

    @inline
    def measure_all(
        shard: Shard, query: tuple[U32, F64, F32, F64], documents: U32, out: F64
    ) -> None:
        terms, weights, descriptions, blend = query
        stored, described = shard.stored[number], Described(terms, weights, descriptions[number])
        if blend[FIRST_MODULE + number]:
            for i, document in enumerate(documents):
                value = measure(described, stored[document], shard.matrix.rows, document)
                out[i, FIRST_MODULE + number] = value
        measure_others(shard, query, documents, out)

    return measure_all


@inline
def _nothing(first: Any, second: Any, third: Any, fourth: Any) -> None:
    pass


_describe_all, _measure_all = _describers(), _measurers()


@subroutine
def describe_query(
    corpora: Pinned[Corpus], asks: Pinned[Ask], works: Pinned[Work], query: int, norm: float
) -> None:
    """`norm` is what the vector was divided by to give it length 1."""
    vectors, ends = works[0].vectors, asks[0].ends
    start, end = vectors.starts[query], vectors.starts[query] + vectors.lengths[query]
    terms, weights = vectors.terms[start:end], vectors.weights[start:end]
    share, blend, total = shortness(len(terms)), vectors.blends[query], 0.0
    for j in range(len(blend)):
        blend[j] = share * ends[j, 0] + (1 - share) * ends[j, 1]
        total += blend[j]
    for j in range(len(blend)):
        blend[j] /= total
    weigh_for_bm25(corpora[0], terms, weights, norm, vectors.bm25_weights[start:end])
    _describe_all(corpora[0].tables, terms, weights, vectors.descriptions[query])


@subroutine
def best_by_both(
    corpora: Pinned[Corpus],
    shards: Pinned[Shard],
    works: Pinned[Work],
    number: int,
    query: int,
    span: Span,
    allowed: Bytes,
    excluded: U32,
    k: int,
) -> tuple[int, int, int]:
    """As `best_documents` with a full read, but by a blend of the cosine and BM25."""
    shard, mean_length = shards[number], corpora[0].mean_length
    matrix, vectors, (start, end) = shard.matrix, works[0].vectors, span
    spending, buffers = works[0].spending, works[0].buffers
    terms, weights = vectors.terms[start:end], vectors.weights[start:end]
    of_cosine, of_bm25 = vectors.blends[query, COSINE], vectors.blends[query, BM25]
    total = locate_columns(matrix.columns, terms, spending)
    if not total:
        return 0, 0, 0
    slack = accumulate_both(
        matrix,
        shard.scales,
        mean_length,
        terms,
        (weights, of_cosine),
        (vectors.bm25_weights[start:end], of_bm25),
        spending,
        buffers.tally.sums,
    )
    count = select(matrix, len(terms), total, allowed, excluded, k, slack, spending, buffers)
    documents, size = buffers.candidates.documents[:count], 0
    _fill(shard, terms, weights, vectors.bm25_weights[start:end], documents, buffers.table)
    for document in documents:
        half = _half_point(shard, mean_length, document)
        cosine, bm25 = score_both(matrix.rows, document, half, terms, buffers.table)
        score = of_cosine * cosine + of_bm25 * bm25
        size = offer(buffers.best, size, k, matrix.id_ranks, document, score)
    _clear(terms, buffers.table)
    sort_heap(buffers.best, size, matrix.id_ranks)
    return size, total, total


@subroutine
def measure_signals(
    corpora: Pinned[Corpus],
    shards: Pinned[Shard],
    works: Pinned[Work],
    number: int,
    query: int,
    span: Span,
    rows: Span,
    depth: int,
) -> None:
    """Of the documents in these rows of `Found`. Past the depth, only the cosine and BM25."""
    shard, vectors, found, (start, end) = shards[number], works[0].vectors, works[0].found, span
    terms, weights, table = (
        vectors.terms[start:end],
        vectors.weights[start:end],
        works[0].buffers.table,
    )
    documents, out = found.documents[rows[0] : rows[1]], found.signals[rows[0] : rows[1]]
    for stored in shard.stored:
        for document in documents[:depth]:
            prefetch(stored, document * stored.shape[1], 2)
    _fill(shard, terms, weights, vectors.bm25_weights[start:end], documents, table)
    for i, document in enumerate(documents):
        for j in range(out.shape[1]):
            out[i, j] = 0.0
        half = _half_point(shard, corpora[0].mean_length, document)
        out[i, COSINE], out[i, BM25] = score_both(shard.matrix.rows, document, half, terms, table)
        if i < depth and vectors.blends[query, EMBEDDING]:
            out[i, EMBEDDING] = likeness(vectors.embeddings[query], shard.embeddings[document])
    _clear(terms, table)
    described = terms, weights, vectors.descriptions[query], vectors.blends[query]
    _measure_all(shard, described, documents[:depth], out)


@inline
def _half_point(shard: Shard, mean_length: float, document: int) -> float:
    slot = min(shard.matrix.columns.slot_of_document[document], len(shard.matrix.id_ranks) - 1)
    return half_point(shard.scales[2 * slot + 1] / mean_length)


@subroutine
def _fill(
    shard: Shard, terms: U32, weights: F64, bm25_weights: F64, documents: U32, table: QueryTable
) -> None:
    """Make the table ready, and start loading the documents' rows."""
    matrix = shard.matrix
    for document in documents[:256]:
        prefetch_start(matrix.rows, document)
        prefetch(matrix.columns.slot_of_document, document, 1)
    fill_table(terms, weights, matrix.term_factors, table)
    for i, term in enumerate(terms):
        table.bm25_weights[term] = bm25_weights[i]
    for document in documents[:256]:
        prefetch_row(matrix.rows, document)
        prefetch(shard.scales, 2 * matrix.columns.slot_of_document[document], 1)


@inline
def _clear(terms: U32, table: QueryTable) -> None:
    clear_table(terms, table)
    for term in terms:
        table.bm25_weights[term] = 0.0

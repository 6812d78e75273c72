"""The second stage: find a shard's candidates, measure their signals, and blend them."""

import math
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.instructions import prefetch
from cosieve_engine.compiled.jit import (
    F32,
    F64,
    I8,
    I64,
    U32,
    Bytes,
    brief_kernel,
    frozen,
    inline,
    kernel,
    signed,
    subroutine,
)
from cosieve_engine.search.kernels.buffers import Buffers, QueryTable, Spending
from cosieve_engine.search.kernels.heap import offer, sort_heap
from cosieve_engine.search.kernels.lexical import (
    accumulate_both,
    score_both,
    weigh_for_bm25,
)
from cosieve_engine.search.kernels.matrix import Matrix
from cosieve_engine.search.kernels.product import select
from cosieve_engine.search.kernels.rescore import clear_table, fill_table, prefetch_row, rounded
from cosieve_engine.search.kernels.spend import (
    locate_columns,
)
from cosieve_engine.storage.rows import SparseRows
from cosieve_engine.storage.signals import CorpusSignals, ShardSignals
from cosieve_engine.weighting import half_point

SIGNALS = ("cosine", "bm25", "topics", "embedding")
COSINE, BM25, TOPICS, EMBEDDING = range(len(SIGNALS))
_UNIT = 1 << 20
_HALF_SHORT = 15  # A query of so many terms gets the mean of the weights for short and long ones.
LONGEST_SHORT_QUERY = 16
"""Past so many terms BM25 adds no good candidates, and the cosine finds them alone."""


class SecondStage(NamedTuple):
    """What the second stage knows of one query."""

    weights: F64
    """Of SIGNALS, and then of any signals from fields. They add up to 1."""
    first_weights: tuple[float, float]
    """Of the cosine and BM25 in the first stage, which orders the candidates."""
    depth: int
    bm25_weights: F64
    topics: F32
    embedding: F32
    """These two have length 1, or are zero."""


@brief_kernel
def shortness(terms: int) -> float:
    return 1 / (1 + (terms / _HALF_SHORT) ** 2)


@brief_kernel
def describe_query(
    matrix: Matrix,
    corpus: CorpusSignals,
    documents: int,
    terms: U32,
    weights: F64,
    norm: float,
    stage: SecondStage,
) -> None:
    """Fill in the stage's `bm25_weights` and `topics`."""
    weigh_for_bm25(matrix, terms, weights, norm, documents, corpus.mean_length, stage.bm25_weights)
    project(corpus.term_topics, terms, weights, stage.topics)


@subroutine
def project(term_topics: F32, terms: U32, weights: F64, out: F32) -> None:
    """A vector's direction in the space of topics."""
    for j in range(len(out)):
        out[j] = 0
    for term in terms:
        if term < len(term_topics):
            prefetch(term_topics, term * len(out), 4)
    for i, term in enumerate(terms):
        if term < len(term_topics):
            weight, row = np.float32(weights[i]), term_topics[term]
            for j in range(len(out)):
                out[j] += weight * row[j]
    square_sum = 1e-30
    for value in out:
        square_sum += value * value
    for j in range(len(out)):
        out[j] /= math.sqrt(square_sum)


def topics_of_rows(term_topics: F32, rows: SparseRows) -> I8:
    """Each row's topics, in the form in which a shard stores them."""
    out = np.empty((len(rows.starts) - 1, term_topics.shape[1]), np.int8)
    _project_all(frozen(term_topics), rows, np.empty(out.shape[1], np.float32), out)
    return out


@kernel
def _project_all(term_topics: F32, rows: SparseRows, room: F32, out: I8) -> None:
    for row in range(len(out)):
        start, end = rows.starts[row], rows.starts[row + 1]
        project(term_topics, rows.terms[start:end], rows.values[start:end], room)
        largest = 1e-30
        for value in room:
            largest = max(largest, abs(value))
        for j in range(len(room)):
            out[row, j] = round(room[j] * 127 / largest)


@kernel
def best_by_both(
    matrix: Matrix,
    shard: ShardSignals,
    mean_length: float,
    terms: U32,
    weights: F64,
    stage: SecondStage,
    allowed: Bytes,
    excluded: U32,
    k: int,
    spending: Spending,
    buffers: Buffers,
) -> tuple[int, int, int]:
    """As `best_documents` with a full read, but by a blend of the cosine and BM25."""
    total, (of_cosine, of_bm25) = (
        locate_columns(matrix.columns, terms, spending),
        stage.first_weights,
    )
    slack = accumulate_both(
        matrix,
        shard.scales,
        mean_length,
        terms,
        (weights, of_cosine),
        (stage.bm25_weights, of_bm25),
        spending,
        buffers.tally.sums,
    )
    count = (
        select(matrix, len(terms), total, allowed, excluded, k, slack, spending, buffers)
        if total
        else 0
    )
    documents, size = buffers.candidates.documents[:count], 0
    _fill(matrix, terms, weights, stage, documents, buffers.table)
    for document in documents:
        half = _half_point(matrix, shard, mean_length, document)
        cosine, bm25 = score_both(matrix.rows, document, half, terms, buffers.table)
        score = of_cosine * cosine + of_bm25 * bm25
        size = offer(buffers.best, size, k, matrix.id_ranks, document, score)
    _clear(terms, buffers.table)
    sort_heap(buffers.best, size, matrix.id_ranks)
    return size, total, total


@kernel
def measure_signals(
    matrix: Matrix,
    shard: ShardSignals,
    mean_length: float,
    terms: U32,
    weights: F64,
    stage: SecondStage,
    documents: U32,
    table: QueryTable,
    out: F64,
) -> None:
    """A row of SIGNALS for each document."""
    for document in documents[: stage.depth]:
        prefetch(shard.topics, document * shard.topics.shape[1], 1)
    _fill(matrix, terms, weights, stage, documents, table)
    for i, document in enumerate(documents):
        half = _half_point(matrix, shard, mean_length, document)
        out[i, COSINE], out[i, BM25] = score_both(matrix.rows, document, half, terms, table)
        out[i, TOPICS] = out[i, EMBEDDING] = 0.0
        if i < stage.depth:
            out[i, TOPICS] = _likeness(stage.topics, shard.topics[document])
            out[i, EMBEDDING] = _likeness(stage.embedding, shard.embeddings[document])
    _clear(terms, table)


@brief_kernel
def blend(stage: SecondStage, signals: F64, scores: F64, order: I64) -> None:
    """Score and order candidates that stand in the first stage's order.

    Those past the depth keep only the first stage's signals. Since no signal is negative, they stay
    behind the others, and so a deeper page never changes an earlier one.
    """
    for i in range(len(scores)):
        if i >= stage.depth:
            for j in range(TOPICS if stage.first_weights[BM25] else BM25, signals.shape[1]):
                signals[i, j] = 0.0
        score = 0.0
        for j in range(signals.shape[1]):
            score += stage.weights[j] * signals[i, j]
        scores[i], place = rounded(score), i
        while place and scores[order[place - 1]] < scores[i]:
            order[place], place = order[place - 1], place - 1
        order[place] = i


@inline
def _half_point(matrix: Matrix, shard: ShardSignals, mean_length: float, document: int) -> float:
    slot = min(matrix.columns.slot_of_document[document], len(matrix.id_ranks) - 1)
    return half_point(shard.scales[2 * slot + 1] / mean_length)


@subroutine
def _fill(
    matrix: Matrix, terms: U32, weights: F64, stage: SecondStage, documents: U32, table: QueryTable
) -> None:
    """Make the table ready, and start loading the documents' rows."""
    for document in documents[:256]:
        prefetch(matrix.rows.starts, document, 1)
        prefetch(matrix.columns.slot_of_document, document, 1)
    fill_table(terms, weights, matrix.term_factors, table)
    for i, term in enumerate(terms):
        table.bm25_weights[term] = stage.bm25_weights[i]
    for document in documents[:256]:
        prefetch_row(matrix.rows, document)


@inline
def _clear(terms: U32, table: QueryTable) -> None:
    clear_table(terms, table)
    for term in terms:
        table.bm25_weights[term] = 0.0


@subroutine
def _likeness(query: F32, stored: I8) -> float:
    """The cosine, or 0 if that is negative. In integers, which add up fast and in any order."""
    product = square_sum = 0
    for j in range(min(len(query), len(stored))):
        product += signed(np.int32(query[j] * np.float32(_UNIT))) * signed(stored[j])
        square_sum += signed(stored[j]) * signed(stored[j])
    return min(product / _UNIT / math.sqrt(square_sum), 1.0) if product > 0 else 0.0

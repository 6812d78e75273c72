"""Answer packed requests from start to end in one call. `search.express` says why.

A request is six numbers of 8 bytes: its kind, its k, the place of its recall among the calibrated
ones, and the sizes of its three parts, which follow. For TEXT they are the title, the text, and
the terms of its unknown chunks, whose size is -1 until those have been looked for. For LIKE the
second is the id. For TERMS the second is the terms, and the third their weights.

An answer is four numbers: its hits, the entries read, the entries in all, and the size of its
text. Then come a score for each hit, a similarity for each if it was reranked, and the text of the
ids and titles. In place of its hits it may say DECLINED, or HAS_UNKNOWN with the chunks as text.
"""

from typing import NamedTuple

from cosieve_engine.compiled.jit import (
    F32,
    F64,
    I64,
    U32,
    Bytes,
    inline,
    kernel,
    signed,
    subroutine,
)
from cosieve_engine.compiled.strings import Strings
from cosieve_engine.search.kernels import signals
from cosieve_engine.search.kernels.buffers import Buffers, Spending
from cosieve_engine.search.kernels.labels import copy_labels
from cosieve_engine.search.kernels.matrix import Matrix
from cosieve_engine.search.kernels.product import best_documents
from cosieve_engine.search.kernels.requests import (
    DECLINED,
    HAS_UNKNOWN,
    LIKE,
    TERMS,
    Names,
    Room,
    from_id,
    from_terms,
    from_text,
    number_at,
)
from cosieve_engine.search.kernels.risk import FEWEST_WATCHED, RERANKED_FROM
from cosieve_engine.search.kernels.signals import BM25, COSINE, LONGEST_SHORT_QUERY, SecondStage
from cosieve_engine.storage.manifest import Plan
from cosieve_engine.storage.rows import first_at_least
from cosieve_engine.storage.signals import CorpusSignals, ShardSignals

REQUEST_HEAD, ANSWER_HEAD = 48, 32
KIND_AT, K_AT, RECALL_AT, FIRST_SIZE_AT, SECOND_SIZE_AT, THIRD_SIZE_AT = range(0, REQUEST_HEAD, 8)


class Shard(NamedTuple):
    """`plans[length, k, recall]` is a `Plan`, as in `Budgets`."""

    matrix: Matrix
    names: Names
    titles: Strings
    allowed: Bytes
    query_lengths: I64
    ks: I64
    plans: F64


class Work(NamedTuple):
    """`answers`, `numbers` and `floats` are one piece of memory."""

    room: Room
    spending: Spending
    buffers: Buffers
    answers: Bytes
    numbers: I64
    floats: F64


class Ranking(NamedTuple):
    """A second stage without a model or fields, and its own room to work in."""

    corpus: CorpusSignals
    shard: ShardSignals
    ends: F64
    """For each of SIGNALS, its weights for short and for long queries."""
    depth: int
    weights: F64
    bm25_weights: F64
    topics: F32
    signals: F64
    order: I64


@kernel
def answer_all(shard: Shard, work: Work, message: Bytes) -> int:
    """The last request's vector stays in `work.room`. Returns its number of terms."""
    position = out = length = 0
    while position < len(message):
        request, best = message[position:], work.buffers.best
        size, _, liked, position = _vector(shard, work, request, position)
        read, total, length = 0, 0, size
        if size > 0:
            known = first_at_least(work.room.terms, 0, size, len(shard.matrix.term_factors))
            terms, weights, k = (
                work.room.terms[:known],
                work.room.weights[:known],
                number_at(request, K_AT),
            )
            watched = max(k, FEWEST_WATCHED)
            plan = _plan(shard, size, watched, number_at(request, RECALL_AT))
            size, read, total = best_documents(
                shard.matrix,
                terms,
                weights,
                shard.allowed,
                liked,
                k,
                watched,
                plan,
                work.spending,
                work.buffers,
            )
        for i in range(size):
            work.floats[out + 4 + i] = best.scores[i]
        out = _finish(shard, work, out, size, read, total, 1, best.documents)
    return length


@kernel
def answer_all_reranked(shard: Shard, work: Work, ranking: Ranking, message: Bytes) -> None:
    matrix, buffers, position, out = shard.matrix, work.buffers, 0, 0
    while position < len(message):
        request, documents = message[position:], buffers.best.documents
        size, norm, liked, position = _vector(shard, work, request, position)
        read = total = 0
        if size > 0:
            terms, weights, k = (
                work.room.terms[:size],
                work.room.weights[:size],
                number_at(request, K_AT),
            )
            stage, wanted, length = (
                _stage(ranking, size),
                max(k, ranking.depth),
                ranking.corpus.mean_length,
            )
            signals.describe_query(
                matrix, ranking.corpus, len(matrix.id_ranks), terms, weights, norm, stage
            )
            if stage.first_weights[BM25]:
                size, read, total = signals.best_by_both(
                    matrix,
                    ranking.shard,
                    length,
                    terms,
                    weights,
                    stage,
                    shard.allowed,
                    liked,
                    wanted,
                    work.spending,
                    buffers,
                )
            else:
                watched = max(round(RERANKED_FROM * k), FEWEST_WATCHED)
                plan = _plan(shard, size, watched, number_at(request, RECALL_AT))
                size, read, total = best_documents(
                    matrix,
                    terms,
                    weights,
                    shard.allowed,
                    liked,
                    wanted,
                    watched,
                    plan,
                    work.spending,
                    buffers,
                )
            measured, scores, order = (
                ranking.signals[:size],
                buffers.best.scores[:size],
                ranking.order,
            )
            signals.measure_signals(
                matrix,
                ranking.shard,
                length,
                terms,
                weights,
                stage,
                documents[:size],
                buffers.table,
                measured,
            )
            signals.blend(stage, measured, scores, order)
            size = min(size, k)
            for i in range(size):
                buffers.candidates.documents[i] = documents[order[i]]
                work.floats[out + 4 + i] = scores[order[i]]
                work.floats[out + 4 + size + i] = measured[order[i], COSINE]
        out = _finish(shard, work, out, size, read, total, 2, buffers.candidates.documents)


@subroutine
def _vector(shard: Shard, work: Work, request: Bytes, position: int) -> tuple[int, float, U32, int]:
    """The number of terms, the norm, the documents to leave out, and the request's end."""
    kind, extra_size, room = (
        number_at(request, KIND_AT),
        number_at(request, THIRD_SIZE_AT),
        work.room,
    )
    first = REQUEST_HEAD + number_at(request, FIRST_SIZE_AT)
    second = first + number_at(request, SECOND_SIZE_AT)
    end, liked = second + max(extra_size, 0), room.liked[: int(kind == LIKE)]
    if kind == LIKE:
        size, norm = from_id(shard.matrix, shard.names, request[first:second], room)
    elif kind == TERMS:
        size, norm = (
            from_terms(shard.matrix, shard.names, request[first:second], request[second:end], room),
            1.0,
        )
    else:
        title, text = request[REQUEST_HEAD:first], request[first:second]
        size, norm = from_text(
            shard.matrix, shard.names, title, text, request[second:end], extra_size >= 0, room
        )
    return size, norm, liked, position + end


@inline
def _plan(shard: Shard, terms: int, watched: int, recall: int) -> Plan:
    length = first_at_least(shard.query_lengths, 0, len(shard.query_lengths), terms + 1) - 1
    k = first_at_least(shard.ks, 0, len(shard.ks), watched)
    if length < 0 or k == len(shard.ks) or recall >= shard.plans.shape[2]:
        return Plan(1.0, signed(0), signed(0), 1.0)
    row = shard.plans[length, k, recall]
    return Plan(row[0], int(row[1]), int(row[2]), row[3])


@inline
def _stage(ranking: Ranking, terms: int) -> SecondStage:
    share, weights, total = signals.shortness(terms), ranking.weights, 0.0
    for j in range(len(weights)):
        weights[j] = share * ranking.ends[j, 0] + (1 - share) * ranking.ends[j, 1]
        total += weights[j]
    for j in range(len(weights)):
        weights[j] /= total
    first = weights[COSINE], weights[BM25] * (terms <= LONGEST_SHORT_QUERY)
    return SecondStage(
        weights,
        first,
        ranking.depth,
        ranking.bm25_weights[:terms],
        ranking.topics,
        ranking.topics[:0],
    )


@subroutine
def _finish(
    shard: Shard,
    work: Work,
    out: int,
    size: int,
    read: int,
    total: int,
    floats: int,
    documents: U32,
) -> int:
    """Write an answer's head and text, after `floats` numbers for each hit. Returns its end."""
    start = out + 4 + floats * max(size, 0)
    # Each answer has room for a head and its numbers. Half of the memory is for all their texts.
    text, length = work.answers[8 * start : len(work.answers) // 2], 0
    if size > 0:
        length = copy_labels(shard.names.ids.strings, shard.titles, documents[:size], text)
    elif size == HAS_UNKNOWN:
        length = work.room.unknown_size[0]
        for position in range(min(length, len(text))):
            text[position] = work.room.text[position]
    if length > len(text):
        size, start, length = DECLINED, out + 4, 0
    work.numbers[out], work.numbers[out + 1], work.numbers[out + 2], work.numbers[out + 3] = (
        size,
        read,
        total,
        length,
    )
    return start + (length + 7) // 8

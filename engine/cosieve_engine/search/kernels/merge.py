"""The last kernel of a search: join the shards' documents, blend their signals, and name them."""

from cosieve_engine.compiled.instructions import prefetch
from cosieve_engine.compiled.jit import (
    F64,
    Bytes,
    brief_kernel,
    direct,
    inline,
    subroutine,
    unsigned,
)
from cosieve_engine.compiled.pinned import Pinned
from cosieve_engine.compiled.strings import Strings, span
from cosieve_engine.search.kernels.arguments import Ask, Corpus, Shard, Work, rows_of
from cosieve_engine.search.kernels.rescore import rounded
from cosieve_engine.search.kernels.signals import starts_with_bm25
from cosieve_engine.signals import BM25, COSINE

HEAD = 4
"""The numbers of an answer's head: where its hits end, how many documents the shards gave, the
entries read, and the entries in all."""


@direct
@brief_kernel
def merge(
    corpora: Pinned[Corpus],
    shards: Pinned[Shard],
    asks: Pinned[Ask],
    works: Pinned[Work],
    count: int,
) -> int:
    """Fill `Answers`. Returns the size of their text, which may be more than there is room for."""
    ask, found, answers, scratch = asks[0], works[0].found, works[0].answers, works[0].scratch
    size = 0
    for query in range(count):
        given = read = total = 0
        for number in range(corpora[0].shards):
            counts = found.counts[number, query]
            given, read, total = given + counts[0], read + counts[1], total + counts[2]
        joined, reaching = min(given, ask.candidates), 0
        _join(corpora[0].shards, shards, asks, works, count, query, joined)
        if ask.depth:
            _blend(works, query, joined, ask.depth)
        for i in scratch.order[:joined]:
            row = scratch.rows[i]
            similarity = found.signals[row, COSINE] if ask.depth else scratch.scores[i]
            reaching += not similarity < ask.min_score
            if ask.skipped < reaching <= ask.wanted and not similarity < ask.min_score:
                answers.scores[size], answers.similarities[size] = scratch.scores[i], similarity
                answers.shards[size], answers.rows[size], size = scratch.shards[i], row, size + 1
        head = answers.heads[HEAD * query :]
        head[0], head[1], head[2], head[3] = size, joined if ask.depth else given, read, total
    return _name(shards, works, size, ask.gives_fields)


@subroutine
def _join(
    count: int,
    shards: Pinned[Shard],
    asks: Pinned[Ask],
    works: Pinned[Work],
    queries: int,
    query: int,
    size: int,
) -> None:
    """List the best `size` in the scratch space. Between equal scores the lower id wins."""
    found, scratch = works[0].found, works[0].scratch
    cursors, ends = scratch.cursors[:count], scratch.cursors[count:]
    for number in range(count):
        cursors[number] = rows_of(asks[0], queries, number, query)[0]
        ends[number] = cursors[number] + found.counts[number, query, 0]
    for i in range(size):
        best = -1
        for number in range(count):
            if cursors[number] == ends[number]:
                continue
            row, rival = cursors[number], cursors[best if best >= 0 else number]
            if best < 0 or found.scores[row] > found.scores[rival]:
                best = number
            elif found.scores[row] == found.scores[rival]:
                ids, others = shards[number].ids.strings, shards[best].ids.strings
                is_lower = _is_lower(ids, found.documents[row], others, found.documents[rival])
                best = number if is_lower else best
        scratch.shards[i], scratch.rows[i], scratch.order[i] = best, cursors[best], i
        scratch.scores[i] = found.scores[cursors[best]]
        cursors[best] += 1


@subroutine
def _is_lower(ones: Strings, one: int, others: Strings, other: int) -> bool:
    start, end = span(ones.starts, one, len(ones.data))
    first, last = span(others.starts, other, len(others.data))
    while start < end and first < last and ones.data[start] == others.data[first]:
        start, first = start + 1, first + 1
    return first < last and (start == end or ones.data[start] < others.data[first])


@subroutine
def _blend(works: Pinned[Work], query: int, size: int, depth: int) -> None:
    """Score and order candidates that stand in the first stage's order.

    Those past the depth keep only the first stage's signals. Since no signal is negative, they stay
    behind the others, and so a deeper page never changes an earlier one.
    """
    work = works[0]
    weights, scores, order = work.vectors.blends[query], work.scratch.scores, work.scratch.order
    of_the_first_stage = 1 + (BM25 if starts_with_bm25(work.vectors, query) else COSINE)
    for i in range(size):
        signals = work.found.signals[work.scratch.rows[i]]
        for j in range(of_the_first_stage if i >= depth else len(signals), len(signals)):
            signals[j] = 0.0
        scores[i], place = _weighed(weights, signals), i
        while place and scores[order[place - 1]] < scores[i]:
            order[place], place = order[place - 1], place - 1
        order[place] = i


@inline
def _weighed(weights: F64, signals: F64) -> float:
    score = 0.0
    for j in range(len(weights)):
        score += weights[j] * signals[j]
    return rounded(score)


@subroutine
def _name(shards: Pinned[Shard], works: Pinned[Work], hits: int, gives_fields: bool) -> int:
    """Write each hit's id, title and perhaps short fields, each with a NUL after it."""
    answers, documents, size = works[0].answers, works[0].found.documents, 0
    for round in range(3):  # The first two only ask for memory, so that cache misses overlap.
        for hit in range(hits):
            shard, document = shards[answers.shards[hit]], documents[answers.rows[hit]]
            size = _append(shard.ids.strings, document, round, answers.text, size)
            size = _append(shard.titles, document, round, answers.text, size)
            if gives_fields:
                size = _append(shard.short_fields, document, round, answers.text, size)
    return size


@inline
def _append(strings: Strings, number: int, round: int, out: Bytes, size: int) -> int:
    if round == 0:
        prefetch(strings.starts, number, 1)
        return size
    start = end = 0
    if number + 1 < len(strings.starts):
        start, end = span(strings.starts, number, len(strings.data))
    if round == 1:
        prefetch(strings.data, start, 2)
        return size
    if size + end - start < len(out):
        for offset in range(unsigned(end - start)):
            out[unsigned(size) + offset] = max(strings.data[unsigned(start) + offset], 1)
        out[size + end - start] = 0
    return size + end - start + 1

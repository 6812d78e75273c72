"""The last kernel of a search: join the shards' documents, blend their signals, and name them."""

from cosieve_engine.compiled.instructions import prefetch
from cosieve_engine.compiled.jit import (
    F64,
    I64,
    Bytes,
    Mask,
    brief_kernel,
    direct,
    inline,
    subroutine,
    unsigned,
)
from cosieve_engine.compiled.pinned import Pinned
from cosieve_engine.compiled.strings import Strings, span
from cosieve_engine.search.kernels.arguments import (
    NO_GROUP,
    Allowed,
    Ask,
    Corpus,
    Found,
    Joined,
    Shard,
    Vectors,
    Work,
    joined_of,
    rows_of,
)
from cosieve_engine.search.kernels.rescore import rounded
from cosieve_engine.search.kernels.signals import starts_with_bm25
from cosieve_engine.signals import BM25, COSINE

HEAD = 4
"""The numbers of an answer's head: where its hits end, how many candidates it had, the
entries read, and the entries in all."""


@direct
@brief_kernel
def merge(
    corpora: Pinned[Corpus],
    shards: Pinned[Shard],
    masks: Pinned[Allowed],
    asks: Pinned[Ask],
    works: Pinned[Work],
    count: int,
) -> int:
    """Fill `Answers`. Returns the size of their text, which may be more than there is room for."""
    ask, found, answers, size = asks[0], works[0].found, works[0].answers, 0
    is_grouped, taken = ask.is_grouped, works[0].scratch.taken_groups
    for query in range(count):
        given = read = total = 0
        cursors = works[0].scratch.numbers[: 2 * corpora[0].shards]
        for number in range(corpora[0].shards):
            counts, first = found.counts[number, query], rows_of(ask, count, number, query)[0]
            given, read, total = given + counts[0], read + counts[1], total + counts[2]
            cursors[2 * number], cursors[2 * number + 1] = first, first + counts[0]
        given = _join(shards, found, ask, cursors, joined_of(ask, works[0].joined, query, given))
        joined, reaching = joined_of(ask, works[0].joined, query, given), 0
        if ask.depth:
            _blend(works[0].vectors, found, query, ask, joined)
        for rank, i in enumerate(joined.order):
            row = joined.rows[i]
            similarity = found.signals[row, COSINE] if ask.depth else joined.scores[i]
            if similarity < ask.min_score:
                continue
            if is_grouped and _take_group(
                masks[joined.shards[i]], found.documents[row], taken, True
            ):
                continue
            reaching += 1
            if ask.skipped < reaching <= ask.wanted:
                answers.scores[size], answers.similarities[size] = joined.scores[i], similarity
                answers.shards[size], answers.rows[size] = joined.shards[i], row
                answers.ranks[size], size = rank, size + 1
        for i in range(given * is_grouped):
            _take_group(masks[joined.shards[i]], found.documents[joined.rows[i]], taken, False)
        head = answers.heads[HEAD * query :]
        head[0], head[1], head[2], head[3] = size, given, read, total
    return _name(shards, works, size, ask.gives_fields)


@inline
def _take_group(allowed: Allowed, document: int, taken: Mask, takes: bool) -> bool:
    """Take the document's group, or free it. Returns whether it was taken before."""
    group = allowed.groups[document]
    if group == NO_GROUP:
        return False
    was_taken, taken[group] = taken[group], takes
    return bool(was_taken)


@subroutine
def _join(shards: Pinned[Shard], found: Found, ask: Ask, cursors: I64, out: Joined) -> int:
    """The best candidates, and then the rest of the nearest by embedding. Returns their number.

    `cursors` has each shard's next row and its end. Between equal scores the lower id wins.
    """
    size = 0
    for _ in range(len(out.order) if ask.nearest else min(len(out.order), ask.candidates)):
        best, rival = -1, 0
        for number in range(len(cursors) // 2):
            row = cursors[2 * number]
            if row == cursors[2 * number + 1]:
                continue
            is_better = best < 0 or found.scores[row] > found.scores[rival]
            if not is_better and found.scores[row] == found.scores[rival]:
                ids, others = shards[number].ids.strings, shards[best].ids.strings
                is_better = _is_lower(ids, found.documents[row], others, found.documents[rival])
            if is_better:
                best, rival = number, row
        if size < ask.candidates or found.are_near[rival]:
            out.shards[size], out.rows[size], out.order[size] = best, rival, size
            out.scores[size], size = found.scores[rival], size + 1
        cursors[2 * best] += 1
    return size


@subroutine
def _is_lower(ones: Strings, one: int, others: Strings, other: int) -> bool:
    start, end = span(ones.starts, one, len(ones.data))
    first, last = span(others.starts, other, len(others.data))
    while start < end and first < last and ones.data[start] == others.data[first]:
        start, first = start + 1, first + 1
    return first < last and (start == end or ones.data[start] < others.data[first])


@subroutine
def _blend(vectors: Vectors, found: Found, query: int, ask: Ask, joined: Joined) -> None:
    """Score and order candidates that stand in the first stage's order.

    Those past the depth keep only the first stage's signals. Since no signal is negative, they stay
    behind the others, and so a deeper page never changes an earlier one.
    """
    weights, scores, order = vectors.blends[query], joined.scores, joined.order
    of_the_first_stage = 1 + (BM25 if starts_with_bm25(vectors, query) else COSINE)
    for i in range(len(order)):
        signals = found.signals[joined.rows[i]]
        has_all = i < ask.depth or (ask.nearest and found.are_near[joined.rows[i]])
        for j in range(len(signals) if has_all else of_the_first_stage, len(signals)):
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

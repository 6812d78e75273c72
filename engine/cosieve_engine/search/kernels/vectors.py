"""The first kernel of a search: make the vector b of each packed query.

A packed query is the sizes of its four parts, in eight bytes each, and then the parts:

    ids      Of documents, each followed by a NUL. They are left out of the hits.
    first    The title. For TERMS, the terms, each followed by a NUL.
    second   The text. For TERMS, the weights.
    extra    Its size is -1 until Python has looked at what the kernel did not know. Then it has the
             further occurrences, or for TERMS each unknown term's number or -1.
"""

import numpy as np

from cosieve_engine.analysis.chunks import PADDING
from cosieve_engine.analysis.known_chunks import UNKNOWN, copy_chunk, look_up_chunks
from cosieve_engine.analysis.tokenizers import GROWTH, tokenize
from cosieve_engine.compiled.instructions import load_word
from cosieve_engine.compiled.jit import Bytes, direct, inline, kernel, subroutine, unsigned
from cosieve_engine.compiled.lookup import (
    ABSENT,
    FIRST_HASH,
    find_from,
    find_hashed,
    hash_bytes,
    hashed,
)
from cosieve_engine.compiled.pinned import Pinned
from cosieve_engine.compiled.strings import Strings
from cosieve_engine.search.kernels.arguments import DOCUMENT, LIKE, TERMS, Ask, Corpus, Shard, Work
from cosieve_engine.search.kernels.signals import describe_query
from cosieve_engine.search.kernels.weighing import (
    IN_TITLE,
    count_and_weigh,
    normalise,
    sort_by_term,
    weigh_title,
)
from cosieve_engine.search.options import HEAVIEST_WEIGHT
from cosieve_engine.storage.rows import fill_rows, first_at_least, length_of
from cosieve_engine.weighting import BM25

QUERY_HEAD, EXTRA_SIZE_AT = 32, 24
DONE, NEEDS_HELP, NEEDS_ROOM = range(3)
"""After NEEDS_HELP, each query has three numbers in `Answers.heads`: whether it is in doubt, and
where the unknown chunks of its title and then of its text end in `Answers.text`."""
_IN_DOUBT, _NO_ROOM = -1, -2  # In place of a number of terms.
_PADDING = len(PADDING)
_SPARE_PLACES = 256


@direct
@kernel
def make_vectors(
    corpora: Pinned[Corpus],
    shards: Pinned[Shard],
    asks: Pinned[Ask],
    works: Pinned[Work],
    message: Bytes,
) -> int:
    corpus, ask, work = corpora[0], asks[0], works[0]
    vectors, heads, outcome = work.vectors, work.answers.heads, DONE
    query = position = unknown = 0
    room = len(vectors.terms) - _SPARE_PLACES
    while position < len(message):
        extra_size = _number_at(message, position + EXTRA_SIZE_AT)
        at_ids = position + QUERY_HEAD
        at_first = at_ids + _number_at(message, position)
        at_second = at_first + _number_at(message, position + 8)
        at_extra = at_second + _number_at(message, position + 16)
        ids, first = message[at_ids:at_first], message[at_first:at_second]
        position = at_extra + max(extra_size, 0)
        second, extra = message[at_second:at_extra], message[at_extra:position]
        if vectors.starts[query] + vectors.left_out_starts[query] + (position - at_ids) // 2 > room:
            return NEEDS_ROOM
        are_all_found = _leave_out(corpus.shards, shards, works, query, ids)
        size, norm, heads[3 * query + 1] = _IN_DOUBT, 1.0, unknown
        if ask.form == TERMS:
            size, norm = _from_terms(corpora, works, query, first, second, extra, extra_size >= 0)
        elif ask.form != LIKE:
            count, title_end = _occurrences(corpora, works, first, IN_TITLE, 0, unknown)
            count, text_end = _occurrences(corpora, works, second, 0, count, title_end)
            if count == _NO_ROOM or vectors.starts[query] + count + len(extra) // 8 > room:
                return NEEDS_ROOM
            if extra_size >= 0 or text_end == unknown:
                size, norm = _from_occurrences(corpora, works, query, count, extra)
                if ask.form == DOCUMENT:
                    keys, out = work.scratch.keys[: count + len(extra) // 8], vectors.title_weights
                    weigh_title(
                        corpus.term_factors, corpus.new_factor, keys, out[vectors.starts[query] :]
                    )
            heads[3 * query + 1], unknown = title_end, text_end
        elif are_all_found:
            size, norm = _from_documents(shards, works, query)
        if size == _NO_ROOM:
            return NEEDS_ROOM
        heads[3 * query], heads[3 * query + 2] = size == _IN_DOUBT, unknown
        outcome, size = NEEDS_HELP if size == _IN_DOUBT else outcome, max(size, 0)
        start, vectors.lengths[query] = vectors.starts[query], size
        if ask.depth and (size or ask.nearest) and outcome == DONE:
            describe_query(corpora, asks, works, query, norm)
        # The terms that the index lacks have had their part in the norm, and can match nothing.
        end = first_at_least(vectors.terms, start, start + size, len(corpus.term_factors))
        vectors.starts[query + 1], query = end, query + 1
    for place in range(vectors.starts[query] * ask.notes_reading):
        vectors.read[place] = 0
    return outcome


@inline
def _number_at(message: Bytes, position: int) -> int:
    return load_word(message, position, -1)


@subroutine
def _leave_out(
    count: int, shards: Pinned[Shard], works: Pinned[Work], query: int, ids: Bytes
) -> bool:
    """Note the documents with these ids. Returns whether each id has one."""
    vectors, start, missing = works[0].vectors, 0, 0
    size = vectors.left_out_starts[query]
    for end in range(len(ids)):
        if not ids[end]:
            missing += 1
            for number in range(count):
                lookup, is_live = shards[number].ids, shards[number].is_live
                document = find_from(lookup, hash_bytes(ids, start, end), ids, start, end)
                if document != ABSENT and (not len(is_live) or is_live[document]):
                    vectors.left_out[size] = number << 32 | document
                    size, missing = size + 1, missing - 1
                    break
            start = end + 1
    vectors.left_out_starts[query + 1] = size
    return not missing


@subroutine
def _from_documents(shards: Pinned[Shard], works: Pinned[Work], query: int) -> tuple[int, float]:
    """The normalised sum of the rows of the documents that are left out."""
    vectors, scratch = works[0].vectors, works[0].scratch
    terms, weights = (
        vectors.terms[vectors.starts[query] :],
        vectors.weights[vectors.starts[query] :],
    )
    liked = vectors.left_out[vectors.left_out_starts[query] : vectors.left_out_starts[query + 1]]
    size, norms, weighs = 0, 0.0, shards[0].matrix.rows.scheme != BM25
    for place in liked:
        matrix, document = shards[place >> 32].matrix, place & 0xFFFFFFFF
        if size + length_of(matrix.rows, document) > len(terms) - _SPARE_PLACES:
            return _NO_ROOM, 1.0
        factors, room = matrix.term_factors, scratch.numbers[:2]
        size += fill_rows(
            matrix.rows, document, factors, weighs, room, terms[size:], weights[size:]
        )
        norms += 1 / (matrix.rows.factors[document] or 1.0)
    if len(liked) > 1:
        keys = scratch.keys[:size]
        for i in range(size):
            keys[i], scratch.values[i] = np.int64(terms[i]) << 32 | i, weights[i]
        sort_by_term(keys, scratch.numbers)
        size, total = 0, 0.0
        for i, key in enumerate(keys):
            total += scratch.values[key & 0xFFFFFFFF]
            if i + 1 == len(keys) or keys[i + 1] >> 32 != key >> 32:
                terms[size], weights[size] = key >> 32, total
                size, total = size + (total != 0), 0.0
    return size, norms * (normalise(weights[:size]) / len(liked)) if weighs else norms


@subroutine
def _from_terms(
    corpora: Pinned[Corpus],
    works: Pinned[Work],
    query: int,
    names: Bytes,
    given: Bytes,
    extra: Bytes,
    is_checked: bool,
) -> tuple[int, float]:
    """Until it `is_checked`, an unknown term or an unusual weight puts the query in doubt."""
    corpus, vectors, scratch = corpora[0], works[0].vectors, works[0].scratch
    terms, weights = (
        vectors.terms[vectors.starts[query] :],
        vectors.weights[vectors.starts[query] :],
    )
    count, number = len(given) // 8, 0
    starts, keys, value = scratch.numbers[: count + 1], scratch.keys[:count], FIRST_HASH
    starts[0] = 0
    for position in range(unsigned(len(names))):  # Without a branch at the end of each name.
        byte, place = names[position], unsigned(min(number, count))
        scratch.keys[place], scratch.numbers[place + unsigned(1)] = value, position + 1
        number, value = number + (byte == 0), hashed(value, byte) if byte else FIRST_HASH
    if number != count:
        return _IN_DOUBT, 1.0
    find_hashed(corpus.terms, Strings(names, starts), 1, keys)
    size = used = 0
    for i in range(count):
        term, weight = keys[i], np.int64(_number_at(given, 8 * i)).view(np.float64)
        is_known = 0 <= term < corpus.stored_terms
        if not (is_checked or (is_known and 0 < weight <= HEAVIEST_WEIGHT)):
            return _IN_DOUBT, 1.0
        if not is_known and used < len(extra):
            term, used = _number_at(extra, used), used + 8
        keys[size], scratch.values[i] = term << 32 | i, weight
        size += 0 <= term < len(corpus.term_factors) and weight != 0
    sort_by_term(keys[:size], scratch.numbers)
    lightest = np.inf
    for i in range(size):
        terms[i], weights[i] = keys[i] >> 32, scratch.values[keys[i] & 0xFFFFFFFF]
    for i in range(size):
        lightest = min(lightest, weights[i] / corpus.term_factors[terms[i]])
    return size, 1 / lightest  # As if the lightest term occurred once.


@subroutine
def _from_occurrences(
    corpora: Pinned[Corpus], works: Pinned[Work], query: int, count: int, extra: Bytes
) -> tuple[int, float]:
    corpus, vectors, scratch = corpora[0], works[0].vectors, works[0].scratch
    for position in range(0, len(extra), 8):
        scratch.keys[count], count = _number_at(extra, position), count + 1
    sort_by_term(scratch.keys[:count], scratch.numbers)
    return count_and_weigh(
        corpus.scheme,
        corpus.term_factors,
        corpus.new_factor,
        scratch.keys[:count],
        vectors.terms[vectors.starts[query] :],
        vectors.weights[vectors.starts[query] :],
    )


@subroutine
def _occurrences(
    corpora: Pinned[Corpus], works: Pinned[Work], given: Bytes, mark: int, found: int, unknown: int
) -> tuple[int, int]:
    """Add the known chunks to the first `found` keys, and the others to the first `unknown` bytes
    of the answers' text, each with a space. Returns both counts as they then are."""
    if not len(given) or found == _NO_ROOM:
        return found, unknown
    corpus, scratch, out = corpora[0], works[0].scratch, works[0].answers.text
    size, borders = len(given), scratch.numbers
    if GROWTH[corpus.tokenizer] * (size + 1) + _PADDING > len(scratch.text):
        return _NO_ROOM, unknown
    if corpus.tokenizer:
        size = tokenize(corpus.tokenizer, given, scratch.text, 0)
    else:
        for position in range(unsigned(size)):
            scratch.text[position] = given[position]
    # A chunk and the space after it take two bytes at least.
    if found + size // 2 + _SPARE_PLACES > len(scratch.keys) or unknown + size >= len(out):
        return _NO_ROOM, unknown
    text = scratch.text[: size + _PADDING]
    for position in range(unsigned(size), unsigned(len(text))):
        text[position] = 0
    count = look_up_chunks(corpus.known, text, corpus.tokenizer != 0, borders)
    for i, term in enumerate(borders[2 * count : 3 * count]):
        scratch.keys[unsigned(found)] = term << 32 | mark
        found += term < corpus.stored_terms
        if term == UNKNOWN:
            unknown = copy_chunk(text, borders[2 * i], borders[2 * i + 1], out, unknown)
    return found, unknown

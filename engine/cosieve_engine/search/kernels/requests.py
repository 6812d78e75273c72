"""Make the vector of a packed request. `search.express` says why, and packs them."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.chunks import PADDING, SPACE, chunk_key, find_chunks
from cosieve_engine.analysis.known_chunks import UNKNOWN, KnownChunks, look_up
from cosieve_engine.compiled.instructions import load_word
from cosieve_engine.compiled.jit import F64, I64, U32, Bytes, inline, subroutine, unsigned
from cosieve_engine.compiled.lookup import ABSENT, Lookup, find_all, find_from, hash_bytes
from cosieve_engine.compiled.strings import Strings
from cosieve_engine.search.kernels.matrix import Matrix
from cosieve_engine.search.kernels.vectors import count_and_weigh, normalise, sort_by_term
from cosieve_engine.search.options import HEAVIEST_WEIGHT
from cosieve_engine.storage.rows import fill_rows
from cosieve_engine.weighting import BM25

LIKE, TEXT, TERMS = range(3)
DECLINED, HAS_UNKNOWN = -1, -2
"""These stand in place of a number of terms when a request needs Python's help."""
_PADDING = len(PADDING)


class Names(NamedTuple):
    """How a request's bytes become documents and terms."""

    ids: Lookup
    terms: Lookup
    known: KnownChunks
    is_tokenized: bool
    term_factors: F64
    """Also of the terms that only waiting changes have, which come among the unknown chunks."""


class Room(NamedTuple):
    """Each array has at least as many places as the longest request has bytes, plus 256."""

    text: Bytes
    numbers: I64
    """Three times as many."""
    keys: I64
    terms: U32
    in_title: U32
    weights: F64
    liked: U32
    """This and the next have one place. It holds the document of a request by id."""
    unknown_size: I64
    """The bytes of a text's unknown chunks, which are left in `text`."""


@inline
def number_at(message: Bytes, position: int) -> int:
    return load_word(message, position, -1)


@subroutine
def from_id(matrix: Matrix, names: Names, id: Bytes, room: Room) -> tuple[int, float]:
    """The number of terms, and the vector's norm. The document is left in `room.liked`."""
    rows, factors = matrix.rows, matrix.term_factors
    document = find_from(names.ids, hash_bytes(id, 0, len(id)), id, 0, len(id))
    if document == ABSENT or rows.starts[document + 1] - rows.starts[document] > len(room.terms):
        return DECLINED, 0.0
    size = fill_rows(
        rows, document, factors, rows.scheme != BM25, room.numbers[:2], room.terms, room.weights
    )
    room.liked[0] = document
    return size, normalise(room.weights[:size]) / rows.factors[
        document
    ] if rows.scheme != BM25 else 1.0


@subroutine
def from_terms(matrix: Matrix, names: Names, joined: Bytes, weights: Bytes, room: Room) -> int:
    """`joined` has a NUL after each term. An unknown term or an unusual weight declines it."""
    count, size, number = len(weights) // 8, 0, 1
    starts, terms = room.numbers[: count + 1], room.keys[:count]
    starts[0] = 0
    for byte in joined:
        room.text[unsigned(size)], starts[unsigned(min(number, count))] = byte, size
        size, number = size + (byte != 0), number + (byte == 0)
    if number != count + 1:
        return DECLINED
    find_all(names.terms, Strings(room.text, starts), terms)
    for i in range(count):
        if not 0 <= terms[i] < len(matrix.term_factors):
            return DECLINED
        terms[i] = terms[i] << 32 | i
    sort_by_term(terms, len(matrix.term_factors), room.numbers)
    for i in range(count):
        room.terms[i] = terms[i] >> 32
        room.weights[i] = np.int64(number_at(weights, 8 * (terms[i] & 0xFFFFFFFF))).view(np.float64)
        if not 0 < room.weights[i] <= HEAVIEST_WEIGHT:
            return DECLINED
    return count


@subroutine
def from_text(
    matrix: Matrix,
    names: Names,
    title: Bytes,
    text: Bytes,
    extra: Bytes,
    is_complete: bool,
    room: Room,
) -> tuple[int, float]:
    """The number of terms, and the vector's norm.

    Unless `is_complete`, a chunk that is not known gives HAS_UNKNOWN, and all such chunks are left
    in `room.text`. With it, `extra` has the terms that they give.
    """
    searchable = len(matrix.term_factors)
    in_title, unknown = _occurrences(names, title, searchable, 0, room)
    if unknown:
        return DECLINED, 0.0
    sort_by_term(room.keys[:in_title], searchable, room.numbers)
    for i in range(in_title):
        room.in_title[i] = room.keys[i] >> 32
    count, unknown = _occurrences(names, text, searchable, in_title, room)
    if unknown and not is_complete:
        room.unknown_size[0] = unknown
        return HAS_UNKNOWN, 0.0
    for position in range(0, len(extra), 8):
        room.keys[count], count = number_at(extra, position) << 32, count + 1
    sort_by_term(room.keys[:count], len(names.term_factors), room.numbers)
    for i in range(count):
        room.terms[i] = room.keys[i] >> 32
    return count_and_weigh(
        matrix.rows.scheme,
        names.term_factors,
        room.terms[:count],
        room.in_title[:in_title],
        room.weights,
    )


@subroutine
def _occurrences(
    names: Names, given: Bytes, searchable: int, found: int, room: Room
) -> tuple[int, int]:
    """Add the text's terms to the first `found` of `room.keys`, shifted as `sort_by_term` wants.

    Returns their number now, and the size of the unknown chunks, which it leaves in `room.text`.
    """
    if not len(given):
        return found, 0
    text, borders = room.text[: len(given) + _PADDING], room.numbers
    for position in range(unsigned(len(given))):
        text[position] = given[position]
    for position in range(unsigned(len(given)), unsigned(len(text))):
        text[position] = 0
    count, unknown = find_chunks(text, names.is_tokenized, borders), 0
    terms = borders[2 * count : 3 * count]
    for i in range(count):
        terms[i] = chunk_key(text, borders[unsigned(2 * i)], borders[unsigned(2 * i + 1)])
    look_up(names.known, terms)
    for i, term in enumerate(terms):
        room.keys[unsigned(found)] = term << 32
        found += term < searchable
        if term == UNKNOWN:
            for position in range(borders[2 * i], borders[2 * i + 1] + 1):
                text[unknown], unknown = text[position] or SPACE, unknown + 1
    return found, unknown

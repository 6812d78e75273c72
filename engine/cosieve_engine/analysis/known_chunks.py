"""The corpus's words, each with the term that it got.

A query looks its words up here first. That is faster than analysing them, and it finds the
corpus's own words even after an upgrade has changed the stemmer.
"""

from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.chunks import SPACE, chunk_key, find_chunks, mixed, padded
from cosieve_engine.compiled.instructions import prefetch
from cosieve_engine.compiled.jit import (
    I64,
    U32,
    Bytes,
    brief_kernel,
    direct,
    frozen,
    inline,
    kernel,
    signed,
    subroutine,
    unsigned,
)
from cosieve_engine.compiled.strings import Strings, span

NO_TERM = 0xFFFFFFFF
"""This marks a chunk that gives no term, such as a stop word."""
UNKNOWN = NO_TERM - 1
_AHEAD = 24


class KnownChunks(NamedTuple):
    """A hash table of `chunk_key`, with linear probing. An empty bucket has the key 0."""

    keys: I64
    terms: U32

    def terms_of(self, chunks: Strings) -> I64:
        """Each one's term, or NO_TERM or UNKNOWN."""
        keys = keys_of(chunks)
        _look_up_all(self, keys)
        return keys


def keys_of(chunks: Strings) -> I64:
    keys = np.empty(chunks.size, np.int64)
    _keys_of(padded(chunks.data.data), chunks.starts, keys)
    return keys


def make_known_chunks(keys: I64, terms: U32) -> KnownChunks:
    """The first keys get the buckets that are found soonest, so the commonest should lead."""
    size = len(keys) * 4 // 3 + 1
    table = KnownChunks(np.zeros(size, np.int64), np.zeros(size, np.uint32))
    _insert_all(table, frozen(keys), frozen(terms))
    return KnownChunks(frozen(table.keys), frozen(table.terms))


def known_terms(
    known: KnownChunks, texts: list[bytes], is_tokenized: bool, searchable: int
) -> list[tuple[U32, list[bytes]]]:
    """For each text: the term of every known chunk, and the chunks that are not known."""
    raw, sizes = padded(b" ".join(texts)), np.array(list(map(len, texts)) * 2, np.int64)
    terms, room = np.empty(len(raw) // 2, np.uint32), np.empty(3 * len(raw) // 2, np.int64)
    _split(known, raw, is_tokenized, searchable, room, sizes, terms)
    ends, found, first_term, first_byte = sizes.tolist(), [], 0, 0
    for last_term, last_byte in zip(ends, ends[len(texts) :], strict=False):
        unknown = (
            raw[first_byte : last_byte - 1].tobytes().split(b" ") if last_byte > first_byte else []
        )
        found.append((terms[first_term:last_term], unknown))
        first_term, first_byte = last_term, last_byte
    return found


@subroutine
def look_up(known: KnownChunks, keys: I64) -> None:
    """Replace each key by its term. Buckets are asked for early, so that cache misses overlap."""
    size = len(known.keys)
    for i in range(-_AHEAD, len(keys)):
        if i + _AHEAD < len(keys):
            home = _home(keys[unsigned(i + _AHEAD)], size)
            prefetch(known.keys, home, 1)
            prefetch(known.terms, home, 1)
        if i >= 0:
            key, keys[unsigned(i)] = keys[unsigned(i)], UNKNOWN
            bucket = _home(key, size)
            for _ in range(size):
                if known.keys[unsigned(bucket)] == key and key:
                    keys[unsigned(i)] = known.terms[unsigned(bucket)]
                if known.keys[unsigned(bucket)] in (key, 0):
                    break
                bucket = bucket + 1 if bucket + 1 < size else 0


@inline
def look_up_chunks(known: KnownChunks, text: Bytes, is_tokenized: bool, room: I64) -> int:
    """As `find_chunks`, and in `room` the chunks' terms follow their borders."""
    count = find_chunks(text, is_tokenized, room)
    keys = room[2 * count : 3 * count]
    for i in range(count):
        keys[i] = chunk_key(text, room[unsigned(2 * i)], room[unsigned(2 * i + 1)])
    look_up(known, keys)
    return count


@inline
def copy_chunk(text: Bytes, start: int, end: int, out: Bytes, size: int) -> int:
    """From a folded text, with a space after it. Returns the new size of `out`."""
    for position in range(start, end + 1):
        out[size], size = text[position] or SPACE, size + 1
    return size


@inline
def _home(key: int, size: int) -> int:
    return signed((mixed(key) >> unsigned(32)) * unsigned(size) >> unsigned(32))


@direct
@kernel
def _split(
    known: KnownChunks,
    text: Bytes,
    is_tokenized: bool,
    searchable: int,
    room: I64,
    sizes: I64,
    terms: U32,
) -> None:
    """Fill `terms`, and move the unknown chunks to the front of `text`, each with a space.

    `sizes` comes with the texts' lengths, and leaves with where each one's terms end, and then
    where its unknown chunks do.
    """
    count = look_up_chunks(known, text, is_tokenized, room)
    keys, texts = room[2 * count : 3 * count], len(sizes) // 2
    found = unknown = i = text_end = 0
    for number in range(texts):
        text_end += sizes[number] + 1
        while i < count and room[unsigned(2 * i)] < text_end:
            terms[unsigned(found)] = keys[unsigned(i)]
            found += keys[unsigned(i)] < searchable
            if keys[unsigned(i)] == UNKNOWN:
                unknown = copy_chunk(text, room[2 * i], room[2 * i + 1], text, unknown)
            i += 1
        sizes[number], sizes[texts + number] = found, unknown


@direct
@brief_kernel
def _look_up_all(known: KnownChunks, keys: I64) -> None:
    look_up(known, keys)


@direct
@brief_kernel
def _keys_of(text: Bytes, starts: I64, keys: I64) -> None:
    for i in range(len(keys)):
        start, end = span(starts, i, len(text) - 8)
        keys[i] = chunk_key(text, start, end)


@kernel
def _insert_all(table: KnownChunks, keys: I64, terms: U32) -> None:
    for i, key in enumerate(keys):
        bucket = _home(key, len(table.keys))
        while table.keys[bucket]:
            bucket = (bucket + 1) % len(table.keys)
        table.keys[bucket], table.terms[bucket] = key, terms[i]

"""Cut texts into chunks and number the distinct ones."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosieve_engine.analysis.chunks import MASKS, PADDING, SPACE, chunk_key, find_chunks, mixed
from cosieve_engine.compiled.instructions import load_word, prefetch
from cosieve_engine.compiled.jit import I64, U32, Bytes, frozen, inline, kernel, signed, unsigned
from cosieve_engine.compiled.lookup import is_equal
from cosieve_engine.compiled.strings import Strings

_AHEAD = 16
_PADDING = len(PADDING)
_LONGEST_KEY = 12  # Bytes.
_SMALL = 1 << 20  # Up to here the table grows fourfold, since each time costs a pass over it.
_LOW = 0xFFFFFFFF


class _Table(NamedTuple):
    """Bucket b is `buckets[2b]` and `buckets[2b + 1]`: twelve bytes of key, and a chunk's number.

    Nearly every chunk is short enough to be its own key, so that a lookup touches one cache line. A
    longer one's key is a hash, and its bytes are compared too.
    """

    buckets: I64
    data: Bytes
    starts: I64


class ChunkTable:
    """Numbers chunks in the order of their first appearance. Not for two threads at once."""

    def __init__(self, is_tokenized: bool) -> None:
        self.size, self._is_tokenized = 0, is_tokenized
        self._table = _Table(
            np.zeros(4096, np.int64), np.zeros(1 << 14, np.uint8), np.zeros(1025, np.int64)
        )

    @property
    def memory(self) -> int:
        return sum(array.nbytes for array in self._table)

    def chunks(self) -> Strings:
        return Strings(frozen(self._table.data), frozen(self._table.starts[: self.size + 1]))

    def texts(self, start: int, stop: int) -> list[str]:
        """They are decoded at once, since no chunk holds a space."""
        starts = self._table.starts[start : stop + 1]
        spaced = np.insert(self._table.data[starts[0] : starts[-1]], starts[1:] - starts[0], SPACE)
        return str(spaced.data, "utf-8", "replace").split(" ")[:-1]

    def scan(self, texts: Strings) -> tuple[U32, I64]:
        """The number of every chunk of the texts, and where each text's numbers start."""
        table, longest = self._table, int(np.diff(texts.starts).max(initial=0))
        table = table._replace(
            data=grown(table.data, int(table.starts[self.size]) + len(texts.data) + _PADDING)
        )
        numbers = np.empty((len(texts.data) + len(texts.starts)) // 2, np.uint32)
        starts, progress = np.zeros(len(texts.starts), np.int64), np.array([0, 0, self.size])
        copy = np.empty(longest + len(PADDING), np.uint8)
        room = np.empty(2 * len(copy), np.int64)
        while not _scan(texts, self._is_tokenized, table, progress, copy, room, numbers, starts):
            buckets = np.zeros(
                len(table.buckets) * (4 if len(table.buckets) <= _SMALL else 2), np.int64
            )
            table = _Table(buckets, table.data, grown(table.starts, len(buckets) // 4 + 1))
            _refill(table, int(progress[2]))
        self._table, self.size = table, int(progress[2])
        return numbers, starts


def grown(array: NDArray[Any], size: int) -> NDArray[Any]:
    """The array with room for `size` items. New ones are zero."""
    if size <= len(array):
        return array
    larger = np.zeros(max(size, len(array) * 3 // 2), array.dtype)
    larger[: len(array)] = array
    return larger


@inline
def _key_of(text: Bytes, start: int, end: int) -> tuple[int, int]:
    if end - start > _LONGEST_KEY:
        return chunk_key(text, start, end), 0
    first = min(end - start, 8)
    return (
        load_word(text, start, MASKS[unsigned(first)]),
        load_word(text, start + 8, MASKS[unsigned(end - start - first)]),
    )


@inline
def _home(key: int, rest: int, buckets: I64) -> int:
    return signed(mixed(key + 0x2545F491 * rest) >> unsigned(31)) & (len(buckets) - 2)


@kernel
def _scan(
    texts: Strings,
    is_tokenized: bool,
    table: _Table,
    progress: I64,
    copy: Bytes,
    room: I64,
    numbers: U32,
    starts: I64,
) -> bool:
    """Go on from `progress`: a text, a chunk of it, and the number of distinct chunks.

    False if the table became half full before the end.
    """
    buckets, first_chunk, distinct = table.buckets, progress[1], progress[2]
    stored = Strings(table.data, table.starts)
    for number in range(progress[0], len(starts) - 1):
        given = texts.data[texts.starts[number] : texts.starts[number + 1]]
        text = copy[: len(given) + _PADDING]
        for position in range(unsigned(len(given))):
            text[position] = given[position]
        for position in range(len(given), len(text)):
            text[unsigned(position)] = 0
        count = find_chunks(text, is_tokenized, room)
        keys, out = room[2 * count : 4 * count], numbers[starts[number] :]
        for i in range(0, 2 * count, 2):
            key, rest = _key_of(text, room[unsigned(i)], room[unsigned(i + 1)])
            keys[unsigned(i)], keys[unsigned(i + 1)] = key, rest
            if i < 2 * _AHEAD:
                prefetch(buckets, _home(key, rest, buckets), 1)
        for i in range(2 * first_chunk, 2 * count, 2):
            later = min(i + 2 * _AHEAD, 2 * count - 2)
            prefetch(buckets, _home(keys[unsigned(later)], keys[unsigned(later + 1)], buckets), 1)
            key, rest = keys[unsigned(i)], keys[unsigned(i + 1)]
            start, end, bucket = room[unsigned(i)], room[unsigned(i + 1)], _home(key, rest, buckets)
            while True:
                first, second = buckets[unsigned(bucket)], buckets[unsigned(bucket + 1)]
                if (first == key) & (second & _LOW == rest) and (
                    end - start <= _LONGEST_KEY or is_equal(stored, second >> 32, text, start, end)
                ):
                    break
                if first:
                    bucket = (bucket + 2) & (len(buckets) - 1)
                    continue
                if distinct == len(buckets) // 4:
                    progress[0], progress[1], progress[2] = number, i // 2, distinct
                    return False
                free = table.starts[distinct]
                for offset in range(end - start):
                    table.data[free + offset] = text[start + offset]
                table.starts[distinct + 1] = free + end - start
                buckets[bucket], buckets[bucket + 1] = key, distinct << 32 | rest
                distinct += 1
            out[unsigned(i >> 1)] = second >> 32
        starts[number + 1], first_chunk = starts[number] + count, 0
    progress[2] = distinct
    return True


@kernel
def _refill(table: _Table, size: int) -> None:
    """In order of appearance, which gives the commonest chunks the buckets that are tried first."""
    buckets = table.buckets
    for number in range(size):
        later = min(number + _AHEAD, size - 1)
        key, rest = _key_of(table.data, table.starts[later], table.starts[later + 1])
        prefetch(buckets, _home(key, rest, buckets), 1)
        key, rest = _key_of(table.data, table.starts[number], table.starts[number + 1])
        bucket = _home(key, rest, buckets)
        while buckets[bucket]:
            bucket = (bucket + 2) & (len(buckets) - 1)
        buckets[bucket], buckets[bucket + 1] = key, number << 32 | rest

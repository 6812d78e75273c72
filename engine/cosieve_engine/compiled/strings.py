"""Many strings packed into two arrays, so that they can be mapped, sorted and gathered in bulk."""

from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosieve_engine.compiled.jit import (
    I64,
    U64,
    Bytes,
    brief_kernel,
    direct,
    frozen,
    inline,
    kernel,
    unsigned,
)


class Strings(NamedTuple):
    """String i is `data[starts[i]:starts[i + 1]]`. Both arrays are read-only."""

    data: Bytes
    starts: I64

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def raw(self, number: int) -> bytes:
        return self.data[self.starts[number] : self.starts[number + 1]].tobytes()

    def text(self, number: int) -> str:
        return self.raw(number).decode(errors="replace")

    def raws(self) -> list[bytes]:
        first = self.starts[0]
        data = self.data[first : self.starts[-1]].tobytes()
        return [data[start:end] for start, end in pairwise((self.starts - first).tolist())]

    def texts(self) -> list[str]:
        raws = self.raws()
        try:
            return list(map(bytes.decode, raws))  # Twice as fast as with an argument.
        except UnicodeDecodeError:
            return [raw.decode(errors="replace") for raw in raws]

    def between(self, start: int, stop: int) -> "Strings":
        return Strings(self.data, self.starts[start : stop + 1])

    def replaced(self, changes: Mapping[int, bytes]) -> "Strings":
        """`changes` has the new strings, by rising numbers."""
        if not changes:
            return self
        lengths, pieces, done = np.diff(self.starts), list[Any](), self.starts[0]
        for number, raw in changes.items():
            pieces += self.data[done : self.starts[number]].data, raw
            lengths[number], done = len(raw), self.starts[number + 1]
        joined = b"".join([*pieces, self.data[done : self.starts[-1]].data])
        return Strings(np.frombuffer(joined, np.uint8), frozen(starts_of(lengths)))

    def take(self, numbers: NDArray[np.integer[Any]]) -> "Strings":
        numbers = np.array(numbers, np.int64)
        starts = starts_of(self.starts[numbers + 1] - self.starts[numbers])
        data = np.empty(starts[-1], np.uint8)
        _gather(self, numbers, data)
        return Strings(frozen(data), frozen(starts))


def starts_of(lengths: NDArray[np.integer[Any] | np.bool_]) -> I64:
    """Where each of some runs starts when they are laid end to end, and where the last ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def batches(starts: I64, start: int, stop: int, size: int = 1 << 19) -> Iterator[tuple[int, int]]:
    """Cut the runs from `start` to `stop` into groups of about `size` items."""
    while start < stop:
        end = int(starts.searchsorted(starts[start] + size, "right")) - 1
        end = min(max(end, start + 1), stop, start + (1 << 22))
        yield start, end
        start = end


def pack(raws: Sequence[bytes]) -> Strings:
    starts = array("q", accumulate(map(len, raws), initial=0)).tobytes()
    return Strings(np.frombuffer(b"".join(raws), np.uint8), np.frombuffer(starts, np.int64))


def pack_texts(texts: Iterable[str]) -> Strings:
    listed = list(texts)
    try:
        return pack(list(map(str.encode, listed)))  # Twice as fast as with an argument.
    except UnicodeEncodeError:
        return pack([text.encode(errors="replace") for text in listed])


def pack_names(names: Collection[str]) -> Strings:
    """For a lookup. A lone surrogate must match nothing, where `pack_texts` makes it a "?"."""
    joined = "\0".join(names).encode(errors="surrogatepass")  # Far faster than one by one.
    data, starts = np.frombuffer(bytearray(joined), np.uint8), np.zeros(len(names) + 1, np.int64)
    if _close_gaps(data, starts):
        return Strings(frozen(data), frozen(starts))
    return pack([name.encode(errors="surrogatepass") for name in names])


def concatenate(parts: Sequence[Strings]) -> Strings:
    if not parts:
        return pack([])
    data = np.concatenate([part.data[part.starts[0] : part.starts[-1]] for part in parts])
    lengths = np.concatenate([np.diff(part.starts) for part in parts])
    return Strings(frozen(data), frozen(starts_of(lengths)))


def unique(strings: Strings) -> tuple[Strings, I64]:
    """The distinct strings in byte order, and each given string's number among them.

    Sorts by the first seven bytes, then only the strings that are still tied by the next seven.
    """
    order = np.arange(strings.size)
    is_first = np.zeros(strings.size, np.bool_)
    tied = order.copy()
    depth = 0
    while len(tied):
        keys = np.empty(len(tied), np.uint64)
        _sort_keys(strings, order[tied], depth, keys)
        groups = np.cumsum(is_first[tied])
        by_key = np.lexsort((keys, groups)) if depth else np.argsort(keys)
        order[tied], keys = order[tied][by_key], keys[by_key]
        is_first[tied[0]] = True
        is_first[tied[1:]] |= keys[1:] != keys[:-1]
        is_alone = is_first[tied] & np.append(is_first[tied[1:]], True)
        tied = tied[~is_alone & (keys & np.uint64(0xFF) > 7)]
        depth += 7
    numbers = np.empty(strings.size, np.int64)
    numbers[order] = np.cumsum(is_first) - 1
    return strings.take(order[is_first]), numbers


@inline
def span(starts: I64, number: int, limit: int) -> tuple[int, int]:
    """The bounds of run `number`, kept within [0, limit] even where the file is damaged."""
    start = min(max(starts[unsigned(number)], 0), limit)
    return start, min(max(starts[unsigned(number + 1)], start), limit)


@kernel
def _gather(strings: Strings, numbers: I64, out: Bytes) -> None:
    size = 0
    for number in numbers:
        start, end = span(strings.starts, number, len(strings.data))
        for position in range(start, min(end, start + len(out) - size)):
            out[size] = strings.data[position]
            size += 1


@kernel
def _sort_keys(strings: Strings, numbers: I64, depth: int, keys: U64) -> None:
    """Seven bytes from `depth` on, then how many bytes are left (8 for more than seven)."""
    for i, number in enumerate(numbers):
        start, end = span(strings.starts, number, len(strings.data))
        key = 0
        for position in range(start + depth, start + depth + 7):
            key = key << 8 | (strings.data[position] if position < end else 0)
        keys[i] = key << 8 | min(end - start - depth, 8)


@direct
@brief_kernel
def _close_gaps(data: Bytes, starts: I64) -> bool:
    """Take out the NULs that part the strings, and note their starts. False if there are more."""
    size, number, last = 0, 1, len(starts) - 1
    for byte in data:
        data[unsigned(size)], starts[unsigned(min(number, last))] = byte, size
        size, number = size + (byte != 0), number + (byte == 0)
    starts[last] = size
    return number == last

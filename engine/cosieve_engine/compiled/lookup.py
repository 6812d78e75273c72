"""A stored hash table from strings to their numbers, used in place."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.instructions import load_word, prefetch
from cosieve_engine.compiled.jit import (
    I64,
    U32,
    Bytes,
    Mask,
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

ABSENT = -1
FIRST_HASH = 0xCBF29CE484222325 - (1 << 64)


class Lookup(NamedTuple):
    """Linear probing from the FNV-1a hash. A bucket holds a string's number plus one, or 0."""

    strings: Strings
    buckets: U32

    def find(self, wanted: Strings) -> I64:
        """The number of each string, or ABSENT."""
        numbers = np.empty(wanted.size, np.int64)
        _find_all(self, wanted, numbers)
        return numbers

    def number_of(self, text: str) -> int:
        raw = np.frombuffer(text.encode(errors="surrogatepass"), np.uint8)
        return _find_one(self, raw)


def make_lookup(strings: Strings) -> Lookup:
    buckets = np.zeros(1 << (strings.size * 3 // 2).bit_length(), np.uint32)
    _insert_all(strings, buckets)
    return Lookup(strings, frozen(buckets))


def hashes_of(strings: Strings) -> I64:
    hashes = np.empty(strings.size, np.int64)
    _hash_all(Strings(frozen(strings.data), frozen(strings.starts)), hashes)
    return hashes


def are_repeated(numbers: I64 | U32) -> Mask:
    """Where few are, this is several times as fast as `np.unique`."""
    ordered = np.sort(numbers)
    repeated = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    is_suspect = np.zeros(1 << 20, np.bool_)
    is_suspect[repeated >> 4 & 0xFFFFF] = True
    found: Mask = is_suspect[numbers >> 4 & 0xFFFFF]
    found[found] = np.isin(numbers[found], repeated)
    return found


@kernel
def _hash_all(strings: Strings, hashes: I64) -> None:
    for number in range(len(hashes)):
        hashes[number] = hash_bytes(
            strings.data, strings.starts[number], strings.starts[number + 1]
        )


@inline
def hashed(value: int, byte: int) -> int:
    """One step of the hash, which starts from FIRST_HASH."""
    return (value ^ byte) * 0x100000001B3


@inline
def _finished(value: int) -> int:
    return signed((unsigned(value) ^ unsigned(value) >> unsigned(32)) >> unsigned(1))


@inline
def _unfinished(data: Bytes, start: int, end: int) -> int:
    value = FIRST_HASH
    for position in range(start, end):
        value = hashed(value, data[unsigned(position)])
    return value


@inline
def hash_bytes(data: Bytes, start: int, end: int) -> int:
    return _finished(_unfinished(data, start, end))


@inline
def is_equal(strings: Strings, number: int, data: Bytes, start: int, end: int) -> bool:
    first, last = span(strings.starts, number, len(strings.data))
    if last - first != end - start:
        return False
    while first < last and first + 8 <= len(strings.data) and start + 8 <= len(data):
        mask = -1 if last - first >= 8 else (1 << 8 * (last - first)) - 1
        if load_word(strings.data, first, mask) != load_word(data, start, mask):
            return False
        first, start = first + 8, start + 8
    while first < last and strings.data[first] == data[start]:
        first, start = first + 1, start + 1
    return first >= last


@direct
@brief_kernel
def _find_one(lookup: Lookup, data: Bytes) -> int:
    return find_from(lookup, hash_bytes(data, 0, len(data)), data, 0, len(data))


@inline
def find_from(lookup: Lookup, bucket: int, data: Bytes, start: int, end: int) -> int:
    for probe in range(len(lookup.buckets)):
        number = signed(lookup.buckets[(bucket + probe) & (len(lookup.buckets) - 1)]) - 1
        if not 0 <= number < len(lookup.strings.starts) - 1:
            break
        if is_equal(lookup.strings, number, data, start, end):
            return number
    return ABSENT


@direct
@brief_kernel
def _find_all(lookup: Lookup, wanted: Strings, numbers: I64) -> None:
    for i in range(len(numbers)):
        start, end = span(wanted.starts, i, len(wanted.data))
        numbers[i] = _unfinished(wanted.data, start, end)
    find_hashed(lookup, wanted, 0, numbers)


@subroutine
def find_hashed(lookup: Lookup, wanted: Strings, gap: int, numbers: I64) -> None:
    """`numbers` comes with what `hashed` made of each string. Its last `gap` bytes do not count."""
    # Three rounds of prefetching let the cache misses of different strings overlap.
    for i in range(len(numbers)):
        numbers[i] = _finished(numbers[i]) & (len(lookup.buckets) - 1)
        prefetch(lookup.buckets, numbers[i], 1)
    for bucket in numbers:
        prefetch(lookup.strings.starts, lookup.buckets[bucket], 1)
    for bucket in numbers:
        number = min(max(signed(lookup.buckets[bucket]) - 1, 0), len(lookup.strings.starts) - 1)
        prefetch(lookup.strings.data, lookup.strings.starts[number], 1)
    for i in range(len(numbers)):
        start, end = span(wanted.starts, i, len(wanted.data))
        numbers[i] = find_from(lookup, numbers[i], wanted.data, start, end - gap)


@kernel
def _insert_all(strings: Strings, buckets: U32) -> None:
    mask = len(buckets) - 1
    for number in range(len(strings.starts) - 1):
        start, end = span(strings.starts, number, len(strings.data))
        bucket = hash_bytes(strings.data, start, end) & mask
        while buckets[bucket]:
            bucket = (bucket + 1) & mask
        buckets[bucket] = number + 1

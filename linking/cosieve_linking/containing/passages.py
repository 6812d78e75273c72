"""The passages of the other source's values that count, in a table for finding them."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.chunks import MASKS, chunk_key, mixed
from cosieve_engine.compiled.instructions import load_word
from cosieve_engine.compiled.jit import I64, Bytes, Mask, inline, kernel, signed, unsigned
from cosieve_engine.compiled.strings import starts_of
from cosieve_linking.containing.words import WORD, Words

MOST_VALUES = 5
"""A run of words that more of the other source's values hold is their boilerplate."""
PREFIXES = np.array([1, 4, 8, 24])
"""Bytes. A passage is found by the longest of these that it has."""


class Passages(NamedTuple):
    """They are ordered by their `keys`, and each stands at its `starts` in the letters of a value.

    For a passage's beginning, the hash in `prefixes` has the passage's length beside it, and a bit
    in `sieve`. The `sizes` of those beginnings that occur are a part of PREFIXES.
    """

    keys: I64
    starts: I64
    values: I64
    prefixes: I64
    lengths: I64
    sieve: Bytes
    sizes: I64


def passages_of(words: Words, run: int, may_be_short: Mask) -> tuple[Passages, Mask]:
    """Also says which words are a value's own. Values must be distinct.

    A value that has no run of its own words counts whole, if it `may_be_short`. So does what is
    left of it, if that is half a run.
    """
    values = np.arange(len(words.firsts) - 1).repeat(np.diff(words.firsts))
    firsts = np.arange(len(values))
    ends = words.totals.searchsorted(words.totals[:-1] + WORD * run)
    firsts = firsts[ends <= words.firsts[values + 1]]
    ends = ends[firsts]
    keys = _keys(words, firsts, ends)[0]
    is_common = _holders(keys, values[firsts]) > MOST_VALUES
    is_own = times_covered(firsts[is_common], ends[is_common], len(values)) == 0
    not_own = starts_of(~is_own)
    firsts, ends = (some[not_own[ends] == not_own[firsts]] for some in (firsts, ends))
    is_whole = may_be_short | (np.diff(words.totals[words.firsts]) >= WORD * run)
    is_whole[values[firsts]] = False
    whole = np.flatnonzero(is_whole & (np.diff(words.firsts) > 0))
    left, left_ends = _stretches(is_own & is_whole[values], words.firsts)
    is_long = words.totals[left_ends] - words.totals[left] > WORD * run // 2
    firsts = np.concatenate([firsts, words.firsts[whole], left[is_long]])
    ends = np.concatenate([ends, words.firsts[whole + 1], left_ends[is_long]])
    return _table(words, firsts, ends, values[firsts]), is_own


def _holders(keys: I64, values: I64) -> I64:
    """For each run, how many values hold it."""
    order = keys.argsort(kind="stable")
    is_first = np.append(True, np.diff(keys[order]) != 0)[: len(keys)]
    classes, holders = is_first.cumsum() - 1, np.empty(len(keys), np.int64)
    is_another = is_first | (np.diff(values[order], prepend=-1) != 0)
    holders[order] = np.bincount(classes, is_another)[classes]
    return holders


def times_covered(starts: I64, ends: I64, size: int) -> I64:
    steps = np.bincount(starts, minlength=size + 1) - np.bincount(ends, minlength=size + 1)
    return steps.cumsum()[:-1]


def _stretches(is_chosen: Mask, borders: I64) -> tuple[I64, I64]:
    """Where the runs of chosen words start and end. None crosses a border."""
    goes_on = np.append(False, is_chosen) & np.append(is_chosen, False)
    goes_on[borders] = False
    return np.flatnonzero(is_chosen & ~goes_on[:-1]), np.flatnonzero(is_chosen & ~goes_on[1:]) + 1


def _table(words: Words, firsts: I64, ends: I64, values: I64) -> Passages:
    keys, prefixes = _keys(words, firsts, ends)
    starts, lengths = words.starts[firsts], words.starts[ends] - words.starts[firsts]
    order, by_prefix = _distinct(keys, values), _distinct(prefixes, lengths)
    sieve = np.zeros(1 << max((4 * len(keys)).bit_length(), 10), np.uint8)
    bits = prefixes >> 16 & (8 * len(sieve) - 1)
    np.bitwise_or.at(sieve, bits >> 3, (1 << (bits & 7)).astype(np.uint8))
    sizes = PREFIXES[np.unique(PREFIXES.searchsorted(lengths, "right") - 1)]
    beginnings = prefixes[by_prefix], lengths[by_prefix]
    return Passages(keys[order], starts[order], values[order], *beginnings, sieve, sizes)


def _distinct(first: I64, second: I64) -> I64:
    """The positions of the distinct pairs, in order of the first."""
    order = np.lexsort((second, first))
    is_new = (np.diff(first[order]) != 0) | (np.diff(second[order]) != 0)
    return np.asarray(order[np.append(True, is_new)[: len(order)]])


def _keys(words: Words, firsts: I64, ends: I64) -> tuple[I64, I64]:
    keys, prefixes = np.empty((2, len(firsts)), np.int64)
    _hash(words.letters, words.starts[firsts], words.starts[ends], keys, prefixes)
    return keys, prefixes


@kernel
def _hash(letters: Bytes, starts: I64, ends: I64, keys: I64, prefixes: I64) -> None:
    for passage, start in enumerate(starts):
        keys[passage] = chunk_key(letters, start, ends[passage])
        for size in PREFIXES:
            if size <= ends[passage] - start:
                prefixes[passage] = prefix_key(letters, start, size)


@inline
def prefix_key(letters: Bytes, start: int, size: int) -> int:
    key = mixed(load_word(letters, start, MASKS[unsigned(min(size, 8))]))
    if size > 8:
        key = mixed(key + unsigned(load_word(letters, start + 8, -1)))
        key = mixed(key + unsigned(load_word(letters, start + 16, -1)))
    return signed(mixed(key) >> unsigned(8))

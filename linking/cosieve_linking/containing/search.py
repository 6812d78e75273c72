"""Find the passages in texts, and follow each as far as the text and the value agree."""

import numpy as np

from cosieve_engine.analysis.chunks import chunk_key
from cosieve_engine.compiled.jit import I64, inline, kernel, unsigned
from cosieve_engine.compiled.strings import Strings
from cosieve_engine.storage.rows import first_at_least
from cosieve_linking.containing.passages import Passages, prefix_key
from cosieve_linking.containing.words import Words, words_of


def shared_spans(other: Words, passages: Passages, texts: Strings) -> I64:
    """Four rows: the text's number, the value's, and the value's first word and the one after."""
    words, room = words_of(texts), texts.size
    while True:
        spans, ends = np.empty((room, 4), np.int64), np.zeros(len(other.firsts), np.int64)
        if (size := _search(words, other, passages, ends, spans)) <= room:
            return np.unique(spans[:size], axis=0).T
        room = size


@kernel
def _search(words: Words, other: Words, passages: Passages, ends: I64, spans: I64) -> int:
    """Returns how many spans there are, even if there is no room for all.

    `ends` has, for each value, how far its last span reached in the texts' letters.
    """
    size, mask = 0, 8 * len(passages.sieve) - 1
    for text in range(len(words.firsts) - 1):
        first, last = words.firsts[text], words.firsts[text + 1]
        for word in range(first, last):
            start = words.starts[unsigned(word)]
            for width in passages.sizes:
                prefix = prefix_key(words.letters, start, width)
                bit = unsigned(prefix >> 16 & mask)
                if not passages.sieve[bit >> unsigned(3)] >> (bit & unsigned(7)) & unsigned(1):
                    continue
                place = first_at_least(passages.prefixes, 0, len(passages.prefixes), prefix)
                while place < len(passages.prefixes) and passages.prefixes[place] == prefix:
                    end, place = start + passages.lengths[place], place + 1
                    after = first_at_least(words.starts, word, min(word + end - start, last), end)
                    if words.starts[after] == end:
                        size = _note(words, other, passages, (text, start, end), ends, spans, size)
    return size


@inline
def _note(
    words: Words,
    other: Words,
    passages: Passages,
    found: tuple[int, int, int],
    ends: I64,
    spans: I64,
    size: int,
) -> int:
    """A hash is no proof, so the letters themselves are compared."""
    text, start, end = found
    lowest, highest = words.starts[words.firsts[text]], words.starts[words.firsts[text + 1]]
    key = chunk_key(words.letters, start, end)
    for place in range(
        first_at_least(passages.keys, 0, len(passages.keys), key), len(passages.keys)
    ):
        if passages.keys[place] != key:
            break
        value, shift = passages.values[place], passages.starts[place] - start
        if end <= ends[value]:
            continue
        first, last = other.firsts[value], other.firsts[value + 1]
        left = right = start
        while right < min(highest, other.starts[last] - shift):
            if words.letters[right] != other.letters[right + shift]:
                break
            right += 1
        while left > max(lowest, other.starts[first] - shift):
            if words.letters[left - 1] != other.letters[left - 1 + shift]:
                break
            left -= 1
        if right < end:
            continue
        if size < len(spans):
            spans[size, 0], spans[size, 1] = text, value
            spans[size, 2] = first_at_least(other.starts, first, last, left + shift)
            spans[size, 3] = first_at_least(other.starts, first, last + 1, right + shift + 1) - 1
        ends[value], size = right, size + 1
    return size

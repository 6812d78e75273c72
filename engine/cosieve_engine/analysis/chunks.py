"""Chunks: runs of ASCII letters and digits and of bytes beyond ASCII, with ASCII in lower case.

A kernel cuts UTF-8 into chunks at the speed of reading it. No word crosses a chunk's border, so
the slow part of analysis is needed once for each distinct chunk instead of once for each word.
"""

import numpy as np

from cosieve_engine.compiled.instructions import BLOCK, block_at_least, load_word, lowest_bit
from cosieve_engine.compiled.jit import I64, Bytes, inline, signed, subroutine, unsigned

_ALL_BYTES = [bytes([value]) for value in range(256)]
LOWER = np.array([b.lower()[0] * (b.isalnum() or not b.isascii()) for b in _ALL_BYTES], np.uint8)
"""Each byte in lower case, or 0 where it separates chunks."""

SPACE = 32

MASKS = np.array([(1 << 8 * size) - 1 for size in range(8)] + [-1], np.int64)
HIGH_BITS = -0x7F7F7F7F7F7F7F80  # 0x80 in every byte.
PADDING = bytes(2 * BLOCK)
"""What must follow a text, because the loops below read it in whole blocks."""


def padded(text: bytes | memoryview) -> Bytes:
    """A copy that a kernel may overwrite."""
    return np.frombuffer(bytearray().join((text, PADDING)), np.uint8)


@subroutine
def find_chunks(text: Bytes, is_tokenized: bool, borders: I64) -> int:
    """Fold a padded text in place, and note each chunk's start and end. Returns their number.

    In a text that a step has cut into tokens already, only spaces part chunks. `borders` needs
    room for one number for each byte.
    """
    highest = np.uint8(0)
    for position in range(unsigned(len(text))):  # Comparisons, not a table, so that it vectorises.
        byte = text[position]
        is_letter = np.uint8(np.uint8(byte | 32) - np.uint8(97)) < np.uint8(26)
        is_kept = (np.uint8(byte - np.uint8(48)) < np.uint8(10)) | (byte > np.uint8(127))
        is_kept |= is_tokenized & (byte > np.uint8(SPACE))
        text[position] = np.uint8(byte | 32) if is_letter else byte if is_kept else np.uint8(0)
        highest = max(highest, byte)
    if highest > 127 and not is_tokenized:
        _blank_punctuation(text)
    count, carry = 0, unsigned(0)
    for first in range(0, len(text) - BLOCK, BLOCK):
        inside = block_at_least(text, first, 1)
        changes, carry = inside ^ (inside << unsigned(1) | carry), inside >> unsigned(BLOCK - 1)
        while changes:
            borders[unsigned(count)] = first + lowest_bit(changes)
            changes &= changes - unsigned(1)
            count += 1
    return count // 2


@inline
def _blank_punctuation(text: Bytes) -> None:
    """Dashes, curly quotes and the like part words, but would join them into one rare chunk."""
    for first in range(0, len(text) - 2 * BLOCK, 8):
        for position in range(first, first + 8 if load_word(text, first, HIGH_BITS) else 0):
            lead, second, third = text[position], text[position + 1], text[position + 2]
            if lead == 0xE2 and second == 0x80 and 0x90 <= third <= 0xA7:  # U+2010 to U+2027.
                text[position] = text[position + 1] = text[position + 2] = 0
            elif lead == 0xC2 and signed(second) in (0xA0, 0xAB, 0xBB):  # No-break space, « and ».
                text[position] = text[position + 1] = 0


@inline
def chunk_key(text: Bytes, start: int, end: int) -> int:
    """A chunk of up to eight bytes is its own key. A longer one's is a hash whose low byte is 0."""
    if end - start <= 8:
        return load_word(text, start, MASKS[unsigned(end - start)])
    key = unsigned(end - start)
    for position in range(start, end, 8):
        key ^= unsigned(load_word(text, position, MASKS[unsigned(min(end - position, 8))]))
        key = mixed(mixed(key))
    return signed(key << unsigned(8)) or 256


@inline
def mixed(key: int) -> int:
    key = unsigned(key)
    return (key ^ key >> unsigned(32)) * unsigned(0x9E3779B97F4A7C15)

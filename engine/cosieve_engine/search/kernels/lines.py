"""Take the texts out of some stored lines of JSON, of which only the starts may be at hand."""

import numpy as np

from cosieve_engine.analysis.chunks import HIGH_BITS, MASKS, PADDING, SPACE
from cosieve_engine.compiled.instructions import (
    BLOCK,
    block_at_least,
    block_equal,
    copy_block,
    load_word,
    lowest_bit,
)
from cosieve_engine.compiled.jit import (
    I64,
    Bytes,
    brief_kernel,
    direct,
    inline,
    signed,
    subroutine,
    unsigned,
)

_MOST_CHARACTERS = 500_000
_LONGEST_WORD = 200  # Bytes. A text that breaks off gives up so many at most, to end at a space.
_BEFORE_THE_TEXT = int.from_bytes(b',"text":', "little")
"""This cannot stand inside a JSON string, where quotes are escaped."""
_QUOTE, _BACKSLASH, _U, _NEWLINE, _OTHER = b'"\\u\n?'
_ESCAPED = np.frombuffer(bytes.maketrans(b"bfnrt", b"\b\f\n\r\t"), np.uint8)
_ONES, _PADDING = 0x0101010101010101, len(PADDING)


@direct
@brief_kernel
def take_texts(
    message: Bytes, texts: Bytes, letters: Bytes, before: I64, ends: I64, are_whole: I64
) -> int:
    """`message` has a line, its title, the next line and so on, each with a NUL, and then padding.

    `texts` gets each text and title with a newline, as padded UTF-8, whose size is returned.
    `letters` gets a byte for each of those characters, and `ends` where each part ends there.
    `before` is for `characters_before`.
    """
    position = size = 0
    last = len(message) - _PADDING
    for n in range(len(are_whole)):
        while message[position] and load_word(message, position, -1) != _BEFORE_THE_TEXT:
            position += 1
        start, position = size, position + 8 * (message[position] != 0)
        position, size = _unescape(message, position + (message[position] != 0), texts, size)
        are_whole[n] = message[position] == _QUOTE
        size = _shortened(texts, start, size, are_whole[n] != 0)
        texts[size], size, ends[2 * n] = _NEWLINE, size + 1, size + 1
        while not block_equal(message, position, 0):
            position += BLOCK
        position += lowest_bit(unsigned(block_equal(message, position, 0)))
        position = min(position + 1, last)
        while message[position]:
            plain = _copy_until(block_equal(message, position, 0), message, position, texts, size)
            position, size = position + plain, size + plain
        texts[size], size, ends[2 * n + 1] = _NEWLINE, size + 1, size + 1
        position = min(position + 1, last)
    for place in range(size, size + _PADDING):
        texts[place] = 0
    _spell(texts, size, letters, before)
    for part in range(len(ends)):
        ends[part] = characters_before(texts, before, ends[part])
    return size


@inline
def characters_before(text: Bytes, before: I64, position: int) -> int:
    """`before` has the answer for every eighth byte."""
    word = load_word(text, position & -8, MASKS[unsigned(position & 7)])
    following = unsigned(word & ~(word << 1) & HIGH_BITS) >> unsigned(7)
    within = (position & 7) - signed(following * unsigned(_ONES) >> unsigned(56))
    return signed(before[unsigned(position >> 3)]) + within


@inline
def _copy_until(stops: int, text: Bytes, position: int, out: Bytes, size: int) -> int:
    """Copy a block. Returns how much of it lies before the first of the `stops`."""
    copy_block(text, position, out, size, False)
    return lowest_bit(unsigned(stops)) if stops else BLOCK


@subroutine
def _unescape(line: Bytes, position: int, out: Bytes, size: int) -> tuple[int, int]:
    """Up to the closing quote, or to where the line breaks off."""
    while True:
        stops = block_equal(line, position, _QUOTE) | block_equal(line, position, _BACKSLASH)
        plain = _copy_until(stops | block_equal(line, position, 0), line, position, out, size)
        position, size = position + plain, size + plain
        if plain == BLOCK:
            continue
        kind = line[unsigned(position + 1)]
        if line[unsigned(position)] != _BACKSLASH or not kind:
            return position, size
        if kind != _U:
            out[unsigned(size)], position, size = _ESCAPED[kind], position + 2, size + 1
            continue
        code, low = _code_at(line, position), _code_at(line, position + 6)
        if code < 0:
            return position, size
        if code >> 10 == 0x36 and low >> 10 == 0x37:  # A surrogate pair.
            code, position = 0x10000 + ((code & 0x3FF) << 10 | low & 0x3FF), position + 6
        position, size = position + 6, _put_character(code, out, size)


@inline
def _code_at(line: Bytes, position: int) -> int:
    """Of an escape with four hexadecimal digits, or else -1."""
    code, is_escape = 0, line[position] == _BACKSLASH and line[position + 1] == _U
    for place in range(position + 2, position + 6):
        digit = signed(line[place])
        code, is_escape = code << 4 | (digit & 15) + 9 * (digit >> 6), is_escape and digit != 0
    return code if is_escape else -1


@inline
def _put_character(code: int, out: Bytes, size: int) -> int:
    more = signed(code > 0x7F) + signed(code > 0x7FF) + signed(code > 0xFFFF)
    out[size] = (0xFF80 >> more if more else 0) | code >> 6 * more
    for offset in range(1, more + 1):
        out[size + offset] = 0x80 | code >> 6 * (more - offset) & 0x3F
    return size + more + 1


@subroutine
def _shortened(text: Bytes, start: int, end: int, is_whole: bool) -> int:
    """The end of a text that is not too long, and that does not break off inside a word."""
    characters = 0
    for position in range(start, end if end - start > _MOST_CHARACTERS else 0):
        characters += text[position] & 0xC0 != 0x80
        if characters > _MOST_CHARACTERS:
            return position
    if is_whole:
        return end
    for position in range(end - 1, max(end - _LONGEST_WORD, start), -1):
        if text[position] == SPACE:
            return position
    while end > start and text[end - 1] & 0xC0 == 0x80:
        end -= 1
    return max(end - 1, start)


@subroutine
def _spell(text: Bytes, size: int, letters: Bytes, before: I64) -> None:
    """A letter only has to tell whether its character is one of Latin-1's spaces."""
    count = 0
    for block in range(0, size + 1, BLOCK):
        copy_block(text, block, letters, count, False)
        if not block_at_least(text, block, 128):
            for first in range(0, BLOCK, 8):
                before[unsigned(block + first >> 3)] = count + first
            count += BLOCK
            continue
        for first in range(block, block + BLOCK, 8):
            before[unsigned(first >> 3)] = count
            for position in range(unsigned(first), unsigned(first + 8)):
                byte, following = signed(text[position]), signed(text[position + unsigned(1)])
                letter = byte if byte < 128 else following if byte == 0xC2 else _OTHER
                letters[unsigned(count)], count = letter, count + (byte & 0xC0 != 0x80)

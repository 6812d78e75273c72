"""Take the texts out of some stored lines of JSON, of which only the starts may be at hand."""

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
from cosieve_engine.compiled.json_strings import copy_until, unescape

_MOST_CHARACTERS = 500_000
_LONGEST_WORD = 200  # Bytes. A text that breaks off gives up so many at most, to end at a space.
_BEFORE_THE_TEXT = int.from_bytes(b',"text":', "little")
"""This cannot stand inside a JSON string, where quotes are escaped."""
_QUOTE, _NEWLINE, _OTHER = b'"\n?'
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
        position, size = unescape(message, position + (message[position] != 0), texts, size)
        are_whole[n] = message[position] == _QUOTE
        size = _shortened(texts, start, size, are_whole[n] != 0)
        texts[size], size, ends[2 * n] = _NEWLINE, size + 1, size + 1
        while not block_equal(message, position, 0):
            position += BLOCK
        position += lowest_bit(unsigned(block_equal(message, position, 0)))
        position = min(position + 1, last)
        while message[position]:
            plain = copy_until(block_equal(message, position, 0), message, position, texts, size)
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

"""A few numbers for each text, which cost next to nothing and say which rows are worth comparing.

Its hash is of which letters and digits it has, and how often. Texts that differ only in case,
spacing, punctuation and Unicode form have the same, and few others do. A blank text alone has 0.
The number of those letters and digits, without any of markup, lies between two bounds.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.chunks import SPACE
from cosieve_engine.compiled.instructions import BLOCK, block_at_least, lowest_bit
from cosieve_engine.compiled.jit import I64, U32, inline, kernel, signed, unsigned
from cosieve_engine.compiled.strings import Strings
from cosieve_linking.columns.letters import KNOWN, CharacterTable, folded, look_up

_LOW = 0xFFFFFFFF
_AMPERSAND, _LESS, _EQUALS, _CLOSING = b"&<=]"
_IN_A_TAG = 10  # The most letters, also in an entity. Attributes and links may have any number.


class Outlines(NamedTuple):
    hashes: U32
    fewest: U32
    most: U32


def _scrambled(code: int) -> int:
    product = (code | SPACE) * 0x1E3779B1 & _LOW
    return (product ^ product >> 15) * 0x2C1B3C6D & _LOW


def _described(character: str) -> int:
    """Its hash, above that its letters, and above those whether it is more than white space."""
    parts = folded(character)
    letters = [ord(part) for part in parts if part.isalnum()]
    return bool(parts.strip()) << 40 | len(letters) << 32 | sum(map(_scrambled, letters)) & _LOW


_scrambled_in_a_kernel = inline(_scrambled)
_TABLE = CharacterTable(_described)


def outlines_of(texts: Strings) -> Outlines:
    """Of rows, each with a title and a text. The bounds are the text's, as a title may be blank."""
    hashes, sizes, in_markup, more_hashes, more_sizes = np.empty((5, texts.size), np.uint32)
    _add_ascii(texts, hashes, sizes, in_markup)
    _TABLE.run(partial(_add_the_rest, texts, more_hashes, more_sizes))
    hashes, most = _together(hashes, more_hashes), (sizes + more_sizes)[1::2]
    fewest = most - np.minimum(in_markup[1::2], most)
    return Outlines(
        _together(hashes[::2], hashes[1::2]), fewest, np.where(most, most, np.uint32(_LOW))
    )


def _together(one: U32, other: U32) -> U32:
    """The lowest bit says that a text is not blank."""
    return np.asarray((one >> 1) + (other >> 1) << 1 | (one | other) & 1, np.uint32)


@kernel
def _add_ascii(texts: Strings, hashes: U32, sizes: U32, in_markup: U32) -> None:
    for number in range(len(sizes)):
        total = size = tags = np.uint32(0)
        equals = closing = seen = np.uint8(0)
        for position in range(unsigned(texts.starts[number]), unsigned(texts.starts[number + 1])):
            byte = texts.data[position]
            scrambled = np.uint32(_scrambled_in_a_kernel(signed(byte)))
            is_letter = np.uint8(np.uint8(byte | 32) - np.uint8(97)) < np.uint8(26)
            is_letter |= np.uint8(byte - np.uint8(48)) < np.uint8(10)
            total = np.uint32(total + (scrambled if is_letter else np.uint32(0)))
            size, seen = np.uint32(size + is_letter), np.uint8(seen | (SPACE < byte < 128))
            tags = np.uint32(tags + ((byte == _AMPERSAND) | (byte == _LESS)))
            equals = np.uint8(equals | (byte == _EQUALS))
            closing = np.uint8(closing | (byte == _CLOSING))
        hashes[number], sizes[number] = total << 1 | seen, size
        in_markup[number] = _LOW if closing or (tags and equals) else _IN_A_TAG * tags


@kernel
def _add_the_rest(texts: Strings, hashes: U32, sizes: U32, table: I64) -> bool:
    data, known = texts.data, KNOWN
    for number in range(len(sizes)):
        end, total, size, seen = texts.starts[number + 1], 0, 0, 0
        for first in range(texts.starts[number], end, BLOCK):
            is_whole = first + BLOCK <= len(data)
            leads = block_at_least(data, first, 0xC0) if is_whole else ~unsigned(0)
            while leads:
                place, leads = first + lowest_bit(leads), leads & (leads - unsigned(1))
                if place < end and data[place] >= 0xC0:
                    found = look_up(table, data, place)[0]
                    total, size = total + (found & _LOW), size + (found >> 32 & 0xFF)
                    known, seen = known & found, seen | found >> 40 & 1
        hashes[number], sizes[number] = total << 1 | seen, size
    return known != 0

"""Two numbers for each text, which cost next to nothing and say which rows are worth comparing.

Its outline is a hash of which characters it has, and how often. Texts that differ only in case,
spacing and Unicode form have the same, and few others do. A blank text has 0, as has by chance one
other in four billion. Its size is its letters and digits, or 0 if some of those may be markup.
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
_AMPERSAND, _LESS, _CLOSING = b"&<]"


class Outlines(NamedTuple):
    hashes: U32
    sizes: U32


def _scrambled(code: int) -> int:
    product = (code | SPACE) * 0x1E3779B1 & _LOW
    return (product ^ product >> 15) * 0x2C1B3C6D & _LOW


def _size_and_hash(character: str) -> int:
    parts = [part for part in folded(character) if part > " " and not part.isspace()]
    return sum(map(str.isalnum, parts)) << 32 | sum(map(_scrambled, map(ord, parts))) & _LOW


_scrambled_in_a_kernel = inline(_scrambled)
_TABLE = CharacterTable(_size_and_hash)


def outlines_of(texts: Strings) -> Outlines:
    """Of rows, each with a title and a text. The size is the text's, since a title may be blank."""
    of_ascii, of_the_rest = (Outlines(*np.empty((2, texts.size), np.uint32)) for _ in range(2))
    _add_ascii(texts, of_ascii)
    _TABLE.run(partial(_add_the_rest, texts, of_the_rest))
    hashes, sizes = np.add(of_ascii, of_the_rest)
    return Outlines(hashes[::2] + hashes[1::2], np.where(of_ascii.sizes, sizes, 0)[1::2].copy())


@kernel
def _add_ascii(texts: Strings, out: Outlines) -> None:
    for number in range(len(out.sizes)):
        total, size, markup = np.uint32(0), np.uint32(1), np.uint8(0)
        for position in range(unsigned(texts.starts[number]), unsigned(texts.starts[number + 1])):
            byte = texts.data[position]
            scrambled = np.uint32(_scrambled_in_a_kernel(signed(byte)))
            total = np.uint32(total + (scrambled if SPACE < byte < 128 else np.uint32(0)))
            is_letter = np.uint8(np.uint8(byte | 32) - np.uint8(97)) < np.uint8(26)
            size = np.uint32(size + (is_letter | (np.uint8(byte - np.uint8(48)) < np.uint8(10))))
            markup = np.uint8(markup | (byte == _AMPERSAND) | (byte == _LESS) | (byte == _CLOSING))
        out.hashes[number], out.sizes[number] = total, 0 if markup or not total else size


@kernel
def _add_the_rest(texts: Strings, out: Outlines, table: I64) -> bool:
    data, known = texts.data, KNOWN
    for number in range(len(out.sizes)):
        end, total, size = texts.starts[number + 1], 0, 0
        for first in range(texts.starts[number], end, BLOCK):
            is_whole = first + BLOCK <= len(data)
            leads = block_at_least(data, first, 0xC0) if is_whole else ~unsigned(0)
            while leads:
                place, leads = first + lowest_bit(leads), leads & (leads - unsigned(1))
                if place < end and data[place] >= 0xC0:
                    found = look_up(table, data, place)[0]
                    total, size = total + (found & _LOW), size + (found >> 32 & 0xFF)
                    known &= found
        out.hashes[number], out.sizes[number] = total, size
    return known != 0

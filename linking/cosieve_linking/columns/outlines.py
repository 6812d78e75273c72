"""A text's outline is a hash of which characters it has, and how often.

Texts that differ only in case, spacing and Unicode form have the same, and few others do. It costs
next to nothing, so it says which rows are worth comparing. A blank text has 0, and by chance
one other in four billion.
"""

from functools import partial

import numpy as np

from cosieve_engine.analysis.chunks import SPACE
from cosieve_engine.compiled.instructions import BLOCK, block_at_least, lowest_bit
from cosieve_engine.compiled.jit import I64, U32, inline, kernel, unsigned
from cosieve_engine.compiled.strings import Strings
from cosieve_linking.columns.letters import KNOWN, CharacterTable, folded, look_up

_LOW = 0xFFFFFFFF


def _scrambled(code: int) -> int:
    product = (code | SPACE) * 0x1E3779B1 & _LOW
    return (product ^ product >> 15) * 0x2C1B3C6D & _LOW


def _sum_for(character: str) -> int:
    return sum(_scrambled(ord(c)) for c in folded(character) if c > " " and not c.isspace()) & _LOW


_scrambled_in_a_kernel = inline(_scrambled)
_SUMS = CharacterTable(_sum_for)


def outlines_of(texts: Strings) -> U32:
    of_ascii, of_the_rest = np.empty((2, texts.size), np.uint32)
    _add_ascii(texts, of_ascii)
    _SUMS.run(partial(_add_the_rest, texts, of_the_rest))
    return np.asarray(of_ascii + of_the_rest)


@kernel
def _add_ascii(texts: Strings, sums: U32) -> None:
    for number in range(len(sums)):
        total = np.uint32(0)
        for position in range(unsigned(texts.starts[number]), unsigned(texts.starts[number + 1])):
            byte = texts.data[position]
            scrambled = np.uint32(_scrambled_in_a_kernel(np.int64(byte)))
            total = np.uint32(total + (scrambled if SPACE < byte < 128 else np.uint32(0)))
        sums[number] = total


@kernel
def _add_the_rest(texts: Strings, sums: U32, table: I64) -> bool:
    data, known = texts.data, KNOWN
    for number in range(len(sums)):
        end, total = texts.starts[number + 1], 0
        for first in range(texts.starts[number], end, BLOCK):
            is_whole = first + BLOCK <= len(data)
            leads = block_at_least(data, first, 0xC0) if is_whole else ~unsigned(0)
            while leads:
                place, leads = first + lowest_bit(leads), leads & (leads - unsigned(1))
                if place < end and data[place] >= 0xC0:
                    found = look_up(table, data, place)[0]
                    total, known = total + (found & _LOW), known & found
        sums[number] = total
    return known != 0

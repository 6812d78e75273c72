"""A text's outline is a hash of which characters it has, and how often.

Texts that differ only in case, spacing and Unicode form have the same, and few others do. It costs
next to nothing, so it says which rows are worth comparing. A blank text has 0.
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
    outlines = np.empty(texts.size, np.uint32)
    _SUMS.run(partial(_add_up, texts, outlines))
    return outlines


@kernel
def _add_up(texts: Strings, outlines: U32, table: I64) -> bool:
    data, known = texts.data, KNOWN
    for number in range(len(outlines)):
        start, end = texts.starts[number], texts.starts[number + 1]
        total, highest = np.uint32(0), np.uint8(0)
        for position in range(unsigned(start), unsigned(end)):
            byte = data[position]
            scrambled = np.uint32(_scrambled_in_a_kernel(np.int64(byte)))
            total = np.uint32(total + (scrambled if SPACE < byte < 128 else np.uint32(0)))
            highest = max(highest, byte)
        for first in range(start, end if highest > 127 else 0, BLOCK):
            leads = (
                block_at_least(data, first, 0xC0) if first + BLOCK <= len(data) else ~unsigned(0)
            )
            while leads:
                place, leads = first + lowest_bit(leads), leads & (leads - unsigned(1))
                if place < end and data[place] >= 0xC0:
                    found = look_up(table, data, place)[0]
                    total, known = np.uint32(total + np.uint32(found)), known & found
        outlines[number] = total | np.uint32(total != 0)
    return known != 0

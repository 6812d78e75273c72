"""What remains of each character once case and Unicode form are ignored, as a table for kernels."""

import sys
import unicodedata
from collections.abc import Callable

import numpy as np

from cosieve_engine.compiled.jit import I64, Bytes, inline, signed, unsigned

KNOWN = 1 << 62
_ASKED = 1
# A table's first 128 places, which ASCII does not need, mark the pages that have an _ASKED.
_PAGE_BITS = 14


def folded(character: str) -> str:
    """No change of case or of Unicode form changes this, but for the order of its marks."""
    for _ in range(2):
        character = unicodedata.normalize("NFKD", character).casefold()
    return unicodedata.normalize("NFKD", character).lower()


class CharacterTable:
    """A number below KNOWN for each character. It is worked out when a text first holds it."""

    def __init__(self, number_for: Callable[[str], int]) -> None:
        self._number_for, self._numbers = number_for, np.zeros(sys.maxunicode + 1, np.int64)

    def run(self, kernel: Callable[[I64], bool]) -> None:
        """The kernel reads the table by `look_up`, and says whether every number had KNOWN."""
        while not kernel(self._numbers):
            for start in (np.flatnonzero(self._numbers[:128]) << _PAGE_BITS).tolist():
                self._numbers[start >> _PAGE_BITS] = 0
                page = self._numbers[max(start, 128) : start + (1 << _PAGE_BITS)]
                for place in np.flatnonzero(page == _ASKED).tolist():
                    page[place] = KNOWN | self._number_for(chr(max(start, 128) + place))


@inline
def look_up(table: I64, text: Bytes, position: int) -> tuple[int, int]:
    """For the character of several bytes that starts here: its number, and its end."""
    first = signed(text[unsigned(position)])
    more = 1 + (first >= 0xE0) + (first >= 0xF0)
    code = first & (0x3F >> more)
    for place in range(position + 1, position + more + 1):
        code = code << 6 | text[unsigned(place)] & 0x3F
    number = table[unsigned(code)]
    if number < KNOWN:
        table[unsigned(code)] = table[unsigned(code >> _PAGE_BITS)] = _ASKED
    return number, position + more + 1

"""Find the few texts that a step of cleaning might change, so that the others need no Python."""

from collections.abc import Iterable

import numpy as np

from cosieve_engine.analysis.chunks import SPACE
from cosieve_engine.compiled.instructions import BLOCK, block_equal, lowest_bit
from cosieve_engine.compiled.jit import (
    U64,
    Bytes,
    Mask,
    inline,
    kernel,
    signed,
    subroutine,
    unsigned,
)
from cosieve_engine.compiled.strings import Strings, pack_texts

_NEWLINE, _AMPERSAND, _LESS, _BRACE, _BANG, _BRACKET, _ANY_LETTER = b"\n&<{![@"
_LOWER = np.frombuffer(bytes(range(256)).lower(), np.uint8)
# Unicode's spaces start with these bytes, and so do the letters that count as an i, a k or an s.
_MAY_BE_ANYTHING = np.array([byte in b"\xc2\xc4\xc5\xe1\xe2\xe3" for byte in range(256)])


class Cues:
    """A cue is in lower case, and starts with a newline or with one of & < { ! [.

    A text's start counts as a newline, and white space may follow that. @ stands for any letter.
    Some byte must follow the first.
    """

    def __init__(self, cues: Iterable[str]) -> None:
        listed = sorted(set(cues))
        assert len(listed) < 64 and all(cue[0] in "\n&<{![" for cue in listed)
        self._cues = pack_texts(listed)
        self._possible = np.zeros((2, 256), np.uint64)
        """At [place, byte]: a bit for each cue that may have this byte at this place."""
        for number, cue in enumerate(map(str.encode, listed)):
            self._possible[0, cue[0]] |= np.uint64(1 << number)
            seconds = [not cue[1:] or _fits(b, cue[1]) or _MAY_BE_ANYTHING[b] for b in range(256)]
            self._possible[1, seconds] |= np.uint64(1 << number)

    def found_in(self, texts: Strings) -> Mask:
        found = np.zeros(texts.size, np.bool_)
        _find(texts, self._cues, self._possible, found)
        return found


def _fits(byte: int, wanted: int) -> bool:
    return bool(97 <= _LOWER[byte] <= 122 if wanted == _ANY_LETTER else _LOWER[byte] == wanted)


_fits_compiled = inline(_fits)


@kernel
def _find(texts: Strings, cues: Strings, possible: U64, found: Mask) -> None:
    data = texts.data
    for number in range(len(found)):
        start, end = texts.starts[number], texts.starts[number + 1]
        is_found = _follows(_NEWLINE, data, start, end, cues, possible)
        for first in range(start, end, BLOCK):
            signs = unsigned(_signs(data, first) if first + BLOCK <= len(data) else -1)
            while signs and not is_found:
                position, signs = first + lowest_bit(signs), signs & (signs - unsigned(1))
                if position < end:
                    is_found = _follows(
                        signed(data[position]), data, position + 1, end, cues, possible
                    )
        found[number] = is_found


@inline
def _signs(data: Bytes, first: int) -> int:
    signs = block_equal(data, first, _NEWLINE) | block_equal(data, first, _AMPERSAND)
    signs |= block_equal(data, first, _LESS) | block_equal(data, first, _BRACE)
    return signs | block_equal(data, first, _BANG) | block_equal(data, first, _BRACKET)


@subroutine
def _follows(sign: int, data: Bytes, start: int, end: int, cues: Strings, possible: U64) -> bool:
    """Whether the rest of a cue that begins with this sign stands at `start`."""
    while sign == _NEWLINE and start < end and _NEWLINE != data[start] <= SPACE:
        start += 1
    numbers = possible[0, sign] & possible[1, data[start]] if start < end else unsigned(0)
    while numbers:
        number, numbers = lowest_bit(numbers), numbers & (numbers - unsigned(1))
        position, place, last = start, cues.starts[number] + 1, cues.starts[number + 1]
        while position < end and place < last and _fits_compiled(data[position], cues.data[place]):
            position, place = position + 1, place + 1
        if place == last or (position < end and _MAY_BE_ANYTHING[data[position]]):
            return True
    return False

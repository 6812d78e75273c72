"""Cut names into words and character 3-grams, in compiled code.

    AM-53BK     am 53 bk  ~^am ~am5 ~m53 ~53b ~3bk ~bk$

The grams run across a token's punctuation, so that AM-53BK and am53bk share all of theirs.
"""

from cosieve_engine.analysis.chunks import LOWER, SPACE
from cosieve_engine.compiled.jit import Bytes, inline, subroutine

GROWTH = 8
"""The tokens take at most so many times the bytes of their text."""

GRAM_MARK = "~"
_MARK, _START, _END = f"{GRAM_MARK}^$".encode()


@subroutine
def words_and_grams(text: Bytes, out: Bytes, size: int) -> int:
    """Write the tokens after the first `size` bytes of `out`. Returns its new size."""
    start = 0
    for end in range(len(text) + 1):
        if end == len(text) or text[end] <= SPACE:
            size = _grams(text[start:end], out, _words(text[start:end], out, size))
            start = end + 1
    return size


@subroutine
def _words(token: Bytes, out: Bytes, size: int) -> int:
    """Runs of letters, and runs of digits."""
    previous = 0
    for byte in token:
        kind = 0 if not LOWER[byte] else 1 if 48 <= byte <= 57 else 2
        if previous and kind != previous:
            out[size], size = SPACE, size + 1
        if kind:
            out[size], size = LOWER[byte], size + 1
        previous = kind
    out[size] = SPACE
    return size + (previous != 0)


@subroutine
def _grams(token: Bytes, out: Bytes, size: int) -> int:
    """Characters go by their positions, with -1 for the start and the length for the end."""
    before, middle = -1, _next_character(token, -1)
    while middle < len(token):
        after = _next_character(token, middle)
        out[size], size = _MARK, size + 1
        for position in (before, middle, after):
            size = _copy_character(token, position, out, size)
        out[size], size = SPACE, size + 1
        before, middle = middle, after
    return size


@inline
def _next_character(token: Bytes, position: int) -> int:
    position += 1
    while position < len(token) and (not LOWER[token[position]] or 0x80 <= token[position] < 0xC0):
        position += 1
    return position


@inline
def _copy_character(token: Bytes, position: int, out: Bytes, size: int) -> int:
    if not 0 <= position < len(token):
        out[size] = _START if position < 0 else _END
        return size + 1
    out[size], size, position = LOWER[token[position]], size + 1, position + 1
    while position < len(token) and 0x80 <= token[position] < 0xC0:
        out[size], size, position = token[position], size + 1, position + 1
    return size

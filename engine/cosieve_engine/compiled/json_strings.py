"""Undo the escapes of a string of JSON. Both it and the output need a block of padding."""

import numpy as np

from cosieve_engine.compiled.instructions import BLOCK, block_equal, copy_block, lowest_bit
from cosieve_engine.compiled.jit import Bytes, inline, signed, subroutine, unsigned

_QUOTE, _BACKSLASH, _U = b'"\\u'
_ESCAPED = np.frombuffer(bytes.maketrans(b"bfnrt", b"\b\f\n\r\t"), np.uint8)


@inline
def copy_until(stops: int, text: Bytes, position: int, out: Bytes, size: int) -> int:
    """Copy a block. Returns how much of it lies before the first of the `stops`."""
    copy_block(text, position, out, size, False)
    return lowest_bit(unsigned(stops)) if stops else BLOCK


@subroutine
def unescape(line: Bytes, position: int, out: Bytes, size: int) -> tuple[int, int]:
    """Up to the closing quote, or to where the line breaks off."""
    while True:
        stops = block_equal(line, position, _QUOTE) | block_equal(line, position, _BACKSLASH)
        plain = copy_until(stops | block_equal(line, position, 0), line, position, out, size)
        position, size = position + plain, size + plain
        if plain == BLOCK:
            continue
        kind = line[unsigned(position + 1)]
        if line[unsigned(position)] != _BACKSLASH or not kind:
            return position, size
        if kind != _U:
            out[unsigned(size)], position, size = _ESCAPED[kind], position + 2, size + 1
            continue
        code, low = code_at(line, position), code_at(line, position + 6)
        if code < 0:
            return position, size
        if code >> 10 == 0x36 and low >> 10 == 0x37:  # A surrogate pair.
            code, position = 0x10000 + ((code & 0x3FF) << 10 | low & 0x3FF), position + 6
        position, size = position + 6, _put_character(code, out, size)


@inline
def code_at(line: Bytes, position: int) -> int:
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

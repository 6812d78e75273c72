"""Take the id, the title and the text out of many lines of JSON, in compiled code.

A line is plain if it is surely valid, and has those three in their usual types. Whatever else a
line may be is left to the ordinary reader, which has the rules and the messages.
"""

from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.chunks import MASKS, SPACE, chunk_key, mixed, padded
from cosieve_engine.compiled.instructions import (
    BLOCK,
    block_at_least,
    block_equal,
    load_word,
    lowest_bit,
)
from cosieve_engine.compiled.jit import (
    I64,
    Bytes,
    frozen,
    inline,
    kernel,
    signed,
    subroutine,
    unsigned,
)
from cosieve_engine.compiled.json_strings import code_at, unescape
from cosieve_engine.compiled.lookup import is_equal
from cosieve_engine.compiled.strings import Strings, pack_names
from cosieve_sources import limits
from cosieve_sources.decoding.encodings import count_lines
from cosieve_sources.documents import Origin

_QUOTE, _BACKSLASH, _COMMA, _COLON, _MINUS, _PLUS, _DOT, _ZERO, _E, _N = b'"\\,:-+.0en'
_OBJECT, _LIST, _TAB, _NEWLINE = b"{[\t\n"
_CLOSES = 2  # So much lies between the code of an opening bracket and that of its closing one.
_NULL, _TRUE, _FALSE = (int.from_bytes(word, "little") for word in (b"null", b"true", b"false"))
_IS_ESCAPE = np.array([byte in b'"\\/bfnrt' for byte in range(256)])
_IS_HEX = np.array([byte in b"0123456789abcdefABCDEF" for byte in range(256)])
# The first bytes of an escape, and of Unicode's spaces.
_MAY_BE_BLANK = np.array([byte in b" \\\xc2\xe1\xe2\xe3" for byte in range(256)])
_DEEPEST, _LONGEST_NUMBER, _LONGEST_ID = 30, 100, limits.LONGEST_ID
_ID, _TITLE, _TEXT = range(3)
_BROKEN = -1


class Scanned(NamedTuple):
    """`starts` are those of the lines. A plain one has a hash of its names as its shape, else 0."""

    starts: I64
    shapes: I64
    ids: Strings
    texts: Strings


def scan(block: bytes, origin: Origin, blanks: list[str]) -> Scanned:
    """`block` has whole lines. A title or a text that is one of the short `blanks` is not plain."""
    text, size = padded(block), count_lines(block)
    names = pack_names([origin.id or "", origin.title or "", origin.texts[0]])
    words = np.array([int.from_bytes(blank.encode(), "little") for blank in blanks], np.int64)
    starts, shapes = np.zeros(size + 1, np.int64), np.zeros(size, np.int64)
    ids = Strings(np.empty(len(text), np.uint8), np.zeros(size + 1, np.int64))
    texts = Strings(np.empty(len(text), np.uint8), np.zeros(2 * size + 1, np.int64))
    _scan(text, names, words, np.empty((3, 2), np.int64), Scanned(starts, shapes, ids, texts))
    ids = Strings(frozen(ids.data[: ids.starts[-1]].copy()), frozen(ids.starts))
    return Scanned(starts, shapes, ids, Strings(frozen(texts.data), frozen(texts.starts)))


@kernel
def _scan(text: Bytes, names: Strings, blanks: I64, spans: I64, out: Scanned) -> None:
    position = 0
    for line in range(len(out.shapes)):
        position, shape = _record(text, position, names, spans)
        id_end, title_end = out.ids.starts[line], out.texts.starts[2 * line]
        text_end = title_end
        if shape and _are_usual(text, names, spans):
            start, end = spans[_ID, 0], spans[_ID, 1]
            if text[start] == _QUOTE:
                id_end = unescape(text, start + 1, out.ids.data, id_end)[1]
            else:
                for place in range(start, end):
                    out.ids.data[id_end], id_end = text[place], id_end + 1
            if text[spans[_TITLE, 0]] == _QUOTE:
                title_end = unescape(text, spans[_TITLE, 0] + 1, out.texts.data, title_end)[1]
            text_end = unescape(text, spans[_TEXT, 0] + 1, out.texts.data, title_end)[1]
            is_blank = _is_among(out.texts.data, out.texts.starts[2 * line], title_end, blanks)
            is_blank |= _is_among(out.texts.data, title_end, text_end, blanks)
            out.shapes[line] = 0 if is_blank else shape
        out.ids.starts[line + 1] = id_end
        out.texts.starts[2 * line + 1], out.texts.starts[2 * line + 2] = title_end, text_end
        while text[unsigned(position)] != _NEWLINE:
            position += 1
        out.starts[line + 1] = position = position + 1


@inline
def _is_among(text: Bytes, start: int, end: int, words: I64) -> bool:
    is_found = False
    for word in words[: len(words) * (0 < end - start < 8)]:
        is_found |= word == load_word(text, start, MASKS[end - start])
    return is_found


@inline
def _are_usual(text: Bytes, names: Strings, spans: I64) -> bool:
    """A string for the text, that or null for the title, and that or a whole number for the id."""
    for role in range(3):
        start, end = spans[role, 0], spans[role, 1]
        if start == end:
            if role == _TEXT or names.starts[role] < names.starts[role + 1]:
                return False
        elif text[start] == _QUOTE:
            if role == _ID and (
                not 2 < end - start <= _LONGEST_ID or _MAY_BE_BLANK[text[start + 1]]
            ):
                return False
        elif not (
            text[start] == _N
            if role == _TITLE
            else role == _ID and _after_digits(text, start) == end
        ):
            return False
    return True


@subroutine
def _record(text: Bytes, position: int, names: Strings, spans: I64) -> tuple[int, int]:
    """A position within the line, and its shape. `spans` gets where the three values stand."""
    start = position = _after_blanks(text, position)
    shape = 0
    for role in range(3):
        spans[role, 0] = spans[role, 1] = start
    while text[position] == (_COMMA if shape else _OBJECT):
        name = _after_blanks(text, position + 1)
        name_end = _after_string(text, name)
        value = _after_colon(text, name_end)
        end = _after_value(text, value) if value != _BROKEN else _BROKEN
        if end == _BROKEN:
            return start, 0
        for place in range(name, name_end):  # With an escape, it might be a second name of a role.
            if text[unsigned(place)] == _BACKSLASH:
                return start, 0
        for role in range(3):
            if name_end - name > 2 and is_equal(names, role, text, name + 1, name_end - 1):
                spans[role, 0], spans[role, 1] = value, end
        shape = signed(mixed(mixed(shape ^ chunk_key(text, name, name_end)))) | 1
        position = _after_blanks(text, end)
    if text[position] != _OBJECT + _CLOSES:
        return start, 0
    position = _after_blanks(text, position + 1)
    return position, shape if text[position] == _NEWLINE else 0


@subroutine
def _after_value(text: Bytes, position: int) -> int:
    open_ones = 1  # Below the highest bit, a 1 for each object and a 0 for each list.
    while position != _BROKEN and not open_ones >> _DEEPEST:
        first = text[position]
        if signed(first) in (_OBJECT, _LIST):
            position = _after_blanks(text, position + 1)
            if text[position] != first + _CLOSES:
                open_ones = open_ones << 1 | (first == _OBJECT)
                if first == _OBJECT:
                    position = _after_colon(text, _after_string(text, position))
                continue
            position += 1
        else:
            position = (
                _after_string(text, position) if first == _QUOTE else _after_word(text, position)
            )
        while position != _BROKEN:
            if open_ones == 1:
                return position
            position = _after_blanks(text, position)
            if text[position] == _COMMA:
                position = _after_blanks(text, position + 1)
                if open_ones & 1:
                    position = _after_colon(text, _after_string(text, position))
                break
            is_closed = text[position] == (_OBJECT if open_ones & 1 else _LIST) + _CLOSES
            position, open_ones = position + 1 if is_closed else _BROKEN, open_ones >> 1
    return _BROKEN


@subroutine
def _after_string(text: Bytes, position: int) -> int:
    """One with a NUL or half a surrogate pair counts as broken."""
    if text[position] != _QUOTE:
        return _BROKEN
    position += 1
    while True:
        stops = block_equal(text, position, _QUOTE) | block_equal(text, position, _BACKSLASH)
        stops |= signed(~block_at_least(text, position, SPACE))
        if not stops:
            position += BLOCK
            continue
        position += lowest_bit(unsigned(stops))
        if text[unsigned(position)] != _BACKSLASH:
            return position + 1 if text[unsigned(position)] == _QUOTE else _BROKEN
        if _IS_ESCAPE[text[unsigned(position + 1)]]:
            position += 2
            continue
        code = _checked_code(text, position)
        if code >> 10 == 0x36 and _checked_code(text, position + 6) >> 10 == 0x37:
            position += 6
        elif code <= 0 or code >> 11 == 0x1B:
            return _BROKEN
        position += 6


@inline
def _checked_code(text: Bytes, position: int) -> int:
    for place in range(position + 2, position + 6):
        if not _IS_HEX[text[place]]:
            return _BROKEN
    return code_at(text, position)


@subroutine
def _after_word(text: Bytes, start: int) -> int:
    """A number, null, true or false."""
    if load_word(text, start, MASKS[4]) in (_NULL, _TRUE):
        return start + 4
    if load_word(text, start, MASKS[5]) == _FALSE:
        return start + 5
    position = start + (text[start] == _MINUS)
    position = position + 1 if text[position] == _ZERO else _after_digits(text, position)
    if position != _BROKEN and text[position] == _DOT:
        position = _after_digits(text, position + 1)
    if position != _BROKEN and text[position] | SPACE == _E:
        has_sign = text[position + 1] == _MINUS or text[position + 1] == _PLUS
        position = _after_digits(text, position + 1 + has_sign)
    return position if position - start < _LONGEST_NUMBER else _BROKEN


@inline
def _after_digits(text: Bytes, start: int) -> int:
    position = start
    while _ZERO <= text[unsigned(position)] < _ZERO + 10:
        position += 1
    return position if position > start else _BROKEN


@inline
def _after_colon(text: Bytes, position: int) -> int:
    if position == _BROKEN:
        return _BROKEN
    position = _after_blanks(text, position)
    return _after_blanks(text, position + 1) if text[position] == _COLON else _BROKEN


@inline
def _after_blanks(text: Bytes, position: int) -> int:
    while text[unsigned(position)] == SPACE or text[unsigned(position)] == _TAB:
        position += 1
    return position

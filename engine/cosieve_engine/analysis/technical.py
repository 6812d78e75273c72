"""Cut text into tokens that keep technical words, in compiled code.

C++ and C#              c++ c#
v2.1.3                  2.1.3
NullPointerException    null pointer exception nullpointerexception
numpy.random.rand       numpy random rand numpy.random.rand
train_test_split        train test split train_test_split
U.S.                    us
don’t, the cook's       don't the cook
"""

import numpy as np

from cosieve_engine.analysis.ascii_words import ascii_words
from cosieve_engine.analysis.chunks import LOWER, SPACE
from cosieve_engine.compiled.jit import Bytes, inline, signed, subroutine, unsigned

GROWTH = 5
"""The tokens take at most so many times the bytes of their text."""

_GAP, _SMALL, _CAPITAL, _DIGIT, _OTHER = range(5)
_KINDS = np.array(
    [
        _OTHER
        if byte > 127
        else _SMALL * c.islower() + _CAPITAL * c.isupper() + _DIGIT * c.isdigit()
        for byte, c in enumerate(map(chr, range(256)))
    ],
    np.uint8,
)
_LONGEST_IDENTIFIER = 80  # A longer one is more likely encoded data.
_DOT, _UNDERSCORE, _APOSTROPHE, _PLUS, _HASH, _H, _N, _T, _V = b"._'+#hntv"
_FOLDED = np.where(LOWER, LOWER, np.arange(256)).astype(np.uint8)
_CONTRACTIONS = np.array([int.from_bytes(end) for end in b"s d m ll ve re".split()])


@subroutine
def technical_tokens(text: Bytes, position: int, end: int, out: Bytes, size: int) -> int:
    """Of the words that start from `position` to `end`. They are written after the first `size`
    bytes of `out`, whose new size is returned."""
    while position < end:
        if not _KINDS[text[unsigned(position)]]:
            position += 1
            continue
        start, (position, size) = position, ascii_words(text, position, end, out, size)
        if position == start:
            position, size = _token(text, position, out, size)
    return size


@inline
def _at(text: Bytes, position: int) -> int:
    return signed(text[unsigned(position)]) if position < len(text) else 0


@inline
def _punctuation(text: Bytes, position: int) -> int:
    """The bytes of a common sign beyond ASCII at this position, such as a dash or ™, or else 0."""
    first, second, third = text[position], _at(text, position + 1), _at(text, position + 2)
    if first == 0xC2:  # But not ª, the soft hyphen, µ and º.
        return 2 * (second != 0xAA and second != 0xAD and second != 0xB5 and second != 0xBA)
    if first == 0xE2:  # From U+2000 to U+2079, but not the joiners, which stand inside words.
        is_joiner = (second, third) == (0x80, 0x8C) or (second, third) == (0x80, 0x8D)
        is_joiner |= (second, third) == (0x81, 0xA0)
        is_mark = second == 0x84 and (third == 0xA2 or third == 0xA0)
        return 3 * ((second <= 0x81 and not is_joiner) or is_mark)
    return 2 * (first == 0xCA and second == 0xBC)


@inline
def _run_end(text: Bytes, start: int) -> int:
    """Of letters and digits. Chinese, Japanese and Korean are a run apart from ASCII."""
    position, is_unspaced = start, 0xE3 <= _at(text, start) <= 0xED
    while _GAP < _KINDS[unsigned(_at(text, position))] < _OTHER:
        position += 1
    while position < len(text) and _KINDS[text[position]]:
        byte = text[position]
        is_first_byte = byte < 0x80 or byte >= 0xC0
        if is_first_byte and (
            is_unspaced != (0xE3 <= byte <= 0xED) or _punctuation(text, position)
        ):
            break
        position += 1
    return position


@subroutine
def _token(text: Bytes, start: int, out: Bytes, size: int) -> tuple[int, int]:
    """Write the tokens of the word at `start`. Returns where it ends, and the new size of `out`."""
    end = _run_end(text, start)
    if end == start:
        return start + max(_punctuation(text, start), 1), size
    if not _is_ascii(text, start, end):
        return _contraction_end(text, end), _emit(text, start, end, out, size)
    if _is_jira_heading(text, start, end):
        return end, size
    after = end + _apostrophe(text, end)
    is_negation = after > end and LOWER[text[end - 1]] == _N and LOWER[_at(text, after)] == _T
    if is_negation and _run_end(text, after) == after + 1:
        size = _emit(text, start, end, out, size)
        out[size - 1], out[size], out[size + 1] = _APOSTROPHE, _T, SPACE
        return after + 1, size + 2
    end = _compound_end(text, end)
    signs = _signs(text, start, end)
    if signs == 0 or end - start > 1:
        size = _compound(text, start, end, out, size)
    if signs:
        size = _emit(text, start, end + signs, out, size)
    return _contraction_end(text, end + signs), size


@inline
def _is_jira_heading(text: Bytes, start: int, end: int) -> bool:
    """Whether this is Jira's mark of a heading, as in a line that starts with "h3. "."""
    if end != start + 2 or text[start] != _H or _KINDS[text[start + 1]] != _DIGIT:
        return False
    is_line_start = start == 0 or text[start - 1] == 10
    return is_line_start and _at(text, end) == _DOT and not _KINDS[_at(text, end + 1)]


@inline
def _is_ascii(text: Bytes, start: int, end: int) -> bool:
    highest = 0
    for position in range(start, end):
        highest |= signed(text[position])
    return highest < 128


@inline
def _emit(text: Bytes, start: int, end: int, out: Bytes, size: int) -> int:
    for offset in range(unsigned(end - start)):
        out[unsigned(size) + offset] = _FOLDED[text[unsigned(start) + offset]]
    out[unsigned(size + end - start)] = SPACE
    return size + end - start + 1


@inline
def _apostrophe(text: Bytes, position: int) -> int:
    """The bytes of an apostrophe at this position, in any of its three forms."""
    first, second, third = _at(text, position), _at(text, position + 1), _at(text, position + 2)
    is_curly = (first, second, third) == (0xE2, 0x80, 0x99)
    return (first == _APOSTROPHE) + 2 * ((first, second) == (0xCA, 0xBC)) + 3 * is_curly


@inline
def _contraction_end(text: Bytes, position: int) -> int:
    """Past an ending such as 's or 'll."""
    start = position + _apostrophe(text, position)
    end = _run_end(text, start) if start > position else start
    if 0 < end - start <= 2:
        ending = signed(LOWER[text[end - 1]]) + 256 * (end - start - 1) * signed(LOWER[text[start]])
        for known in _CONTRACTIONS:
            if ending == known:
                return end
    return position


@inline
def _compound_end(text: Bytes, end: int) -> int:
    """Past further runs of ASCII that a dot or underscores join on."""
    while True:
        start = end + (_at(text, end) == _DOT)
        while _at(text, start) == _UNDERSCORE:
            start += 1
        further = _run_end(text, start) if start > end else start
        if further == start or not _is_ascii(text, start, further):
            return end
        end = further


@inline
def _signs(text: Bytes, start: int, end: int) -> int:
    """The bytes of the ++ or # that belongs to a name."""
    if _KINDS[text[end - 1]] == _DIGIT:
        return 0
    signs = 2 * (_at(text, end) == _PLUS and _at(text, end + 1) == _PLUS)
    signs += _at(text, end) == _HASH and end - start == 1
    following = _KINDS[_at(text, end + signs)]
    return 0 if _SMALL <= following <= _CAPITAL else signs


@subroutine
def _compound(text: Bytes, start: int, end: int, out: Bytes, size: int) -> int:
    """Each part between dots, and the whole. Numbers that dots join stay together."""
    first, parts, is_abbreviation = start, 0, end - start > 1
    is_abbreviation &= _at(text, start + 1) == _DOT
    for position in range(start, end if is_abbreviation else 0):
        is_letter = _KINDS[text[position]] == _SMALL or _KINDS[text[position]] == _CAPITAL
        is_abbreviation &= text[position] == _DOT if (position - start) % 2 else is_letter
    if is_abbreviation:
        for position in range(start, end, 2):
            out[size], size = LOWER[text[position]], size + 1
        out[size] = SPACE
        return size + 1
    while first < end:
        last = _version_end(text, first, end)
        if last > first:
            size = _emit(text, first + (LOWER[text[first]] == _V), last, out, size)
        else:
            while last < end and text[last] != _DOT:
                last += 1
            size = _identifier(text, first, last, out, size)
        first, parts = last + (_at(text, last) == _DOT), parts + 1
    is_wanted = parts > 1 and end - start <= _LONGEST_IDENTIFIER
    return _emit(text, start, end, out, size) if is_wanted else size


@inline
def _version_end(text: Bytes, start: int, end: int) -> int:
    """The end of a number with dots, like 2.1.3 or v0.5, or else `start`."""
    position, last, numbers = start + (LOWER[text[start]] == _V), start, 0
    while position < end and _KINDS[text[position]] == _DIGIT:
        while position < end and _KINDS[text[position]] == _DIGIT:
            position += 1
        if position < end and text[position] != _DOT and numbers == 0:
            break
        last, numbers = position, numbers + 1
        if position == end or text[position] != _DOT:
            break
        position += 1
    return last if numbers > 1 else start


@subroutine
def _identifier(text: Bytes, start: int, end: int, out: Bytes, size: int) -> int:
    """The words that underscores or capitals set apart, and the whole."""
    while start < end and text[start] == _UNDERSCORE:
        start += 1
    first = start
    for position in range(start + 1, end if end - start <= _LONGEST_IDENTIFIER else 0):
        if _KINDS[text[unsigned(position)]] == _SMALL:
            continue
        if text[position] == _UNDERSCORE or _starts_a_word(text, position, end):
            if position - first > 1:
                size = _emit(text, first, position, out, size)
            first = position + (text[position] == _UNDERSCORE)
    if first > start and end - first > 1:
        size = _emit(text, first, end, out, size)
    return _emit(text, start, end, out, size) if start < end else size


@inline
def _starts_a_word(text: Bytes, position: int, end: int) -> bool:
    """As the S does in toString and in XMLSchema, but not the L in URLs."""
    if _KINDS[text[position]] != _CAPITAL:
        return False
    if _KINDS[text[position - 1]] == _SMALL:
        return True
    has_two_more = position + 2 < end and _KINDS[text[position + 1]] == _SMALL
    return bool(has_two_more and _KINDS[text[position + 2]] == _SMALL)

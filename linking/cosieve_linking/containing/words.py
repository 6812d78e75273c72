"""Texts as their letters and digits alone, end to end, with a note of where the words start.

So "Don't, e-mail" and "DONT EMAIL" have the same letters. In a script without spaces, a word may
start at any letter, and each letter counts as a part of a word.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import regex

from cosieve_engine.analysis.chunks import LOWER, PADDING
from cosieve_engine.compiled.jit import I64, Bytes, kernel, signed, unsigned
from cosieve_engine.compiled.strings import Strings
from cosieve_linking.columns.letters import KNOWN, CharacterTable, folded, look_up

WORD = 4
"""The weight of a word."""

_HALF_A_WORD = regex.compile(r"[\p{Han}\p{scx=Hiragana}\p{scx=Katakana}]")
_QUARTER = regex.compile(r"[\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}]")
_NO_LETTER = regex.compile(r"[^\p{L}\p{N}\p{M}]|\p{Default_Ignorable_Code_Point}|\u02bc")
_MARK = regex.compile(r"\p{M}")
_MOST_BYTES = 6
_GROWTH = 3
# A character's number has its bytes lowest, and above them their count and its kind.
_SIZE_BITS, _KIND_BITS = 48, 52
_LETTER, _OF_A_LETTER = WORD, WORD + 1  # The lower kinds are the weights of unspaced letters.


class Words(NamedTuple):
    """Text t has the words from `firsts[t]` on, and word w the `letters` from `starts[w]` on.

    `totals` has the weight of all words before each, and `origins` its byte in the texts as given.
    """

    letters: Bytes
    firsts: I64
    starts: I64
    totals: I64
    origins: I64


def _described(character: str) -> int:
    plain = _NO_LETTER.sub("", folded(character)) if not _NO_LETTER.match(character) else ""
    # A Korean syllable has too many parts, so each part stands for itself by one byte.
    raw = b"".join(
        bytes([0x80 | ord(part) & 0x7F]) if "\u1100" <= part <= "\u11ff" else part.encode()
        for part in plain
    )[: min(_MOST_BYTES, _GROWTH * len(character.encode()))]
    kind = 2 if _HALF_A_WORD.match(plain) else 1 if _QUARTER.match(plain) else _LETTER
    kind = _OF_A_LETTER if _MARK.match(plain) else kind
    return int.from_bytes(raw, "little") | len(raw) << _SIZE_BITS | kind << _KIND_BITS


_TABLE = CharacterTable(_described)


def words_of(texts: Strings) -> Words:
    size = int(texts.starts[-1] - texts.starts[0])
    by_word = (np.empty(size // 2 + texts.size + 2, np.int64) for _ in range(3))
    letters = np.empty(_GROWTH * size + len(PADDING), np.uint8)
    words = Words(letters, np.zeros(texts.size + 1, np.int64), *by_word)
    _TABLE.run(partial(_cut, texts, words))
    starts, totals, origins = (some[: words.firsts[-1] + 1] for some in words[2:])
    return Words(letters[: starts[-1] + len(PADDING)], words.firsts, starts, totals, origins)


@kernel
def _cut(texts: Strings, out: Words, table: I64) -> bool:
    """The next word's notes are written at every byte, as a branch could not be foreseen."""
    data, known, size, count, total = texts.data, KNOWN, 0, 0, 0
    for text in range(len(out.firsts) - 1):
        position, is_inside = texts.starts[text], False
        while position < texts.starts[text + 1]:
            out.starts[unsigned(count)], out.origins[unsigned(count)] = size, position
            out.totals[unsigned(count)], byte = total, data[unsigned(position)]
            if byte < 128:
                letter = out.letters[unsigned(size)] = LOWER[byte]
                begins, is_inside = (letter != 0) & (not is_inside), letter != 0
                size, count, total = size + is_inside, count + begins, total + WORD * begins
                position += 1
                continue
            number, position = look_up(table, data, position)
            length, kind, known = number >> _SIZE_BITS & 7, number >> _KIND_BITS & 7, known & number
            for offset in range(length):
                out.letters[size + offset] = number >> 8 * offset
            is_first = count == out.firsts[text]
            if length and (kind < _LETTER or (not is_inside and (kind == _LETTER or is_first))):
                count, total = count + 1, total + min(kind, WORD)
            size, is_inside = (
                size + length,
                length > 0 and (kind == _LETTER or (is_inside and kind > _LETTER)),
            )
        out.firsts[text + 1] = count
    out.starts[count], out.totals[count], out.origins[count] = size, total, signed(texts.starts[-1])
    return known != 0

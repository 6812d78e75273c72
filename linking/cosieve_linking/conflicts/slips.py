"""Tell a slip of the pen from another word, without a dictionary."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property

from rapidfuzz.distance import OSA, Prefix

_ALPHABETIC = re.compile("[a-zà-ɏα-ωά-ώа-ӿ]+")
_ROMAN = re.compile("[ivx]+|m*(?:c[md]|d?c{0,3})(?:x[cl]|l?x{0,3})(?:i[xv]|v?i{0,3})")
_NEGATING_LETTER = re.compile("m[ıiuü]yor")  # Turkish negates with one letter inside a verb.
_KEYBOARD = "qwertyuiop asdfghjkl zxcvbnm"
_SAMPLED_CHARACTERS = 4 << 20
_COMMONER = 50


class Vocabulary:
    """The table's own words stand in for a dictionary. They are counted when first needed."""

    def __init__(self, rows: Callable[[], Iterable[str]]) -> None:
        self._rows = rows

    def are_two_words(self, one: str, other: str) -> bool:
        """Both stand in several rows, and neither is so rare that it may be a habitual slip."""
        rarer, commoner = sorted((self._counts[one], self._counts[other]))
        return rarer > 2 and rarer * _COMMONER > commoner

    @cached_property
    def _counts(self) -> Counter[str]:
        counts, size = Counter[str](), 0
        for row in self._rows():
            counts.update(set(re.findall(r"\w+", row[:20_000].casefold())))
            if (size := size + len(row[:20_000])) > _SAMPLED_CHARACTERS:
                break
        return counts


def is_slip(one: str, other: str, is_name: bool) -> bool:
    """One letter is swapped, doubled, lost or wrong, in a word that is long enough to tell.

    A word's ends are spared, since prefixes and endings stand there: typical and atypical, eight
    and eighty, Maria and Mario. Names lie closer together than words, so they must be longer.
    """
    short, long = sorted((one, other), key=len)
    is_one_edit = OSA.distance(short, long, score_cutoff=1) == 1
    if not (is_one_edit and _ALPHABETIC.fullmatch(short + long)):
        return False
    if _ROMAN.fullmatch(short) or _ROMAN.fullmatch(long):
        return False
    at, last = Prefix.similarity(short, long), len(long) - 1
    if len(short) < len(long):
        if at and long[at] == long[at - 1]:
            return len(long) >= 5
        is_inside = 0 < at < last and not _NEGATING_LETTER.match(long, at)
        return len(long) >= 5 + is_name if is_inside else at == last > 6 and not is_name
    if short[at + 1 :] != long[at + 1 :]:  # Two letters have changed places.
        return len(long) >= 5 and at + 1 < last if is_name else len(long) >= 3
    return 0 < at < last and len(long) >= 6 + is_name and _are_confused(short[at], long[at], last)


def _are_confused(one: str, other: str, length: int) -> bool:
    """Most other swaps make another word, as in sulfate and sulfite."""
    if {one, other} == {"a", "e"}:
        return length > 6
    is_beside = f"{one}{other}" in _KEYBOARD or f"{other}{one}" in _KEYBOARD
    return is_beside and not {one, other} <= set("yuio")


def without_marks(word: str) -> str:
    """Only the accents of Latin, Greek and Cyrillic letters, which people often leave out."""
    if word.isascii():
        return word
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", word))
    return unicodedata.normalize("NFC", bare).translate(_STROKED)


_STROKED = str.maketrans("øłđħı", "oldhi")

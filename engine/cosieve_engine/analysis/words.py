"""What a word is, in any script."""

import re
import unicodedata
from functools import cache
from itertools import pairwise
from typing import Any

LONGEST_WORD = 255
"""Characters. A longer run, such as an encoded attachment, is cut to this length."""

_INVISIBLE = r"\p{Default_Ignorable_Code_Point}|\u0640"  # 0640 stretches Arabic.
_UNSPACED = r"\p{Han}\p{scx=Hiragana}\p{scx=Katakana}\p{Hangul}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_RUN = (
    rf"(?V1)((?:[\p{{L}}&&[{_UNSPACED}]]\p{{M}}*)+)"
    rf"|((?:[\p{{N}}[\p{{L}}--[{_UNSPACED}]]]\p{{M}}*)+)"
)
_CHARACTER = r"\P{M}\p{M}*"
_STANDS_ALONE = r"\p{Han}|^\p{Hangul}"
_LATIN_MARKS = r"(?<=\p{Latin})\p{M}+"
_UNASSIGNED = r"(?V1)[\p{Cn}--\p{Default_Ignorable_Code_Point}]"
# Vowel points in Hebrew and Arabic, and marks of stress in Cyrillic and Greek, are optional.
_OPTIONAL_MARKS = (
    r"(?<=[\p{Latin}\p{Hebrew}\p{Arabic}\p{Greek}])\p{M}+|(?<=\p{Cyrillic})[\u0301\u0308]"
)
# Not the ² of km², nor the ʼ inside a Ukrainian word.
_PARTING = r"[™℠\u200b]|(?<=\p{L}{3})(?=[⁰¹²³⁴-⁹])|(?<=\p{Latin})\u02bc"
_READING_AIDS = r"(?<=[\p{Hebrew}\p{Arabic}])\p{M}+|(?<=\p{Cyrillic})\u0301"
_SIGNS = r"(?V1)[^\p{L}\p{N}\p{M}\s\p{ASCII}]|\u02bc"
_LAST_SIGNS = re.compile(r"(?:(?<=\w)[+#]{1,3}|(?<=\b[A-Z])-)(?![\w+#])")  # S24+, C# and A-.
_SPELLED = {"+": " plus", "#": " sharp", "-": " minus"}
_LIGATURES = str.maketrans({"œ": "oe", "æ": "ae"})
_STROKED_LETTERS = str.maketrans("øłđħŧı", "oldhti")


@cache
def _compiled(pattern: str) -> Any:
    """On use: a search for words that the index knows needs none, and starts sooner."""
    import regex

    return regex.compile(pattern)


def fold(text: str) -> str:
    """NFKC and case folding, without invisible characters."""
    text = unicodedata.normalize("NFKC", _compiled(_INVISIBLE).sub("", text)).casefold()
    # Folding can undo a composition, and turns the Turkish İ into an i with a second dot.
    return unicodedata.normalize("NFKC", text.replace("i\u0307", "i"))


def parted_at_signs(text: str) -> str:
    """What folding would glue to a word: ™, a footnote's ¹, the letter ʼ, a zero-width space."""
    return str(_compiled(_PARTING).sub(" ", text))


def without_reading_aids(text: str) -> str:
    """Without Hebrew's and Arabic's vowel points and Russian's stress marks, and with oe for œ."""
    return str(_compiled(_READING_AIDS).sub("", text)).replace("œ", "oe")


def with_turkish_i(text: str) -> str:
    return text.replace("I\u0307", "i").replace("İ", "i").replace("I", "ı")


def split_words(text: str) -> list[str]:
    return cut_into_words(fold(text))


def cut_into_words(text: str) -> list[str]:
    """Runs of letters, digits and combining marks.

    Scripts written without spaces give each pair of neighbouring characters instead, and each
    Chinese character too, since many words are only one long. So does a Korean word's first
    syllable, which is often the whole word before its particle.
    """
    if text.isascii() and text.isalnum():
        return [text[:LONGEST_WORD]]
    words: list[str] = []
    for unspaced, word in _compiled(_RUN).findall(text):
        if word:
            words.append(word[:LONGEST_WORD])
            continue
        characters = [
            character[:LONGEST_WORD] for character in _compiled(_CHARACTER).findall(unspaced)
        ]
        words += [first + second for first, second in pairwise(characters)]
        words += characters if len(characters) == 1 else _compiled(_STANDS_ALONE).findall(unspaced)
    return words


def unassigned_characters(text: str) -> set[str]:
    """Those that Unicode does not know yet. They part words now, and may be letters one day."""
    return set() if text.isascii() else set(_compiled(_UNASSIGNED).findall(text))


def strip_accents(word: str) -> str:
    """The word without accents on its Latin letters. Other scripts need their marks."""
    if word.isascii():
        return word
    bare = _compiled(_LATIN_MARKS).sub("", unicodedata.normalize("NFD", word))
    return unicodedata.normalize("NFC", bare).translate(_STROKED_LETTERS)


def plain_letters(text: str) -> str:
    """Folded text without the marks and ligatures that people often leave out."""
    if text.isascii():
        return text
    bare = _compiled(_OPTIONAL_MARKS).sub("", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", bare).translate(_STROKED_LETTERS).translate(_LIGATURES)


def plain_name(text: str) -> str:
    """The same for a whole name, in which every sign beyond ASCII becomes a hyphen."""
    if "+" in text or "#" in text or "-" in text:
        text = _LAST_SIGNS.sub(lambda signs: "".join(map(_SPELLED.__getitem__, signs[0])), text)
    if text.isascii():
        return text
    text = _compiled(_SIGNS).sub("-", _compiled(_INVISIBLE).sub("", text))
    return " ".join(plain_letters(fold(text)).split())

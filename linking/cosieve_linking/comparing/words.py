"""A value as the words that are compared: without accents, signs and ways of writing."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import regex

from cosieve_engine.analysis.boilerplate import without_markup
from cosieve_engine.analysis.words import plain_name
from cosieve_engine.storage.dates import DateOrder
from cosieve_linking.columns.forms import is_plain, usual_form
from cosieve_linking.columns.kinds import Kind

_LONGEST_VALUE = 1200  # Characters.
_WORD = re.compile(r"\d+(?:\.\d+)+(?![a-z\d])|[a-z\d]+(?:[+#]++(?![a-z\d]))?")
_ANY_WORD = regex.compile(r"\d+(?:\.\d+)+(?![\p{L}\d])|[\p{L}\p{N}\p{M}]+")
_UNSPACED = regex.compile(r"[\p{Han}\p{scx=Hiragana}\p{scx=Katakana}\p{Thai}\p{Lao}\p{Khmer}]+")
_CODE_WITH_HYPHENS = re.compile(
    r"\b(?=[a-z\d-]*[a-z])(?=[a-z\d-]*\d)(?:(?:[a-z]{1,4}|[a-z]*\d[a-z\d]*)(?:-|\b)){2,}+"
)
_NEEDLESS_DIGITS = re.compile(r"(?<=\d)\.0+\b(?!\.\d)|(?<![\w.])0(?=\d\b)|(?<=\d),(?=\d{3}\b)")
_PHONE = re.compile(r"\+?[\d(][\d ()/.-]{7,20}\d")
_DECIMAL = re.compile(r"\d[\d,]*(?:\.\d+)?")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_RANGE = re.compile(r"(\d+) ?[-–]+ ?(\d+)")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"})
_WITH_AN_UMLAUT = re.compile(r"\b\w*[äöüåø]\w*")
_EPOCH = datetime.fromtimestamp(0, UTC)


def words_of(value: str) -> str:
    """The words, with a space between them."""
    text = value[:_LONGEST_VALUE]
    if text.isascii() and text.isalnum() and len(text) < 4:
        return text.lstrip("0") or "0" if text.isdigit() else text.lower()
    if is_plain(text):
        return " ".join(usual_form(text).split())
    text = usual_form(without_markup(text) if "<" in text or ";" in text else text)
    text = plain_name(text.replace("&", " and ").replace("'", "").replace("’", ""))
    if not text.replace(" ", "").isalpha():
        text = _NEEDLESS_DIGITS.sub("", text)
        if "-" in text:
            text = _CODE_WITH_HYPHENS.sub(lambda code: code[0].replace("-", "") + " ", text)
    if text.isascii():
        return " ".join(_WORD.findall(text))
    return " ".join(_ANY_WORD.findall(_UNSPACED.sub(_in_twos, text)))


def reader_for(kind: Kind, values: Sequence[str]) -> Callable[[str], str]:
    """What `words_of` is for text, for a column with these values."""
    if kind == "date":
        order = DateOrder.of(values[:5000])
        order = order._replace(slashed=bool(order.slashed))
        return lambda value: _date(value, order)
    return words_of if kind in ("text", "name") else _code


def spelled_out(values: Sequence[str]) -> dict[str, str]:
    """For each word with an umlaut, such as Böhm, its two plain spellings: boehm and bohm."""
    marked = " ".join(value[:_LONGEST_VALUE] for value in values if not value.isascii()).lower()
    words = set(_WITH_AN_UMLAUT.findall(marked))
    return {plain_name(word.translate(_UMLAUTS)): plain_name(word) for word in words}


def amount_in(text: str) -> float:
    found = _DECIMAL.search(text)
    return float(found[0].replace(",", "")[:30]) if found else 0.0


def with_umlauts_spelled(text: str) -> str:
    return text if text.isascii() else text.translate(_UMLAUTS)


def whole_range(value: str) -> str:
    """Pages 231-9 are 231-239."""
    if not (found := _RANGE.fullmatch(value)):
        return value
    first, last = found.groups()
    whole = first[: max(len(first) - len(last), 0)] + last
    return f"{first}-{whole}" if len(first) < 6 and whole > first else value


def _in_twos(run: "regex.Match[str]") -> str:
    """A script without spaces has overlapping pairs of characters for words."""
    return f" {' '.join(map(''.join, pairwise(run[0]))) or run[0]} "


def _code(value: str) -> str:
    value = value.strip()
    if value.isascii() and value.isdigit():
        return value.lstrip("0") or "0"
    if _PHONE.fullmatch(value) and len(digits := re.sub(r"\D", "", value)) >= 9:
        is_decimal = value.count(".") == 1 and value.replace(".", "").isdigit()
        if not (is_decimal or _RANGE.fullmatch(value)):
            return digits[-9:]  # Without what is dialled before it.
    return words_of(whole_range(value))


def _date(value: str, order: DateOrder) -> str:
    if _ISO_DAY.fullmatch(value):
        return value.replace("-", "")
    if math.isnan(seconds := order.as_time(value)) or not -6e10 < seconds < 2.5e11:
        return words_of(value)
    return f"{_EPOCH + timedelta(seconds=seconds):%Y%m%d %H%M%S}".removesuffix(" 000000")

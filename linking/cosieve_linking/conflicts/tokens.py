"""Cut a value into the words, numbers and signs that carry its meaning."""

import html
import re
import unicodedata
from functools import lru_cache

import regex
from rapidfuzz.distance import Postfix, Prefix

from cosieve_linking.columns.forms import is_plain, same_form

_TAGS = (
    "p|div|span|a|b|i|u|em|strong|br|hr|ul|ol|li|h[1-6]|table|thead|tbody|tr|td|th|pre|code|font|"
    "img|html|head|body|blockquote|center|small|mark|section|article"
)
_TAG = re.compile(rf"(?i)</?(?:{_TAGS})(?:\s[^<>]*)?/?>")
_PLAINLY_HTML = re.compile(rf"(?i)</(?:{_TAGS})>|<br ?/?>|<img\s[^<>]*src=")
_MARKDOWN = re.compile(
    r"(?m)(?<![\w*])(\*{1,3})(?=\w)([^*\n]+)\1(?![\w*])"  # Emphasis.
    r"|\[([^][\n]+)\]\([^()\s]*[/.][^()\s]*\)"  # A link.
    r"|^[ \t]*(?:[-*•]|#+|>[> ]*)[ \t]+(?=[*_]*[^\W\d])"  # A bullet, a heading or a quotation.
)
_TARGET = re.compile(r"""(?i)\b(?:href|src)=["']?([^"'\s>]+)|\]\(([^()\s]*[/.][^()\s]*)\)""")
_INVISIBLE = regex.compile(r"[\p{Default_Ignorable_Code_Point}\u0640™®©]")
_FOREIGN_DIGIT = regex.compile(r"(?V1)[\d--[0-9]]")
_BEYOND_ASCII = re.compile(r"[^\0-\x7f]+")
_PLAIN_SIGNS = str.maketrans("−–—‐‑’′”″", "-----''\"\"")

_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_WORD = rf"[[\p{{L}}\p{{M}}]--[{_UNSPACED}]]"
_TOKEN = (
    r"(?:https?://|www\.)\S*[\w/]|(?<![\w.+-])[\w.+-]++@\w[\w.-]*\w"  # An address stays whole.
    rf"|(?:(?<![\w.])\.)?\d+(?:[.,:]\d+)*|{_WORD}+|[\p{{L}}\p{{N}}]\p{{M}}*"
    r"|(?<!\w)\((?!(?:19|20)\d\d\))(?=\p{Sc}? ?\d[\d.,]* ?(?:\p{Sc}|\p{L}{3})?\))"  # A loss.
    r"|(?<= )-(?=\p{L}{1,3}\b)"  # A command's option.
    r"|(?<!\w)[:;]-?[()](?!\w)|!(?=[=\w])|(?<=\d)!|(?<=\d)['\"](?!\w)"
    r"|(?<![\p{L}-])-(?=[\p{Sc}.]?\d)|(?<=\d ?)[-/](?= ?\d)|(?<=\b\p{L} )[-/](?= \p{L}\b)"
    r"|(?<=\d|\b\p{L}{1,2})-(?![\w-])|[[\p{S}%‰#*&§]--[`|]]"
)
# A plain word comes first, which spares most tokens the attempt at all the others.
_START = r"(?V1) *+((?!www)[a-z]++(?=[,.]?+ )|"
_IN_PROSE = regex.compile(f"{_START}{_TOKEN})")
_IN_A_FORMULA = regex.compile(rf"{_START}{_TOKEN}|[-()\[\]{{}}/|!]|[,:;.](?=\S))")
_OF_A_FORMULA = re.compile(r"[=<>^×÷+*\[{}]|\((?<=\w\()")
_OF_MARKDOWN = re.compile(r"[*\[]|\n[ \t]*[-•#>]")
_FORMULA = re.compile(r"[\w)] ?[=<>^×÷] ?[\w(=-]|[\d)] ?[+*] ?[\d(]|\w\[|\w\(\w*[,(]|[{}]")
_CACHED_LENGTH = 20_000
_LONG, _MARGIN = 300, 40  # Characters. No token depends on what stands further from it than that.


def tokens_of(text: str) -> tuple[str, ...]:
    """Markup goes, and so does punctuation, except in a formula or in code."""
    if is_plain(text):
        return tuple(text.lower().split())
    return (_cached if len(text) < _CACHED_LENGTH else _tokens)(text)


def differing_tokens(one: str, other: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Of two long texts, without most of what both start or end with."""
    if min(len(one), len(other)) > _LONG:
        (ours, pattern), (theirs, their_pattern) = _prepared(one), _prepared(other)
        shared = Prefix.similarity(ours, theirs)
        start = ours.rfind(" ", 0, max(shared - _MARGIN, 0)) + 1
        last = len(ours) - Postfix.similarity(ours[shared:], theirs[shared:])
        cut = len(ours) - end if (end := ours.find(" ", last + _MARGIN)) > 0 else 0
        if pattern is their_pattern:
            ones = tuple(pattern.findall(ours, start, len(ours) - cut))
            others = tuple(pattern.findall(theirs, start, len(theirs) - cut))
            if ones and others:
                return ones, others
    return tokens_of(one), tokens_of(other)


def targets_of(text: str) -> list[str]:
    """Where its links and pictures lead."""
    found = _TARGET.findall(text) if "=" in text or "](" in text else ()
    return ["".join(groups) for groups in found]


def _tokens(text: str) -> tuple[str, ...]:
    prepared, pattern = _prepared(text)
    return tuple(pattern.findall(prepared))


@lru_cache(64)
def _prepared(text: str) -> tuple[str, "regex.Pattern[str]"]:
    text = _TAG.sub(" ", text) if "<" in text and _PLAINLY_HTML.search(text) else text
    if _OF_MARKDOWN.search(f"\n{text}"):
        text = _MARKDOWN.sub(lambda found: found[2] or found[3] or "", text)
    text = html.unescape(text) if "&" in text and ";" in text else text
    if not text.isascii():
        text = _BEYOND_ASCII.sub(lambda found: _plain(found[0]), text)
    text = same_form(text)
    text = re.sub("--+", "-", text) if "--" in text else text
    is_formula = _OF_A_FORMULA.search(text) and _FORMULA.search(text)
    return text, _IN_A_FORMULA if is_formula else _IN_PROSE


@lru_cache(4096)
def _plain(run: str) -> str:
    visible = _INVISIBLE.sub("", run).translate(_PLAIN_SIGNS)
    return str(_FOREIGN_DIGIT.sub(lambda digit: str(unicodedata.digit(digit[0], 0)), visible))


_cached = lru_cache(4096)(_tokens)

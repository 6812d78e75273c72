"""How far apart two values are that the strict rules do not call equal."""

import re
from collections.abc import Sequence
from enum import IntEnum

from rapidfuzz.distance import OSA, Indel, LCSseq

from cosieve_linking.columns.short_forms import LEGAL_FORMS
from cosieve_linking.comparing.words import whole_range
from cosieve_linking.conflicts.slips import Vocabulary

Words = Sequence[str]


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_LINKING = _set("the of and et al de la du des der die und")
_DENYING = _set(
    "not no non never without cannot nicht kein keine ohne nie pas sans sin sem senza "
    "reply response comment erratum correction corrigendum retraction jr sr junior senior"
)
_VARIANTS = _set(
    "black white red blue green yellow pink purple orange brown grey gray silver gold beige navy "
    "small medium large xs xl xxl mini left right men mens women womens kids"
)
_COUNTS = re.compile(r".*\d.*|[ivx]{2,}")
_MOST_WORDS = 150


class Gap(IntEnum):
    """The wider the gap, the more else must agree to bridge it."""

    NONE = 0
    SHORTENED = 1
    """Initials, abbreviations, a legal form left out, or a name's words in another order."""
    CUT_SHORT = 2
    MISTYPED = 3
    """A few letters are wrong, in a way that might also make another word."""
    OMITTED = 4
    """One has words that the other lacks."""
    REWORDED = 5
    """Each has words that the other lacks."""
    CONFLICT = 6
    """Two numbers, two colours or sizes, a denial, a reply to a paper, or a father and his son."""


def gap_of_words(ones: Words, others: Words, is_ordered: bool, vocabulary: Vocabulary) -> Gap:
    """`is_ordered` is for a title or a sentence, in which a single letter may count too."""
    sides = [[word for word in words if word not in _LINKING] for words in (ones, others)]
    if not all(sides) or max(map(len, sides)) > _MOST_WORDS:
        return Gap.CONFLICT
    own, theirs = _without_runs(*_without_equal_ones(*sides))
    if _DENYING & {*own, *theirs} or (_VARIANTS & {*own} and _VARIANTS & {*theirs}):
        return Gap.CONFLICT
    gap = Gap.SHORTENED
    if is_ordered and len({*sides[0]} & {*sides[1]}) > 2 and _are_out_of_order(*sides):
        gap = Gap.REWORDED
    for word in own.copy():
        fits = ((_gap_of_two(word, other, is_ordered, vocabulary), other) for other in theirs)
        found, other = min(fits, default=(Gap.CONFLICT, ""))
        if found != Gap.CONFLICT:
            own.remove(word)
            theirs.remove(other)
            gap = max(gap, found)
    return max(gap, _gap_of_the_rest(own, theirs, sides, is_ordered))


def gap_of_citations(one: str, other: str) -> Gap:
    """Of pages or volumes. They may be given as 231-239, as pp. 231-9, or by the first alone."""
    numbers, letters = [], []
    for value in (one, other):
        found = re.findall(r"\d+", value)
        found[:2] = dict.fromkeys(whole_range("-".join(found[:2])).split("-"))
        numbers.append(found)
        letters.append(
            {*re.findall(r"[^\W\d_]+", value)} - {"p", "pp", "page", "pages", "vol", "no"}
        )
    short, long = sorted(numbers, key=len)
    if not short[0] or short != long[: len(short)] or (all(letters) and letters[0] != letters[1]):
        return Gap.CONFLICT
    return Gap.NONE if short == long and letters[0] == letters[1] else Gap.CUT_SHORT


def gap_of_addresses(one: str, other: str) -> Gap:
    """Of postcodes or e-mail addresses."""
    is_near = OSA.distance(one, other) <= (len(one) >= 4) + (len(one) >= 15)
    return Gap.MISTYPED if is_near else Gap.CONFLICT


def _without_equal_ones(ones: Words, others: Words) -> tuple[list[str], list[str]]:
    own, theirs = [], list(others)
    for word in ones:
        if word in theirs:
            theirs.remove(word)
        else:
            own.append(word)
    return own, theirs


def _without_runs(own: list[str], theirs: list[str]) -> tuple[list[str], list[str]]:
    """A word that the other side writes as several. Digits that were apart stay apart."""
    for words, parts in ((own, theirs), (theirs, own)):
        for word in [word for word in words if not word.isdigit() or len(word) > 6]:
            starts = (n for n, part in enumerate(parts) if word.startswith(part))
            spans = (slice(n, n + size) for n in starts for size in (2, 3, 4))
            if span := next((span for span in spans if "".join(parts[span]) == word), None):
                words.remove(word)
                del parts[span]
    return own, theirs


def _are_out_of_order(ones: Words, others: Words) -> bool:
    shared = {*ones} & {*others}
    one, other = ([w for w in dict.fromkeys(words) if w in shared] for words in (ones, others))
    return one != other


def _gap_of_two(one: str, other: str, is_ordered: bool, vocabulary: Vocabulary) -> Gap:
    short, long = sorted((one, other), key=len)
    if _COUNTS.fullmatch(short) or _COUNTS.fullmatch(long) or max(long) > "\u052f":
        return Gap.CONFLICT
    is_short_for = short[0] == long[0] and LCSseq.similarity(short, long) == len(short) <= 7
    if is_short_for and (len(short) == 1 or len(long) > len(short) + 2):
        return (
            Gap.CONFLICT if long.endswith("less") else Gap.MISTYPED if is_ordered else Gap.SHORTENED
        )
    # Mario is not Maria, nor Paula Paul, nor atypical typical.
    has_another_ending = (
        long[-1] in "aeo"
        and short[:-1] in (long[:-1], long[:-2])
        and short[-1] in ("aeo" if len(short) == len(long) else long[-2])
    )
    has_a_prefix = long.removesuffix(short) in ("a", "un", "in", "im", "ir", "il", "de", "re")
    is_near = OSA.distance(short, long) <= (len(long) >= 4) + (len(long) >= 7)
    is_near |= len(long) >= 5 and sorted(short) == sorted(long)
    is_other_word = (
        has_another_ending or has_a_prefix or (is_near and vocabulary.are_two_words(short, long))
    )
    return Gap.MISTYPED if is_near and not is_other_word else Gap.CONFLICT


def _gap_of_the_rest(own: Words, theirs: Words, sides: list[list[str]], is_ordered: bool) -> Gap:
    if not is_ordered:  # Middle initials.
        own, theirs = (
            [word for word in some if len(word) > 1 or not word.isalpha() or len(words) < 3]
            for some, words in zip((own, theirs), sides, strict=True)
        ) if not (own and theirs) or max(map(len, sides)) > 4 else (own, theirs)  # fmt: skip
    if own and theirs:
        counts = [[word for word in some if _COUNTS.fullmatch(word)] for some in (own, theirs)]
        if all(counts) and not _share_a_code(*counts):
            return Gap.CONFLICT
        is_split = len(own) != len(theirs) and not any(counts)
        is_near = Indel.normalized_similarity("".join(own), "".join(theirs)) >= 0.85
        return Gap.MISTYPED if is_split and is_near else Gap.REWORDED
    lost, words = (own, sides[0]) if own else (theirs, sides[1])
    if all(word in LEGAL_FORMS for word in lost):
        return Gap.SHORTENED
    is_the_end = words[-len(lost) :] == lost and not _COUNTS.fullmatch(lost[0])
    return Gap.CUT_SHORT if is_the_end else Gap.OMITTED


def _share_a_code(ones: Words, others: Words) -> bool:
    """One list gives a model's number with a suffix, and the other without."""
    return any(min(len(a), len(b)) >= 5 and (a in b or b in a) for a in ones for b in others)

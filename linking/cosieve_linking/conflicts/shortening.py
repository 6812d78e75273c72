"""Whether one value is the other in a shorter or a less careful form."""

import re
from collections.abc import Sequence
from enum import IntEnum

from rapidfuzz.distance import OSA, LCSseq

from cosieve_linking.columns.short_forms import LEGAL_FORMS
from cosieve_linking.conflicts.slips import Vocabulary

_LINKING = frozenset("the of and for et al de la du des der die und".split())  # noqa: SIM905
_COUNTS = re.compile(r".*\d.*|[ivx]+|jr|sr")
_MOST_WORDS = 150


class Gap(IntEnum):
    """How far two values are apart. The wider the gap, the more else must agree to bridge it."""

    NONE = 0
    SPELLING = 1
    """Initials, abbreviations, slips, or a name's words in another order."""
    CUT_SHORT = 2
    CONFLICT = 3


def gap_between(
    ones: Sequence[str], others: Sequence[str], is_title: bool, vocabulary: Vocabulary
) -> Gap:
    """For the words of two values. Words are taken to be left out only at the end.

    One that is added at the start or in the middle may well be "not".
    """
    if "".join(ones) == "".join(others) and not any(map(_COUNTS.fullmatch, [*ones, *others])):
        return Gap.SPELLING
    sides = [[word for word in words if word not in _LINKING] for words in (ones, others)]
    if not all(sides) or max(map(len, sides)) > _MOST_WORDS:
        return Gap.CONFLICT
    own, theirs = _unmatched(*sides, is_title, vocabulary)
    if not is_title or len(sides[0]) < 4:  # Middle initials. In a long title, a letter may count.
        own, theirs = (p if q else [n for n in p if not _is_initial(s, n)] for p, q, s in ((own, theirs, sides[0]), (theirs, own, sides[1])))  # fmt: skip
    if own and theirs:
        return Gap.CONFLICT
    places, words = (own, sides[0]) if own else (theirs, sides[1])
    lost = [words[place] for place in places]
    if all(word in LEGAL_FORMS for word in lost):
        return Gap.SPELLING
    is_at_the_end = places[0] == len(words) - len(places)
    return Gap.CUT_SHORT if is_at_the_end and not _COUNTS.fullmatch(lost[0]) else Gap.CONFLICT


def _is_initial(words: Sequence[str], place: int) -> bool:
    return len(words[place]) == 1 and words[place].isalpha() and len(words) > 2


def _unmatched(
    ones: Sequence[str], others: Sequence[str], is_title: bool, vocabulary: Vocabulary
) -> tuple[list[int], list[int]]:
    """The places of the words that have no counterpart. A title's must come in the same order."""
    own, theirs = list(range(len(ones))), list(range(len(others)))
    is_ordered = is_title and len(ones) > 2
    matched: list[tuple[int, int]] = []
    for is_exact in (True, False):
        for i in own.copy():
            for j in theirs:
                is_found = (
                    ones[i] == others[j]
                    if is_exact
                    else _stands_for(ones[i], others[j], vocabulary)
                )
                if is_found and not (is_ordered and any((i < x) != (j < y) for x, y in matched)):
                    matched.append((i, j))
                    own.remove(i)
                    theirs.remove(j)
                    break
    return own, theirs


def _stands_for(one: str, other: str, vocabulary: Vocabulary) -> bool:
    """An initial, an abbreviation or a slip. Mario is not Maria, nor Paula Paul."""
    short, long = sorted((one, other), key=len)
    if (
        short[0] != long[0]
        or _COUNTS.fullmatch(short)
        or _COUNTS.fullmatch(long)
        or long[0] > "\u0530"
    ):
        return False
    if len(short) == 1:
        return True
    if len(long) > len(short) + 2 and LCSseq.similarity(short, long) == len(short):
        return len(short) <= 7
    is_inside = short[-1] == long[-1] and len(long) >= 4
    is_near = OSA.distance(short, long, score_cutoff=1) == 1
    return is_inside and is_near and not vocabulary.are_two_words(short, long)

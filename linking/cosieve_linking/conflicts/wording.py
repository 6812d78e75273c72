"""How two values differ, and whether that changes what they mean.

No list says which words negate. Instead every difference counts, unless it is of a harmless kind.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from rapidfuzz.distance import Indel

from cosieve_linking.columns.forms import same_form
from cosieve_linking.conflicts.slips import Vocabulary, is_slip, without_marks
from cosieve_linking.conflicts.tokens import differing_tokens, targets_of, tokens_of
from cosieve_linking.conflicts.values import are_equal_values

Conflict = Literal[
    "a number", "a date", "a sign", "an accent", "a word", "an attachment", "a blank"
]
Harmless = Literal[
    "case or spacing", "punctuation or markup", "notation", "a slip of the pen", "accents"
]
Tokens = Sequence[str]

_AND = frozenset(["and", "und", "et", "y", "e", "en", "och", "og", "i", "и"])
_SHOWN = 40
_NUMBER = re.compile(r"\d| [ivx]{2,} ")


class Difference(NamedTuple):
    kind: Conflict | Harmless
    is_conflict: bool = False
    one: str = ""
    other: str = ""
    """These two are the parts that differ. One of them may be empty."""

    @property
    def parts(self) -> str:
        return f"{_quoted(self.one)} against {_quoted(self.other)}"


def _quoted(part: str) -> str:
    return f'"{part[:_SHOWN]}{"…" * (len(part) > _SHOWN)}"' if part else "nothing"


def difference(one: str, other: str, is_name: bool, vocabulary: Vocabulary) -> Difference:
    """Of two unequal values: the first conflict, or else a harmless difference."""
    if same_form(one) == same_form(other):
        return Difference("case or spacing")
    if (verdict := are_equal_values(one, other)) is not None:
        kind, is_equal = verdict
        return Difference("notation" if is_equal else kind, not is_equal, one, other)
    ones, others = (tokens_of(one), tokens_of(other)) if is_name else differing_tokens(one, other)
    found = Difference("punctuation or markup")
    if not (ones and others):  # Nothing but punctuation, which is then all that it says.
        return Difference("a sign", True, one, other)
    if is_name and (_turned(one) == others or _turned(other) == ones):
        return found
    slips = set[frozenset[str]]()
    for lost, gained in _changes(ones, others):
        is_short = max(len(one), len(other)) <= _SHOWN
        parts = (one, other) if is_short else (" ".join(lost), " ".join(gained))
        if len(lost) != len(gained):
            return Difference(_kind(lost, gained), True, *parts)
        for words in ((a, b) for a, b in zip(lost, gained, strict=True) if a != b):
            is_proper = is_name or words[0].capitalize() in one[1:]
            if without_marks(words[0]) == without_marks(words[1]):
                found = Difference("accents", False, *words)
                is_harmless = _are_accents_left_out(tokens_of(one), tokens_of(other), is_name)
            else:  # Nobody makes the same slip twice.
                found = Difference("a slip of the pen", False, *words)
                is_harmless = frozenset(words) not in slips and is_slip(*words, is_proper)
                is_harmless = is_harmless and not vocabulary.are_two_words(*words)
                slips.add(frozenset(words))
            if not is_harmless:
                return Difference(_kind(lost, gained), True, *parts)
    targets = targets_of(one), targets_of(other)
    if all(targets) and targets[0] != targets[1]:
        return Difference("a word", True, *(" ".join(some) for some in targets))
    return found


def _changes(ones: Tokens, others: Tokens) -> Iterator[tuple[Tokens, Tokens]]:
    """The runs of tokens that differ by more than their spaces, or a word that was typed twice."""
    for is_equal, run in groupby(Indel.opcodes(ones, others), lambda step: step.tag == "equal"):
        steps = list(run)
        start, other_start = steps[0].src_start, steps[0].dest_start
        lost, gained = ones[start : steps[-1].src_end], others[other_start : steps[-1].dest_end]
        if is_equal or ("".join(lost) == "".join(gained) and _unspaced(lost) == _unspaced(gained)):
            continue
        changed = {*lost, *gained}
        is_and = len(lost) == len(gained) == 1 and "&" in changed and changed & _AND
        is_doubled = len(lost) + len(gained) == 1 and start and changed == {ones[start - 1]}
        if not (is_and or (is_doubled and len(ones[start - 1]) > 1 and ones[start - 1].isalpha())):
            yield lost, gained


def _unspaced(tokens: Tokens) -> str:
    """The space between two numbers stays."""
    return "".join(
        a + " " * (a[-1].isdigit() and b[:1].isdigit()) for a, b in pairwise([*tokens, ""])
    )


def _turned(name: str) -> Tokens | None:
    """Quill, Tobiah as Tobiah Quill."""
    last, comma, first = name.partition(",")
    is_plain = comma and "," not in first and not re.search(r"\d", name)
    return tokens_of(f"{first} {last}") if is_plain else None


def _are_accents_left_out(ones: Tokens, others: Tokens, is_name: bool) -> bool:
    """One side was typed without any. In a single short word, that may be another word."""
    marked = [[t for t in tokens if t != without_marks(t)] for tokens in (ones, others)]
    if all(marked):
        return False
    words = marked[0] or marked[1]
    return len(set(words)) > 1 or (is_name and len(words[0]) >= (4 if len(ones) > 1 else 6))


def _kind(lost: Tokens, gained: Tokens) -> Conflict:
    changed = [*lost, *gained]
    if _NUMBER.search(f" {' '.join(changed)} ") or any(map(str.isnumeric, changed)):
        return "a number"
    if not any(token[0].isalpha() for token in changed):
        return "a sign"
    is_accent = without_marks("".join(lost)) == without_marks("".join(gained))
    return "an accent" if is_accent else "a word"

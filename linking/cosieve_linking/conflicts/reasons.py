"""Say in a line what agrees between two records, and what does not."""

import re
from collections.abc import Sequence
from functools import lru_cache

from rapidfuzz.distance import Prefix

_WHOLE_VALUE, _SHOWN, _BEFORE = 30, 40, 8  # Characters.
_MOST_NAMES, MOST_DIFFERENCES = 8, 3
NOTHING_SHARED = "no column has a value in both"


def reason(
    agreeing: Sequence[str], near: Sequence[str], blank: Sequence[str], differences: Sequence[str]
) -> str:
    """All but the last are the names of columns."""
    parts = [
        f"{_listed(names)} {verb}{'' if names[1:] else _ending(names[0])}"
        for names, verb in ((agreeing, "agree"), (near, "nearly agree"))
        if names
    ]
    parts += filter(None, [*differences[:MOST_DIFFERENCES], more_differ(len(differences))])
    if blank:
        parts.append(f"one has no {_listed(blank, 'or')}")
    return "; ".join(parts) or NOTHING_SHARED


def more_differ(differences: int) -> str:
    more = differences - MOST_DIFFERENCES
    return f"{more} more differ{'s' * (more == 1)}" if more > 0 else ""


@lru_cache(1 << 14)
def differing(name: str, one: str, other: str) -> str:
    """Long values are shown by the words that only one of them has."""
    if max(len(one), len(other)) > _WHOLE_VALUE:
        own = _own_words(one, other), _own_words(other, one)
        if any(own) and not all(own):
            return f"{name} differ{_ending(name)}: only one has {_shown(''.join(own))}"
        one, other = own if any(own) else (one, other)
        if (start := Prefix.similarity(one, other)) > _SHOWN - _BEFORE:  # As without spaces.
            one, other = f"…{one[start - _BEFORE :]}", f"…{other[start - _BEFORE :]}"
    return f"{name} differ{_ending(name)}: {_shown(one)}, {_shown(other)}"


@lru_cache(256)
def _ending(name: str) -> str:
    """That of the verb: pages agree, and an address agrees."""
    return "" if re.search(r"(?i)[^siu]s$", name) else "s"


def _own_words(text: str, other: str) -> str:
    theirs = {word.strip(".,;:()") for word in other[:5000].casefold().split()}
    own = (w for w in text[:5000].split() if w.casefold().strip(".,;:()") not in theirs)
    return " ".join(own).strip(",;")


def _shown(value: str) -> str:
    value = " ".join(value.split())
    value = value if len(value) <= _SHOWN else f"{value[:_SHOWN]}…"
    return f'"{value}"' if " " in value or "," in value else value


def _listed(names: Sequence[str], word: str = "and") -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} more"]
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else names[0]

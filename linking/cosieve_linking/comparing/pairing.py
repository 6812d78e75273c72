"""Which columns of two lists say the same thing, by their names and by what they hold."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from rapidfuzz import fuzz

from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.layout import Layout
from cosieve_linking.comparing.words import reader_for
from cosieve_sources.records.guessing import words_in

_LEAST_FIT = 0.45
_MOST_COLUMNS = 60
_FOUND_WITHIN = 0.5
_PARTS_OF_A_NAME = frozenset(["first", "last", "middle", "given", "family", "surname", "forename"])
_SYNONYMS = [
    set(names.split())
    for names in (
        "name title product item label company organisation organization",
        "price cost amount",
        "brand maker manufacturer vendor make",
        "model modelno mpn part partno",
        "colour color shade",
        "city town place locality",
        "address addr street",
        "zip postcode postal plz",
        "phone tel telephone mobile",
        "surname last family lastname",
        "first given forename firstname",
        "dob birth born birthday birthdate",
        "journal venue source booktitle",
        "description desc details abstract text",
    )
]


class Pairing(NamedTuple):
    """Several columns on one side are read as one value. One side may have none."""

    left: tuple[str, ...]
    right: tuple[str, ...]
    by: str = ""
    """What showed that they belong together."""

    def on(self, side: int) -> tuple[str, ...]:
        return self.right if side else self.left

    @property
    def name(self) -> str:
        return " + ".join(min(filter(None, self[:2]), key=len))  # type: ignore[arg-type]


class _Content(NamedTuple):
    words: Counter[str]
    shapes: Counter[str]


def paired_columns(
    layouts: Sequence[Layout], samples: Sequence[list[Cells]], named: Sequence[Sequence[str]]
) -> list[Pairing]:
    """`named` are the pairs of names that the user gave."""
    left, right = contents = list(map(_contents, layouts, samples))
    spelled = [{name.casefold(): name for name in content} for content in contents]
    pairs = {}
    for one, other in ((names[0].casefold(), names[-1].casefold()) for names in named):
        if one in spelled[0] and other in spelled[1]:
            pairs[spelled[0][one]] = Pairing((spelled[0][one],), (spelled[1][other],), "--compare")
    fits = [(*_fit(a, b, layouts, left[a], right[b]), a, b) for a in left for b in right]
    for fit, by, a, b in sorted(fits, key=lambda found: -found[0]):
        if fit >= _LEAST_FIT and a not in pairs and all(b not in p.right for p in pairs.values()):
            pairs[a] = Pairing((a,), (b,), by)
    found = [pairs[name] for name in left if name in pairs]
    if not found and left and right:  # Then all that each list has is one value.
        return [Pairing(tuple(left), tuple(right), "content")]
    for side, content in enumerate(contents):
        for name in [n for n in content if all(n not in pairing.on(side) for pairing in found)]:
            _add_as_a_part(name, side, contents, layouts, found)
    return found


def describe(pairings: Sequence[Pairing]) -> list[str]:
    lines = []
    for by in dict.fromkeys(pairing.by for pairing in pairings if pairing.by):
        names = (
            " = ".join(dict.fromkeys([" + ".join(pairing.left), " + ".join(pairing.right)]))
            for pairing in pairings
            if pairing.by == by
        )
        lines.append(f"paired by {by}: {', '.join(names)}")
    if alone := [pairing.name for pairing in pairings if not pairing.by]:
        lines.append(f"in one list only, and looked for in any column: {', '.join(alone[:12])}")
    return lines


def _contents(layout: Layout, sample: list[Cells]) -> dict[str, _Content]:
    values: dict[str, list[str]] = {}
    for cells in sample:
        for name, value in cells.items():
            values.setdefault(name, []).append(value[:200])
    contents = {}
    for name, some in list(values.items())[:_MOST_COLUMNS]:
        plain = list(map(reader_for(layout.column(name).kind, some), some))
        words = Counter(" ".join(plain).split())
        contents[name] = _Content(words, Counter(map(_shape, plain)))
    return contents


def _shape(words: str) -> str:
    if words.count(" ") > 3:
        return f"{int(math.log2(words.count(' ')))} words"
    return re.sub(r"\d", "9", re.sub(r"[^\W\d]+", "a", words))


def _overlap(one: Counter[str], other: Counter[str]) -> float:
    """Bhattacharyya's coefficient: 1 for equal distributions, and 0 for disjoint ones."""
    shared = sum(math.sqrt(one[item] * other[item]) for item in one.keys() & other.keys())
    return shared / math.sqrt(one.total() * other.total() or 1)


def _fit(
    a: str, b: str, layouts: Sequence[Layout], one: _Content, other: _Content
) -> tuple[float, str]:
    columns = layouts[0].column(a), layouts[1].column(b)
    bare = [re.sub(r"[\W_]", "", name).casefold() for name in (a, b)]
    by_words, by_shape = _overlap(one.words, other.words), _overlap(one.shapes, other.shapes)
    # Any two columns of small numbers overlap, and any two of single words have one shape.
    is_small = all(column.kind == "number" for column in columns) and len(one.words) < 15
    by_content = by_words * (0.2 if is_small else 1) + by_shape * (
        0.3 if columns[0].is_wordy else 0.4
    )
    if bare[0] == bare[1] and not re.fullmatch(r"column\d+", bare[0]):
        return _LEAST_FIT + by_content, "name"
    hints = words_in(a), words_in(b)
    are_synonyms = any(hints[0] & names and hints[1] & names for names in _SYNONYMS)
    by_name = 0.3 * (are_synonyms or fuzz.ratio(*bare) >= 75)
    is_alike = columns[0].is_wordy == columns[1].is_wordy
    by_role = 0.3 * (a == layouts[0].title and b == layouts[1].title)
    by = "name and content" if by_name else "content"
    return by_content + (by_name + by_role) * (1 if is_alike else 0.5), by


def _add_as_a_part(
    name: str,
    side: int,
    contents: Sequence[dict[str, _Content]],
    layouts: Sequence[Layout],
    pairings: list[Pairing],
) -> None:
    """A surname joins the first name if the other list has both in one column."""
    words, shares = contents[side][name].words, {}
    for place, pairing in enumerate(pairings):
        own, others = pairing.on(side), pairing.on(1 - side)
        if not own or len(others) != 1:
            continue
        whole = contents[1 - side][others[0]].words
        parts = sum(layouts[side].column(part).words or 1 for part in own)
        has_room = layouts[1 - side].column(others[0]).words >= 1.4 * parts
        is_named_so = all(words_in(part) & _PARTS_OF_A_NAME for part in (name, *own))
        found = sum(count for word, count in words.items() if word in whole) / (words.total() or 1)
        if has_room and (found >= _FOUND_WITHIN or is_named_so):
            shares[place] = found
    if not shares:
        pairings.append(Pairing((), (name,)) if side else Pairing((name,), ()))
        return
    place = max(shares, key=shares.__getitem__)
    left, right, _ = pairings[place]
    joined = tuple(n for n in contents[side] if n == name or n in (right if side else left))
    pairings[place] = Pairing(*((left, joined) if side else (joined, right)), "content")

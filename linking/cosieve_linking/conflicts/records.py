"""Whether anything keeps two records apart, column by column, and how to say so.

The strict rules hold, but for the allowances that a record's other columns can earn it.
"""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from cosieve_engine.compiled.jit import Bytes, Mask
from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.forms import usual_form
from cosieve_linking.columns.roles import Role
from cosieve_linking.columns.rows import ComparedRows
from cosieve_linking.comparing.features import CLOSE, EQUAL, OTHER, UNKNOWN
from cosieve_linking.comparing.records import Records
from cosieve_linking.comparing.words import with_umlauts_spelled, words_of
from cosieve_linking.conflicts.allowances import Allowances, Difference
from cosieve_linking.conflicts.gaps import Gap, gap_of_addresses, gap_of_citations, gap_of_words
from cosieve_linking.conflicts.reasons import (
    MOST_DIFFERENCES,
    NOTHING_SHARED,
    differing,
    more_differ,
    reason,
)
from cosieve_linking.conflicts.strict import Conflicts, Finding
from cosieve_linking.conflicts.tokens import tokens_of
from cosieve_linking.conflicts.wording import Conflict

_CACHED = 1 << 17
_LONG_LIST = 20_000  # Pairs.
_WITHOUT_SIGNS = re.compile(r"(?a)[\w ,.'()]*")
_FOR_A_BLANK, _FOR_ANOTHER_FILING = 1.5, 3.0  # The support that it takes.


class RecordConflicts:
    def __init__(self, rows: ComparedRows, records: Records, loose: Mask | None) -> None:
        """`loose` is for two lists with their own columns: those in which a difference is usual."""
        self._strict, self._fields = Conflicts(rows), records.fields
        self._allowances, self._has_own_columns = Allowances(records, loose), loose is not None
        self._names = [field.pairing.name[:60] for field in self._fields]
        self._roles = [field.role for field in self._fields]
        self._in_fields = {name for field in self._fields for name in field.pairing.left}
        self._outline = lru_cache(_CACHED)(self._outline_of)
        self._difference = lru_cache(_CACHED)(self._compare)

    def are_plainly_same(self, one: Cells, other: Cells) -> bool:
        """Whether every difference is harmless, whatever else agrees."""
        for place, field in enumerate(self._fields):
            a, b = field.value_in(one), field.value_in(other, 1)
            if a and b and a != b and self._difference(place, a, b):
                return False
        return not self._beside_the_fields(one, other, 0) and self._share_enough(one, other)

    def among(
        self, ones: Iterable[Cells], others: Iterable[Cells], levels: Bytes, are_likely: Mask
    ) -> Iterator[Finding]:
        """In a long list, only the pairs that may be the same get a close look."""
        may_be_same = are_likely & ~self._allowances.plain_conflicts(levels)
        are_close = (may_be_same | (len(levels) <= _LONG_LIST)).tolist()
        pairs = zip(ones, others, map(bytes, levels), are_close, strict=True)
        for one, other, own, is_close in pairs:
            yield (self.between if is_close else self._by_levels)(one, other, own)

    def _by_levels(self, one: Cells, other: Cells, levels: bytes) -> Finding:
        start, places, end = self._outline(levels)
        fields, names = self._fields, self._names
        parts = [
            differing(names[n], fields[n].value_in(one), fields[n].value_in(other, 1))
            for n in places
        ]
        return Finding("a word", "; ".join(filter(None, (start, *parts, end))) or NOTHING_SHARED)

    def _outline_of(self, levels: bytes) -> tuple[str, list[int], str]:
        """What is said before and after the differences, and the fields that have these."""
        agreeing, near, places = list[str](), list[str](), list[int]()
        for place, (field, level) in enumerate(zip(self._fields, levels, strict=True)):
            if level == EQUAL or (level == CLOSE and field.column.is_wordy and not field.is_title):
                (agreeing if level == EQUAL else near).append(self._names[place])
            elif level != UNKNOWN:
                places.append(place)
        start = reason(agreeing, near, [], []) if agreeing or near else ""
        return start, places[:MOST_DIFFERENCES], more_differ(len(places))

    def between(self, one: Cells, other: Cells, levels: bytes = b"") -> Finding:
        """`levels`, if they are known, spare a close look at values that plainly differ."""
        agreeing, blank, found = list[int](), list[int](), list[Difference]()
        for place, field in enumerate(self._fields):
            a, b = field.value_in(one), field.value_in(other, 1)
            if not (a and b):
                if (a or b) and field.pairing.left and field.pairing.right:
                    blank.append(place)
            elif a == b:
                agreeing.append(place)
            elif levels and levels[place] == OTHER and not field.is_title:
                kind: Conflict = "a word" if field.column.is_wordy else "a number"
                found.append(Difference(place, Gap.CONFLICT, kind, a, b))
            elif difference := self._difference(place, a, b):
                found.append(difference)
            else:
                agreeing.append(place)
        conflicts = self._allowances.conflicts(agreeing, found, one) if found else []
        near = [some.place for some in found if some.gap <= Gap.OMITTED and some not in conflicts]
        support = self._allowances.support(agreeing + near)
        beside = None if conflicts else self._beside_the_fields(one, other, support)
        excused = [some for some in found if some.place not in near and some not in conflicts]
        parts = [differing(self._names[d.place], d.one, d.other) for d in conflicts + excused]
        named = ([self._names[place] for place in some] for some in (agreeing, near, blank))
        why = reason(*named, [beside.why, *parts] if beside else parts)  # type: ignore[call-arg]
        if conflicts or beside:
            return Finding(beside.conflict if beside else conflicts[0].kind, why)
        has_a_code = any(self._fields[place].is_exact for place in agreeing)
        is_enough = support >= _FOR_A_BLANK and (has_a_code or len(blank) < 2)
        is_enough = is_enough or bool(excused) or self._share_enough(one, other)
        return Finding(None if is_enough and (agreeing or found) else "a blank", why)

    def _beside_the_fields(self, one: Cells, other: Cells, support: float) -> Finding | None:
        """A conflict in an attachment, a debit and a credit, or a column that tells of filing."""
        if self._has_own_columns:
            return None
        has_an_amount = any(f.column.is_amount and f.value_in(one) for f in self._fields)
        may_be_refiled = support >= _FOR_ANOTHER_FILING and not has_an_amount
        return self._strict.beside(one, other, self._in_fields, may_be_refiled)

    def _share_enough(self, one: Cells, other: Cells) -> bool:
        if self._has_own_columns:
            paired = [field for field in self._fields if field.pairing.left and field.pairing.right]
            one, other = (
                {f.pairing.left[0]: value for f in paired if (value := f.value_in(cells, side))}
                for side, cells in enumerate((one, other))
            )
        return self._strict.share_enough(one, other)

    def _compare(self, place: int, one: str, other: str) -> Difference | None:
        field, role = self._fields[place], self._roles[place]
        is_name = field.is_title and not field.is_prose
        found = self._strict.difference(field.column, one, other, is_name)
        if not (found and found.is_conflict):
            return None
        usual = [with_umlauts_spelled(usual_form(value)) for value in (one, other)]
        if usual != [one.lower(), other.lower()]:
            again = self._strict.difference(field.column, usual[0], usual[1], is_name)
            if not (again and again.is_conflict):
                return None
        if role in (Role.PAGES, Role.VOLUME):
            gap = gap_of_citations(*usual)
        elif role in (Role.EMAIL, Role.POSTCODE):
            gap = gap_of_addresses(*usual)
        elif not field.column.is_wordy or _signs(one) ^ _signs(other):
            gap = Gap.CONFLICT
        elif found.kind == "an accent":
            gap = Gap.MISTYPED
        else:
            is_ordered = role != Role.PEOPLE and (
                field.is_prose or (field.is_title and field.column.words > 3)
            )
            texts = map(_with_initials_apart, (one, other)) if role == Role.PEOPLE else (one, other)
            ones, others = (words_of(text).split() for text in texts)
            gap = gap_of_words(ones, others, is_ordered, self._strict.vocabulary)
        return Difference(place, gap, found.kind, one, other) if gap else None  # type: ignore[arg-type]


def _with_initials_apart(names: str) -> str:
    names = names.replace(".", ". ")
    return (
        names if names.isupper() else re.sub(r"\b[A-Z]{2,3}\b", lambda run: " ".join(run[0]), names)
    )


def _signs(text: str) -> set[str]:
    """Those that say something: a minus, a plus, a currency or an emoji, but not a bracket."""
    if _WITHOUT_SIGNS.fullmatch(text):
        return set()
    text = text.lower()
    signs = {token for token in tokens_of(text) if not token[-1].isalnum()} - {*"&-/'\"()[],.:;#*"}
    return signs | {"-" for _ in re.findall(r"(?<![\w-])[-−]\d", text)}

"""Whether anything keeps two records apart, column by column, and how to say so.

The strict rules hold, with one allowance: the more the other columns agree, the more a name or a
title may be shortened or misspelled. Another number, date, sign or word always conflicts.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from cosieve_engine.compiled.jit import Mask
from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.forms import usual_form
from cosieve_linking.columns.rows import ComparedRows
from cosieve_linking.comparing.features import CLOSE, OTHER
from cosieve_linking.comparing.records import Field, Records
from cosieve_linking.comparing.words import whole_range, with_umlauts_spelled, words_of
from cosieve_linking.conflicts.reasons import differing, reason
from cosieve_linking.conflicts.shortening import Gap, gap_between
from cosieve_linking.conflicts.strict import Conflicts, Finding
from cosieve_linking.conflicts.tokens import tokens_of
from cosieve_linking.conflicts.wording import Conflict

_CACHED = 1 << 17
_DOI = re.compile(r"\b10\.\d{4,}/\S")
_RANGE = re.compile(
    r"(?:(?:pp?|pages?|vol|volume|no)\b\.? ?)?([a-z]?\d+)(?: ?[-–]+ ?([a-z]?\d+))?[.,]?"
)
# The sums of `Records.telling`, over the fields that agree, that it takes to bridge a gap.
_FOR_A_SPELLING, _FOR_A_SHORT_NAME, _FOR_A_SHORT_TEXT, _FOR_ANOTHER_FILING = 0.8, 1.8, 1.8, 3.0


class _Difference(NamedTuple):
    gap: Gap
    kind: Conflict = "a word"


_NONE = _Difference(Gap.NONE)


class RecordConflicts:
    def __init__(self, rows: ComparedRows, records: Records, loose: Mask | None) -> None:
        """`loose` is for two lists with their own columns: those in which a difference is usual."""
        self._strict, self._fields = Conflicts(rows), records.fields
        self._telling: list[float] = records.telling.tolist()
        self._names = [field.pairing.name[:60] for field in self._fields]
        self._has_own_columns = loose is not None
        self._are_loose = [
            loose is not None and not field.is_title and (loose[place] or field.is_price)
            for place, field in enumerate(self._fields)
        ]
        self._in_fields = {name for field in self._fields for name in field.pairing.left}
        self._difference = lru_cache(_CACHED)(self._compare)

    def are_plainly_same(self, one: Cells, other: Cells) -> bool:
        """Whether every difference is harmless, whatever else agrees."""
        for place, field in enumerate(self._fields):
            a, b = field.value_in(one), field.value_in(other, 1)
            if a and b and a != b and self._difference(place, a, b).gap:
                return False
        return not self._beside_the_fields(one, other, 0) and self._share_enough(one, other)

    def between(
        self, one: Cells, other: Cells, levels: bytes = b"", is_likely: bool = True
    ) -> Finding:
        """`levels`, if they are known, spare a close look at values that plainly differ."""
        agreeing, blank = list[int](), list[int]()
        found: list[tuple[int, _Difference, str, str]] = []
        for place, field in enumerate(self._fields):
            a, b = field.value_in(one), field.value_in(other, 1)
            if not (a and b):
                blank += [place] * bool((a or b) and field.pairing.left and field.pairing.right)
                continue
            if a == b:
                difference = _NONE
            elif levels and levels[place] >= (OTHER if is_likely else CLOSE + 1):
                difference = _Difference(
                    Gap.CONFLICT, "a word" if field.column.is_wordy else "a number"
                )
            else:
                difference = self._difference(place, a, b)
            if difference.gap:
                found.append((place, difference, a, b))
            else:
                agreeing.append(place)
        conflicts = self._unbridged(agreeing, found, one)
        support = sum(self._telling[place] for place in agreeing)
        beside = None if conflicts else self._beside_the_fields(one, other, support)
        names = self._names
        parts = [
            differing(names[place], a, b)
            for place, difference, a, b in sorted(found, key=lambda some: some not in conflicts)
            if difference.gap == Gap.CONFLICT or (place, difference, a, b) in conflicts
        ]
        near = [f[0] for f in found if f[1].gap != Gap.CONFLICT and f not in conflicts]
        why = reason(
            *([names[n] for n in some] for some in (agreeing, near, blank)),
            parts + ([beside.why] if beside else []),
        )
        if conflicts or beside:
            return Finding(beside.conflict if beside else conflicts[0][1].kind, why)
        is_enough = support >= _FOR_A_SHORT_NAME or self._share_enough(one, other)
        return Finding(None if is_enough and (agreeing or near) else "a blank", why)

    def _unbridged(
        self, agreeing: list[int], found: list[tuple[int, _Difference, str, str]], one: Cells
    ) -> list[tuple[int, _Difference, str, str]]:
        if not found:
            return []
        fields, telling = self._fields, self._telling
        spelled = [place for place, difference, *_ in found if difference.gap == Gap.SPELLING]
        by_codes = sum(telling[place] for place in agreeing if fields[place].is_exact)
        by_all = sum(telling[place] for place in agreeing)
        is_one_work = any(fields[place].is_title for place in agreeing + spelled) and any(
            _DOI.search(fields[place].value_in(one)) for place in agreeing if fields[place].is_exact
        )

        def is_bridged(place: int, gap: Gap) -> bool:
            field = fields[place]
            if self._are_loose[place] or (is_one_work and field.column.is_wordy):
                return True
            if gap == Gap.CUT_SHORT and (field.is_title or field.column.kind == "text"):
                return by_codes >= _FOR_A_SHORT_TEXT
            needed = _FOR_A_SPELLING if gap == Gap.SPELLING else _FOR_A_SHORT_NAME
            return gap != Gap.CONFLICT and by_all >= needed

        return [some for some in found if not is_bridged(some[0], some[1].gap)]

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

    def _compare(self, place: int, one: str, other: str) -> _Difference:
        field = self._fields[place]
        found = self._strict.difference(
            field.column, one, other, field.is_title and not field.is_prose
        )
        if not (found and found.is_conflict):
            return _NONE
        kind: Conflict = found.kind  # type: ignore[assignment]
        usual = [with_umlauts_spelled(usual_form(value)) for value in (one, other)]
        if usual != [one.lower(), other.lower()]:
            again = self._strict.difference(
                field.column, *usual, field.is_title and not field.is_prose
            )
            if not (again and again.is_conflict):
                return _NONE
        if not field.column.is_wordy:
            return _Difference(_gap_of_numbers(field, *usual), kind)
        if (kind == "an accent" and not field.column.kind == "text") or _signs(one) != _signs(other):
            return _Difference(Gap.CONFLICT, kind)
        words = words_of(one).split(), words_of(other).split()
        is_ordered = field.is_title or not field.lists_names
        return _Difference(gap_between(*words, is_ordered, self._strict.vocabulary), kind)


def _signs(text: str) -> set[str]:
    return {token for token in tokens_of(text) if not token[-1].isalnum() and token not in "&-/'\""}


def _gap_of_numbers(field: Field, one: str, other: str) -> Gap:
    """Pages may be given as 231-239, as pp. 231-9, or by the first alone."""
    found = [_RANGE.fullmatch(value) for value in (one, other)]
    if field.column.is_amount or not (found[0] and found[1]) or found[0][1] != found[1][1]:
        return Gap.CONFLICT
    ranges = {
        whole_range(f"{some[1]}-{some[2]}") if some[2] and some[2] != some[1] else ""
        for some in found
        if some
    }
    return Gap.NONE if len(ranges) == 1 else Gap.CUT_SHORT if "" in ranges else Gap.CONFLICT

"""Which differences between two records the rest of them makes up for.

Support is the sum, over the columns that agree, of how well each tells records apart, from 0 to 1.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import Bytes, Mask
from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.roles import Role
from cosieve_linking.comparing.features import CLOSE, OTHER, UNKNOWN
from cosieve_linking.comparing.records import Records
from cosieve_linking.comparing.words import amount_in, words_of
from cosieve_linking.conflicts.gaps import Gap
from cosieve_linking.conflicts.wording import Conflict

_DOI = re.compile(r"\b10\.\d{4,}/\S")
_MODEL = re.compile(r"(?=.*\d)(?:\w{7,}|(?=.*[a-z])\w{5,})")
_FULL_SIZE = 200  # In a table with fewer records, agreeing says less.
_LIKE_PRICES = 0.7  # The least ratio.
_IDENTIFYING = 0.75
_SUPPORT_FOR = {Gap.SHORTENED: 0.6, Gap.CUT_SHORT: 1.2, Gap.MISTYPED: 1.1, Gap.OMITTED: 1.8}
_OF_CODES_FOR_A_TITLE, _AMPLE = 1.8, 2.5


class Difference(NamedTuple):
    place: int
    """Of the field."""
    gap: Gap
    kind: Conflict
    one: str
    other: str


class _Agreement(NamedTuple):
    support: float
    of_codes: float
    """The part of the support that comes from codes, dates and numbers."""
    roles: set[Role]
    identifiers: set[Role]
    """The roles of the codes that tell nearly all records apart."""
    has_the_title: bool
    has_a_doi: bool


class Allowances:
    def __init__(self, records: Records, loose: Mask | None) -> None:
        """`loose` is for two lists with their own columns: those in which a difference is usual."""
        self._fields, self._loose = records.fields, None if loose is None else loose.tolist()
        trust = min(math.log(records.size + 1, _FULL_SIZE), 1)
        self._telling: list[float] = (records.telling * trust).tolist()
        self._roles = [field.role for field in self._fields]
        self._are_exact = [field.is_exact for field in self._fields]

    def support(self, places: Sequence[int]) -> float:
        return sum(map(self._telling.__getitem__, places))

    def plain_conflicts(self, levels: Bytes) -> Mask:
        """The pairs whose levels alone show a difference that nothing could make up for."""
        has_a_doi = any("doi" in field.pairing.name.lower() for field in self._fields)
        least = np.full(len(self._fields), UNKNOWN)
        for place, (field, role) in enumerate(zip(self._fields, self._roles, strict=True)):
            if role in (Role.BIRTH, Role.NONE) and not (self._loose and self._loose[place]):
                is_strict = field.column.is_wordy and not (field.is_title or has_a_doi)
                least[place] = CLOSE if field.is_exact else OTHER if is_strict else UNKNOWN
        return np.asarray(((levels >= least) & (levels != UNKNOWN)).any(axis=1))

    def conflicts(
        self, agreeing: list[int], found: list[Difference], one: Cells
    ) -> list[Difference]:
        """Those of the differences that nothing makes up for."""
        fields, roles = self._fields, self._roles
        codes = [place for place in agreeing if self._are_exact[place]]
        close = [some.place for some in found if some.gap <= Gap.MISTYPED]
        agreement = _Agreement(
            self.support(agreeing) + self.support(close) / 2,
            self.support(codes),
            {roles[place] for place in agreeing},
            {roles[place] for place in agreeing if self._identifies(place, one)},
            any(fields[place].is_title for place in agreeing + close),
            any(_DOI.search(fields[place].value_in(one)) for place in codes),
        )
        return [
            some
            for some in found
            if not self._is_beside_the_point(some, agreement, found)
            if not self._is_bridged(some, agreement)
        ]

    def _identifies(self, place: int, one: Cells) -> bool:
        if self._roles[place] == Role.MODEL:
            return bool(
                _MODEL.fullmatch(words_of(self._fields[place].value_in(one)).replace(" ", ""))
            )
        return self._are_exact[place] and self._telling[place] >= _IDENTIFYING

    def _is_beside_the_point(
        self, difference: Difference, agreement: _Agreement, found: list[Difference]
    ) -> bool:
        """Whether the column may have any value, since the others settle which thing it is."""
        field, role = self._fields[difference.place], self._roles[difference.place]
        if field.is_title:
            return False
        if self._loose and role == Role.PRICE:
            low, high = sorted(map(amount_in, (difference.one, difference.other)))
            has_a_model = any(self._fields[d.place].is_title and _share_a_model(d) for d in found)
            return low >= _LIKE_PRICES * high or has_a_model or agreement.of_codes > 0
        if self._loose and self._loose[difference.place]:
            return True
        if agreement.has_the_title and agreement.has_a_doi and field.column.is_wordy:
            return True
        if role in (Role.PLACE, Role.POSTCODE):  # People move.
            return Role.BIRTH in agreement.roles and bool(agreement.identifiers - {Role.BIRTH})
        if role == Role.VENUE:
            return agreement.has_the_title and Role.PAGES in agreement.roles
        if role == Role.NAME:  # The given name and the surname have changed places.
            swapped = [(d.other, d.one) for d in found if self._roles[d.place] == Role.NAME]
            return difference[3:] in swapped and bool(agreement.identifiers)
        is_remark = role in (Role.CATEGORY, Role.ABSTRACT)
        return is_remark and agreement.has_the_title and agreement.support >= _AMPLE

    def _is_bridged(self, difference: Difference, agreement: _Agreement) -> bool:
        place, gap = difference[:2]
        field, role = self._fields[place], self._roles[place]
        if self._loose and field.is_title and Role.MODEL in agreement.identifiers:
            return gap <= Gap.REWORDED
        if self._loose and self._loose[place] and field.is_title:  # Two shops' own wordings.
            return gap <= Gap.OMITTED or (gap == Gap.REWORDED and _share_a_model(difference))
        if gap >= Gap.REWORDED:
            return False
        support = agreement.support - self._telling[place] / 2 * (gap <= Gap.MISTYPED)
        if role in (Role.PEOPLE, Role.VENUE):
            return support >= _SUPPORT_FOR[min(gap, Gap.CUT_SHORT)]
        if role == Role.POSTCODE:
            return support >= _AMPLE
        if role == Role.EMAIL:
            return Role.BIRTH in agreement.roles and support >= _SUPPORT_FOR[gap]
        if gap > Gap.SHORTENED and (field.is_title or field.is_prose):
            is_at_one_place = Role.PLACE in agreement.roles and Role.PHONE in agreement.identifiers
            is_cited_alike = agreement.has_a_doi or agreement.of_codes >= _OF_CODES_FOR_A_TITLE
            return is_at_one_place or is_cited_alike or (gap == Gap.MISTYPED and support >= _AMPLE)
        return support >= _SUPPORT_FOR[gap]


def _share_a_model(difference: Difference) -> bool:
    ones, others = (words_of(text).split() for text in (difference.one, difference.other))
    return any(
        _MODEL.fullmatch(word) and word in "".join(rest)
        for words, rest in ((ones, others), (others, ones))
        for word in words
    )

"""Whether anything in two rows' own text says that they are two things."""

import re
from collections.abc import Collection
from typing import NamedTuple

from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.kinds import Column
from cosieve_linking.columns.rows import ComparedRows
from cosieve_linking.conflicts.slips import Vocabulary
from cosieve_linking.conflicts.tokens import tokens_of
from cosieve_linking.conflicts.wording import Conflict, Difference, difference
from cosieve_sources.inputs import ATTACHMENTS
from cosieve_sources.records.guessing import word_count

MOST_FILINGS = 3
"""A text that stands in more rows than this recurs by design, and its dates tell them apart."""
_ROWS_FOR_WORDS = 50_000
_WORDS_OF_A_NAME = 4
_WORDS_OF_A_TICKET = 10
_QUANTITY = re.compile(r"[1-9]\d|\d[.,]\d")


class Finding(NamedTuple):
    conflict: Conflict | None
    why: str


class Conflicts:
    def __init__(self, rows: ComparedRows) -> None:
        self._layout = rows.layouts[0]
        self._filing = self._layout.filing_columns
        numbers = range(0, len(rows), len(rows) // _ROWS_FOR_WORDS + 1)
        self.vocabulary = Vocabulary(lambda: (" ".join(rows[n].values()) for n in numbers))

    def share_enough(self, one: Cells, other: Cells) -> bool:
        """Blanks do not conflict, but a first name and a town are too little to go by."""
        if not (blanks := len(one.keys() ^ other.keys())):
            return True
        shared = one.keys() & other.keys()
        telling = [one[name] for name in shared if self._layout.column(name).variety >= 0.5]
        words = len(
            {token for value in telling for token in tokens_of(value[:500]) if token.isalnum()}
        )
        if words >= _WORDS_OF_A_TICKET:
            return True
        # Where each has what the other lacks, they may be two rows that merely share a heading.
        has_code = any(self._layout.column(name).kind in ("code", "date") for name in shared)
        is_part = len(shared) == min(len(one), len(other))
        return words > 1 and blanks <= len(shared) and (is_part or has_code)

    def between(self, one: Cells, other: Cells, is_recurring: bool = False) -> Finding:
        """`is_recurring` says that the text stands in many rows, as a weekly event's does."""
        if one.get(ATTACHMENTS) != other.get(ATTACHMENTS):
            return Finding("an attachment", "the attachments differ")
        harmless: dict[str, Difference] = {}
        refiled = []
        for name in (name for name in one if name in other):
            is_name = name == self._layout.title and not self._layout.is_prose
            found = self.difference(self._layout.column(name), one[name], other[name], is_name)
            if not found:
                continue
            if not found.is_conflict:
                harmless[name] = found
            elif not is_recurring and self._may_be_filed_twice(name, one, other):
                refiled.append(name)
            else:
                return Finding(found.kind, f"{name} differs: {found.parts}")  # type: ignore[arg-type]
        only = [[name for name in a if name not in b] for a, b in ((one, other), (other, one))]
        amounts = [[name for name in names if self._is_number(name)] for names in only]
        if all(amounts) and self._layout.column(amounts[0][0]).is_amount:  # A debit and a credit.
            why = f"one has {amounts[0][0]} and the other {amounts[1][0]}"
            return Finding("a number", why)
        return Finding(None, _reason(harmless, refiled, [*only[0], *only[1]]))

    def beside(
        self, one: Cells, other: Cells, settled: Collection[str], may_be_refiled: bool
    ) -> Finding | None:
        """A conflict, if the values of the `settled` columns are taken to agree."""

        def agrees(name: str) -> bool:
            return name in settled or (may_be_refiled and self._layout.column(name).is_about_filing)

        if one.keys() == other.keys() and all(map(agrees, one)):
            return None
        found = self.between(one, {n: one.get(n, v) if agrees(n) else v for n, v in other.items()})
        return found if found.conflict else None

    def difference(self, column: Column, one: str, other: str, is_name: bool) -> Difference | None:
        if one == other:
            return None
        is_name |= len(one[:200].split()) <= _WORDS_OF_A_NAME
        found = difference(one, other, is_name, self.vocabulary)
        if found.kind == "a slip of the pen" and not column.is_wordy:
            # Each letter of a code counts.
            return found._replace(kind="a number", is_conflict=True)
        return found

    def _may_be_filed_twice(self, name: str, one: Cells, other: Cells) -> bool:
        """A long text is not written twice by chance. With an amount, it may be two payments."""
        if name not in self._filing:
            return False
        layout, shared = self._layout, [name for name in one if name in other]
        texts = (
            name for name in shared if layout.column(name).kind == "text" or name == layout.title
        )
        words = sum(word_count(one[name]) for name in texts)
        amounts = (one[name] for name in shared if self._is_number(name))
        return words >= _WORDS_OF_A_TICKET and not any(map(_QUANTITY.search, amounts))

    def _is_number(self, name: str) -> bool:
        column = self._layout.column(name)
        return column.kind == "number" and not column.is_about_filing


def _reason(harmless: dict[str, Difference], refiled: list[str], blanks: list[str]) -> str:
    parts = [
        f"{found.kind} in {name}" + f" ({found.parts})" * (found.kind == "a slip of the pen")
        for name, found in harmless.items()
    ]
    parts += [f"a blank in {', '.join(blanks)}"] * bool(blanks)
    parts += [f"when or how it was filed ({', '.join(refiled)})"] * bool(refiled)
    return f"equal but for {'; '.join(parts)}" if parts else "equal"

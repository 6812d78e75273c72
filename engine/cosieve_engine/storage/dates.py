"""Dates as a whole column writes them: in either order, as mail and Jira do, or as numbers."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from cosieve_engine.compiled.jit import F64
from cosieve_engine.storage.values import as_time

DAY = 86_400
_EITHER_ORDER = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d(?![\d.]))(.*)")
_ZONES = {"UT": 0, "UTC": 0, "GMT": 0, "Z": 0, "BST": 1, "CET": 1, "CEST": 2, "JST": 9}
_ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}


def _year(short: str) -> str:
    return short if len(short) == 4 else f"{19 if short >= '69' else 20}{short}"


def _iso(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()


_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in [
        (r"\s+", " "),
        (r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? | ?\([^()]*\)$", ""),
        (r"(?<=\d)(st|nd|rd|th)\b( of)?", ""),
        (r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]", r"\1-\2-\3"),
        (
            r"^(\d{4}) ([a-z]{3})(?:-[a-z]{3})?(?: (\d\d?))?$",
            lambda m: f"{m[3] or 1} {m[2]} {m[1]}",
        ),
        (r"^/Date\((\d{1,13})([-+]\d{4})?\)/$", lambda m: _iso(int(m[1]) / 1000)),
        (r"^(\d{4})(\d\d)(\d\d)(?=T\d)", r"\1-\2-\3"),
        (r"^([a-z]{3} \d\d?) ([\d:]+(?: \S+)?) (\d{4})$", r"\1 \3 \2"),
        (r"^(\d\d?)\.?([-/ ][a-z]{3,9})[.,]?([-/ ])", r"\1\2\3"),
        (r"^(\d\d?[-/ ][a-z]{3,9}[-/ ])(\d\d)(?=$|[ ,])", lambda m: m[1] + _year(m[2])),
        (r" ?([ap])\.m\.", r" \1m"),
        (r"(?<= )(\d\d?) ?([ap]m)\b", r"\1:00 \2"),
        (r"(?:,| at| -) (?=\d\d?:)", " "),
        (r" ?(?:GMT|UTC)(?=[-+]\d)| (?=[-+]\d\d:?\d\d$)", ""),
        (r"(?<=[-+])(\d)$", r"0\1"),
        (rf" ({'|'.join(_ZONES)})$", lambda m: f"{_ZONES[m[1].upper()]:+03}:00"),
    ]
]


@lru_cache(1 << 14)  # The dates of waiting changes are read again after each write.
def _plain(text: str) -> str:
    """In one of the forms that `as_time` or `_EITHER_ORDER` knows, if it is a date at all."""
    text = normalize("NFKC", text.strip()[:100])
    for pattern, replacement in _REWRITES if math.isnan(as_time(text)) else ():
        text = pattern.sub(replacement, text)  # type: ignore[call-overload]
    return text


def has_clock(text: str) -> bool:
    """Whether a date also gives a time of day."""
    return bool(re.search(r"\d:\d\d|\dT\d|^\d{4}-\d\d-\d\d \d", _plain(text)))


def may_be_a_date(text: str) -> bool:
    return any(not math.isnan(DateOrder(order, order).as_time(text)) for order in (True, False))


class DateOrder(NamedTuple):
    """Whether a field writes the day first: in 01.02.2024, and in 01/02/2024 or 01-02-2024."""

    dotted: bool = True
    slashed: bool | None = None

    @classmethod
    def of(cls, values: Iterable[str]) -> "DateOrder":
        """By the values that make sense in one order only, such as 25/12/2024."""
        votes = {True: 0, False: 0}  # By whether the value has dots.
        for value in values:
            if match := _EITHER_ORDER.fullmatch(re.sub(r"^\s*[A-Za-z]*,? ?", "", value)):
                votes[match[2] == "."] += (12 < int(match[1]) < 32) - (12 < int(match[3]) < 32)
        return cls(votes[True] >= 0, votes[False] > 0 if votes[False] else None)

    def admits(self, values: Iterable[str]) -> bool:
        """Whether a field in this order would keep it, if it got these values too."""
        least = {True: ["13/01/2000"], False: ["01/13/2000"], None: []}[self.slashed]
        return self.of([*least, *["01.13.2000"] * (not self.dotted), *values]) == self

    def as_time(self, text: str) -> float:
        if not (match := _EITHER_ORDER.fullmatch(text := _plain(text))):
            return as_time(text)
        first, separator, second, year, clock = match.groups()
        is_day_first = self.dotted if separator == "." else self.slashed
        is_version = separator == "." and len(year + first + second) < 6 and not clock
        if is_day_first is None or is_version:
            return math.nan
        day, month = (first, second) if is_day_first else (second, first)
        return as_time(f"{_year(year)}-{month}-{day}{clock}")


def times_of_numbers(numbers: F64, typical: float) -> F64:
    """The size of the column's `typical` number tells what it counts. Otherwise all are NaN."""
    if 10_000 <= typical < 80_000:  # A spreadsheet's days, from 1927 to 2119.
        return np.round((numbers - 25_569) * DAY, 3)
    if 19_000_101 <= typical <= 21_001_231:
        days = (f"{number:.0f}" for number in numbers)
        return np.array([as_time(f"{day[:4]}-{day[4:6]}-{day[6:]}") for day in days])
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= typical / per_second < 1e10:
            return numbers / per_second
    return np.full(len(numbers), np.nan)

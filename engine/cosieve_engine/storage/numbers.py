"""Numbers as a whole column writes them: with grouping marks, decimal commas and currencies."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple
from unicodedata import normalize

from cosieve_engine.storage.values import as_number

_UNIT = (
    r"(?:[A-Z]{0,2}[$£¥€₹₽₩₺₪₫₴₱฿¢]|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|%|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD"
    r"|NZD|SEK|NOK|DKK|PLN|CZK|HUF|INR|BRL|MXN|ZAR|RUB|TRY|KRW|SGD|HKD)"
)
_AMOUNT = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+−]?)\s*{_UNIT}?\s*(?P<inner>[-−]?)"
    rf"(?P<digits>[0-9](?:[0-9.,'’\s]*[0-9])?(?:[eE][-+]?[0-9]{{1,3}})?)"
    rf"(?:(?P<dash>[.,]-)|(?P<last>-))?\s*{_UNIT}?(?(open)\))"
)


def _form(point: str, marks: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<mark>[{marks}'’\s])(?:\d{{2,3}}(?P=mark))*\d{{3}}"
    return re.compile(rf"(?P<whole>{whole})(?:[{point}](?P<part>\d+))?(?P<power>[eE].+)?")


_FORMS = {False: _form(".", ","), True: _form(",", ".")}


def _readings(text: str) -> list[str | None]:
    """The number in plain digits, read once with a decimal point and once with a comma."""
    amount = _AMOUNT.fullmatch(normalize("NFKC", text).strip()) if len(text) < 200 else None
    if not amount:
        return [None, None]
    is_negative = (
        amount["open"] or amount["inner"] or amount["last"] or amount["sign"] in ("-", "−")
    )
    digits = amount["digits"] + (amount["dash"] or "").replace("-", "0")  # As in 12,-
    matches = (form.fullmatch(digits) for form in _FORMS.values())
    return [
        match
        and f"{'-' * bool(is_negative)}{''.join(filter(str.isdigit, match['whole']))}"
        f".{match['part'] or 0}{match['power'] or ''}"
        for match in matches
    ]


class NumberStyle(NamedTuple):
    """`doubt` is a value such as 1,250, if the column has nothing that says how to read it."""

    has_decimal_comma: bool = False
    doubt: str | None = None

    @classmethod
    def of(cls, values: Iterable[str]) -> "NumberStyle":
        """Tell the style from the values that make sense in only one, such as 12,5."""
        votes, doubts = [0, 0], []
        for value in values:
            point, comma = _readings(value)
            if point and comma and point != comma:
                # 1.257 is plainly a fraction, but 1.250 may well be 1250.
                doubts += [value] if "," in value or point.endswith("0") else []
            elif bool(point) != bool(comma):
                votes[bool(comma)] += 1
        return cls(votes[1] > votes[0], None if any(votes) else min(doubts, default=None))

    def admits(self, values: list[str]) -> bool:
        """Whether a column in this style would keep it, if it got these values too."""
        # As if it had only the least that gives this style.
        least = [self.doubt] if self.doubt else ["1,5"] if self.has_decimal_comma else []
        return self.of([*least, *values]) == self

    def digits(self, text: str) -> str | None:
        point, comma = _readings(text)
        plain = None if math.isnan(as_number(text)) else text.strip()
        return (comma or point if self.has_decimal_comma else point or comma) or plain

    def as_number(self, text: str) -> float:
        return float(self.digits(text) or "nan")

    def exactly(self, text: str) -> Decimal:
        """The exact value of a text that is a number."""
        try:
            return Decimal(self.digits(text) or 0)
        except ArithmeticError:  # An exponent of twenty digits.
            return Decimal(self.as_number(text))

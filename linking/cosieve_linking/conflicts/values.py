"""Numbers and dates, which can be written in several ways."""

import math
import re
from typing import Literal

from cosieve_engine.storage.dates import DateOrder

_NUMBER = re.compile(r"(\(|[+−-])?(\d{1,3}(?:,\d{3})+|\d+)(?:[.,](\d+))?(?(1)\)?)")
_PHONE = re.compile(r"\+?[\d(][\d ()/.-]{5,18}\d")
_CURRENCY = re.compile("[$€£¥₹]")
_HAS_A_YEAR = re.compile(r"\d{4}|\d[-/.]\w+[-/.]\d")
_LONGEST_DATE = 40


def are_equal_values(one: str, other: str) -> tuple[Literal["a number", "a date"], bool] | None:
    """What the two are, and whether they are equal. None unless they are of one such kind."""
    one, other = one.strip(), other.strip()
    if max(len(one), len(other)) > _LONGEST_DATE:
        return None
    if (number := _number(one)) and (other_number := _number(other)):
        if _CURRENCY.findall(one) != _CURRENCY.findall(other):
            return None
        return "a number", number == other_number
    if _HAS_A_YEAR.search(one) and (times := _times(one)) and (other_times := _times(other)):
        # Two that are written alike put the day and the month in the same order.
        return "a date", _shape(one) != _shape(other) and not times.isdisjoint(other_times)
    if _PHONE.fullmatch(one) and _PHONE.fullmatch(other) and "." not in (one[-3], other[-3]):
        short, long = sorted((re.sub(r"\D", "", number) for number in (one, other)), key=len)
        has_country = one.startswith("+") != other.startswith("+") and len(short) >= 9
        is_dialled = len(short) >= 9 or (len(short) >= 7 and ")" in one + other)
        return "a number", (is_dialled and short == long) or (
            has_country and long.endswith(short.removeprefix("0"))
        )
    return None


def _number(text: str) -> tuple[bool, str, str] | None:
    """Zeros count at the start of a code, and in 1.000, which may be a thousand."""
    if not (found := _NUMBER.fullmatch(_CURRENCY.sub("", text).strip())):
        return None
    whole, fraction = found[2].replace(",", ""), found[3] or ""
    whole = whole[1:] if len(whole) == 2 and whole[0] == "0" else whole
    return (
        found[1] not in (None, "+"),
        whole,
        fraction if len(fraction) == 3 else fraction.rstrip("0"),
    )


def _times(text: str) -> set[float]:
    times = (DateOrder(is_day_first, is_day_first).as_time(text) for is_day_first in (True, False))
    return {time for time in times if not math.isnan(time)}


def _shape(text: str) -> str:
    return re.sub(r"\d\d?(?!\d)", "0", re.sub(r"\d{4}", "y", text))

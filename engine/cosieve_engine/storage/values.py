"""Read one value as a number or a time, where there is only one way to read it."""

import math
import re
from datetime import UTC, datetime

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)(?P<clock>.*)")
_DOTTED = re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})(?P<clock>.*)")
_DAY_FIRST = re.compile(
    r"(?P<day>\d\d?)[-/ ](?P<month>[A-Za-z]{3,9})[-/ ](?P<year>\d{4})(?P<clock>.*)"
)
_MONTH_FIRST = re.compile(
    r"(?P<month>[A-Za-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})(?P<clock>.*)"
)
_TWELVE_HOURS = re.compile(r"^,? (\d\d?)(:[\d:.]+) ?([AP])M\b", re.IGNORECASE)
_MONTHS = "january february march april may june july august september october november december"


def as_number(text: str) -> float:
    """The number, or NaN."""
    text = text.strip()
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def as_time(text: str) -> float:
    """Seconds since 1970, or NaN. A time without a zone is taken as UTC."""
    text = text.strip()
    for form in () if text.isdigit() else (_YEAR_FIRST, _DOTTED, _DAY_FIRST, _MONTH_FIRST):
        if match := form.fullmatch(text):
            clock = re.sub(r"^ (\d:)", r" 0\1", match["clock"].removesuffix(" UTC"))
            clock = _TWELVE_HOURS.sub(_on_a_24_hour_clock, clock)
            try:
                day = f"{match['year']}-{_month(match['month']):02}-{int(match['day']):02}"
                moment = datetime.fromisoformat(day + clock)
                return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
            except (ValueError, OverflowError):
                break
    return math.nan


def _on_a_24_hour_clock(clock: re.Match[str]) -> str:
    return f" {int(clock[1]) % 12 + 12 * (clock[3].upper() == 'P'):02}{clock[2]}"


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return [name.startswith(text.lower()) for name in _MONTHS.split()].index(True) + 1

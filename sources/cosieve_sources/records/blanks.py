"""What counts as a blank in a table."""

from typing import Any

from cosieve_engine.missing import is_missing

MARKERS = frozenset(["", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "\\N"])


def is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip() in MARKERS
    return is_missing(value) or (isinstance(value, list | dict) and not value)

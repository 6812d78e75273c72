"""What counts as a missing value in Python."""

from numbers import Real
from typing import Any


def is_missing(value: Any) -> bool:
    """None, NaN, or one of pandas' missing values."""
    is_nan = isinstance(value, Real) and value != value
    return value is None or is_nan or type(value).__name__ in ("NAType", "NaTType")

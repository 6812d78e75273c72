"""Which of a field's values lie within a range, or equal a number or a date."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import F64, Mask
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.storage.dates import DAY, has_clock
from cosieve_engine.storage.numbers import NumberStyle
from cosieve_engine.storage.readings import Column
from cosieve_engine.storage.values import as_number

_COMPARISONS = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}
_EXACT_IN_A_FLOAT = 2**53


def within(column: Column, name: str, bounds: dict[str, Any], warnings: list[str]) -> Mask:
    texts = {word: str(bound) for word, bound in bounds.items()}
    if texts and not any(math.isnan(as_number(text)) for text in texts.values()):
        kind, values, found, doubt = "number", column.numbers, _by_number(column, texts), None
        if example := column.style.doubt:
            warnings.append(
                f"{name} has numbers like {example} and none that shows which mark is the decimal "
                f"one; that was read as {column.style.as_number(example):g}"
            )
    else:
        limits = _time_limits(column, texts)
        if not limits or any(map(math.isnan, limits.values())):
            raise InvalidRequest(
                f"filter.{name}", "a range needs numbers, or dates like 2024-03-05"
            )
        kind, values, found = "date", column.times, _compare(column.times, limits)
        doubt = column.date_of_unknown_order
    is_unread = np.isnan(values[column.is_filled])
    cause = f"dates like {doubt} can be read with the day or the month first" if doubt else ""
    if is_unread.any() and is_unread.all():
        hint = "; write a date as 2024-03-05" * (kind == "number")
        reason = f"{cause}, and no value settles the order of day and month"
        raise InvalidRequest(
            f"filter.{name}", reason if doubt else f"the field holds no {kind}s{hint}"
        )
    if is_unread.any():
        outside = f"some values of {name} are no {kind}, and so lie outside any range"
        warnings.append(f"{outside}: {cause}" if doubt else outside)
    return found


def equal_in_value(column: Column, values: list[Any]) -> Mask:
    found = np.zeros(len(column.is_filled), np.bool_)
    numbers = [value for value in values if type(value) in (int, float)]
    if small := [number for number in numbers if abs(number) < _EXACT_IN_A_FLOAT]:
        found |= np.isin(column.numbers, small)
    for number in {*numbers} - {*small}:
        found |= _by_number(column, dict.fromkeys(("gte", "lte"), str(number)))
    for text in (value for value in values if type(value) is str):
        period = _time_limits(column, dict.fromkeys(("gte", "lte"), text))
        if not math.isnan(period["gte"]):
            found |= _compare(column.times, period)
    return found


def _by_number(column: Column, bounds: Mapping[str, str]) -> Mask:
    """Long integers that round to the same float as a bound are compared by their digits."""
    found = np.ones(len(column.numbers), np.bool_)
    for word, bound in bounds.items():
        limit, compare = as_number(bound), _COMPARISONS[word]
        satisfies = compare(column.numbers, limit)
        if abs(limit) >= _EXACT_IN_A_FLOAT:
            close, exact = np.flatnonzero(column.numbers == limit), NumberStyle().exactly(bound)
            satisfies[close] = [
                compare(column.style.exactly(t), exact) for t in column.texts(close)
            ]
        found &= satisfies
    return found


def _time_limits(column: Column, bounds: Mapping[str, str]) -> dict[str, float]:
    """A date without a time stands for its whole day."""
    return {
        word: column.order.as_time(bound)
        + (DAY - 1e-6) * (not has_clock(bound) and word in ("gt", "lte"))
        for word, bound in bounds.items()
    }


def _compare(values: F64, limits: dict[str, float]) -> Mask:
    is_within = np.ones(len(values), np.bool_)
    for word, limit in limits.items():
        is_within &= _COMPARISONS[word](values, limit)
    return is_within

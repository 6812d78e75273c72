"""A field's distinct values as numbers and as times, by how the whole column is written.

An index stores the readings that need no context. The others are made here when a search first
asks, so that they hold for all shards, for waiting changes and for indexes of any age.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, Mask
from cosieve_engine.compiled.strings import Strings
from cosieve_engine.storage.dates import DateOrder, may_be_a_date, times_of_numbers
from cosieve_engine.storage.fields import value_in
from cosieve_engine.storage.numbers import NumberStyle

_PROBES = 200
_LONGEST = 100  # Bytes of a number or a date.


class ReadDifferently(Exception):
    """Values that were added to a column may change how all of it is read."""


class Column:
    """`keys` are `name NUL value`. The two arrays have what was stored for each."""

    def __init__(self, keys: Strings, name: str, numbers: F64, times: F64) -> None:
        self._keys, self._stored_numbers, self._stored_times = keys, numbers, times
        self._lengths = np.diff(keys.starts) - len(name.encode()) - 1
        self.is_filled: Mask = self._lengths > 0
        self._leader: Column | None = None

    def follow(self, leader: "Column") -> None:
        """Read these values as that column's. Where they speak against it, reading them raises."""
        self._leader = leader

    def texts(self, positions: I64) -> list[str]:
        keys = self._keys.take(positions).texts() if len(positions) else []
        return [value_in(key) for key in keys]

    @cached_property
    def style(self) -> NumberStyle:
        texts = self.texts(self._open_numbers)
        if self._leader and not self._leader.style.admits(texts):
            raise ReadDifferently
        return self._leader.style if self._leader else NumberStyle.of(texts)

    @cached_property
    def numbers(self) -> F64:
        numbers, positions = self._stored_numbers.copy(), self._open_numbers
        numbers[positions] = list(map(self.style.as_number, self.texts(positions)))
        return numbers

    @cached_property
    def order(self) -> DateOrder:
        texts = set(self.texts(self._open_times))
        if self._leader and not self._leader.order.admits(texts):
            raise ReadDifferently
        return self._leader.order if self._leader else DateOrder.of(texts)

    @cached_property
    def written_times(self) -> F64:
        """The times of the values that are written as dates, and not as numbers."""
        times, positions = self._stored_times.copy(), self._open_times
        times[positions] = list(map(self.order.as_time, self.texts(positions)))
        return times

    @cached_property
    def times(self) -> F64:
        times = self.written_times.copy()
        is_open = np.isnan(times) & self.is_filled
        if is_open.any() and (is_number := is_open & np.isfinite(self.numbers)).any():
            times[is_number] = times_of_numbers(self.numbers[is_number], self.typical_number)
        return times

    @cached_property
    def typical_number(self) -> float:
        """Among those that may stand for times, or NaN."""
        if self._leader:
            if math.isnan(self._leader.typical_number):
                raise ReadDifferently
            return self._leader.typical_number
        positive = self.numbers[np.isnan(self.written_times) & (self.numbers > 0)]
        positive = positive[np.isfinite(positive)]
        return float(np.median(np.unique(positive))) if len(positive) else math.nan

    def time_of(self, text: str) -> float:
        """Of a value that need not be in the column, read as the column's are."""
        time = self.order.as_time(text)
        if math.isnan(time) and math.isfinite(number := self.style.as_number(text)):
            return float(times_of_numbers(np.array([number]), self.typical_number)[0])
        return time

    @cached_property
    def date_of_unknown_order(self) -> str | None:
        unread = self._open_times[np.isnan(self.written_times[self._open_times])]
        return next(filter(may_be_a_date, self.texts(unread[:_PROBES])), None)

    def kind(self, distinct: I64) -> Literal["text", "number", "date"]:
        """What most of the values at these positions are."""
        if np.isnan(self.numbers[distinct]).sum() < len(distinct) / 2:
            return "number"
        return (
            "date" if np.isnan(self.written_times[distinct]).sum() < len(distinct) / 2 else "text"
        )

    @cached_property
    def _open_numbers(self) -> I64:
        """A stored 1.250 must be read again too, as it may stand beside 12,5."""
        unread = self._worth_reading(np.isnan(self._stored_numbers), NumberStyle().digits)
        fourth_last = self._keys.data.take(self._keys.starts[1:] - 4, mode="clip")
        is_read = ~np.isnan(self._stored_numbers)
        if self._leader and self._leader.style != NumberStyle():
            return np.union1d(unread, np.flatnonzero(is_read))
        if not (len(unread) or (is_read & (fourth_last == ord("."))).any()):
            return unread
        is_whole = (self._stored_numbers == np.floor(self._stored_numbers)) & (
            fourth_last != ord(".")
        )
        dotted = np.flatnonzero(is_read & ~is_whole)
        return np.union1d(unread, dotted if len(unread) else dotted[: 50 * _PROBES])

    @cached_property
    def _open_times(self) -> I64:
        """A stored 01.02.2024 must be read again too, as it may stand beside 12.25.2024."""
        is_unread = np.isnan(self._stored_times) & np.isnan(self._stored_numbers)
        unread = self._worth_reading(is_unread, may_be_a_date)
        if len(unread) or (self._leader and not self._leader.order.dotted):
            return np.union1d(unread, np.flatnonzero(~np.isnan(self._stored_times)))
        return unread

    def _worth_reading(self, is_open: Mask, reads: Callable[[str], object]) -> I64:
        """None of them, if a sample shows no value of the kind."""
        positions = np.flatnonzero(is_open & self.is_filled & (self._lengths <= _LONGEST))
        sample = positions[:: len(positions) // _PROBES + 1]
        return positions if any(map(reads, self.texts(sample))) else positions[:0]

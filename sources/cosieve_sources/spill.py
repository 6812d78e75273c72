"""Keep values on disk as they pass by, for the few that a job will look at again."""

import pickle
import tempfile
import threading
import weakref
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, TypeVar, cast

from cosieve_engine.errors import failed_write

Value = TypeVar("Value")

_IN_MEMORY = 8 << 20  # Bytes.
SMALL = 16
"""So many small values are best stored together."""


class ByteLog:
    """The file has no name, so nothing is left of it however the process ends."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._unwritten, self._written, self._lock = bytearray(), 0, threading.Lock()

    def append(self, content: bytes) -> int:
        """Returns where it ends."""
        self._unwritten += content
        if len(self._unwritten) > _IN_MEMORY:
            try:
                self._flush()
            except OSError as error:
                raise failed_write(
                    error, f"cannot write to {Path(tempfile.gettempdir())}"
                ) from None
        return self._written + len(self._unwritten)

    def read(self, start: int, end: int) -> bytes | bytearray:
        if not self._file or start >= self._written:
            return self._unwritten[start - self._written : end - self._written]
        with self._lock:
            self._file.seek(start)
            return self._file.read(end - start)

    def _flush(self) -> None:
        if not self._file:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        with self._lock:
            self._file.seek(self._written)
            self._written += self._file.write(self._unwritten)
            self._file.flush()
            self._unwritten.clear()


class Spill(Sequence[Value]):
    """A list that takes eight bytes of memory for so many values as are stored `together`."""

    def __init__(self, together: int = 1) -> None:
        self._log, self._ends, self._deferred = ByteLog(), array("q", [0]), 0
        self._together, self._loose = together, list[Value]()
        self._starts = [0]
        self._runs: list[Callable[[int], Value] | int] = [0]
        """From each start on: what gives the values, or how many were deferred before them."""

    def append(self, value: Value) -> None:
        self._loose.append(value)
        if len(self._loose) == self._together:
            self._ends.append(self._log.append(pickle.dumps(self._loose, pickle.HIGHEST_PROTOCOL)))
            self._loose = []

    def defer(self, count: int, get: Callable[[int], Value]) -> None:
        """Add the values that `get` gives for 0 to `count`, without asking for them yet."""
        self._starts += len(self), len(self) + count
        self._deferred += count
        self._runs += get, self._deferred

    def __len__(self) -> int:
        return (len(self._ends) - 1) * self._together + len(self._loose) + self._deferred

    def __getitem__(self, number: int) -> Value:  # type: ignore[override]
        at = bisect_right(self._starts, number) - 1
        if not isinstance(run := self._runs[at], int):
            return run(number - self._starts[at])
        group, place = divmod(number - run, self._together)
        if group == len(self._ends) - 1:
            return self._loose[place]
        stored = self._log.read(self._ends[group], self._ends[group + 1])
        return cast(Value, pickle.loads(stored)[place])

    def __iter__(self) -> Iterator[Value]:
        return map(self.__getitem__, range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

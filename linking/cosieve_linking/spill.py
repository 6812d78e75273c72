"""Keep values on disk as they pass by, for the few that a job will look at again."""

import pickle
import tempfile
import threading
import weakref
from array import array
from pathlib import Path
from typing import Generic, TypeVar, cast

from cosieve_indexer.writing.files import writing

Value = TypeVar("Value")

_IN_MEMORY = 16 << 20  # Bytes.


class Spill(Generic[Value]):
    """The file has no name, so nothing is left of it however the process ends."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._starts, self._lock = array("q", [0]), threading.Lock()
        self._unwritten, self._written = bytearray(), 0

    def __len__(self) -> int:
        return len(self._starts) - 1

    def append(self, value: Value) -> None:
        self._unwritten += pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        self._starts.append(self._written + len(self._unwritten))
        if len(self._unwritten) > _IN_MEMORY:
            with self._lock, writing(Path(tempfile.gettempdir())):
                self._file.seek(self._written)
                self._written += self._file.write(self._unwritten)
                self._file.flush()
                self._unwritten.clear()

    def __getitem__(self, number: int) -> Value:
        start, end = self._starts[number], self._starts[number + 1]
        if start >= self._written:
            return cast(
                Value, pickle.loads(self._unwritten[start - self._written : end - self._written])
            )
        with self._lock:
            self._file.seek(start)
            return cast(Value, pickle.loads(self._file.read(end - start)))

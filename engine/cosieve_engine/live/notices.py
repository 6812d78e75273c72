"""Let a service go on searching while it catches up with a large write.

A search must see every write that has been answered. So the writer of a large one marks it as
unanswered, and waits until the services on this machine have caught up in the background. Later
writes wait their turn behind it. A new generation is handled in the same way.

Each notice is a shared lock on some bytes of the index's folder. That needs no file and no right
to write, and it ends with its process. Only Linux has such locks. Without them nothing is ever
posted, and a search waits for the changes that it lacks.
"""

import os
import struct
import sys
import time
import weakref
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

if sys.platform == "linux":
    import fcntl

_LARGE_CHANGES = 200
_LARGE_BYTES = 500_000
_PATIENCE = 30.0  # Seconds that a writer waits for a service that does not answer.
_PAUSE = 0.002

_LOCK = struct.Struct("hhqqi4x")  # Linux's `struct flock`: kind, whence, start, length, process.
_NEW_GENERATION = range(1)
_ROOM = 1 << 24  # For the numbers of one log's changes.


def _unseen(log: str) -> range:
    """A service holds the bytes of the changes that it has not seen yet."""
    start = (zlib.crc32(log.encode()) + 1) * 2 * _ROOM
    return range(start, start + _ROOM)


def _unanswered(log: str) -> range:
    """The writer of a large write holds the bytes of its changes until it answers."""
    return range(_unseen(log).stop, _unseen(log).stop + _ROOM)


class _Board:
    """`find` sees only the notices of other boards."""

    def __init__(self, folder: Path) -> None:
        self._descriptor: int | None = None
        with suppress(OSError):
            if sys.platform == "linux":
                self._descriptor = os.open(folder, os.O_RDONLY)
                self._close = weakref.finalize(self, os.close, self._descriptor)

    def close(self) -> None:
        if self._descriptor is not None:
            self._descriptor = None
            self._close()

    def post(self, span: range) -> None:
        self._call("F_OFD_SETLK", "F_RDLCK", span)

    def withdraw(self, span: range) -> None:
        self._call("F_OFD_SETLK", "F_UNLCK", span)

    def find(self, span: range) -> int | None:
        """Where a notice starts that touches these bytes."""
        found = self._call("F_OFD_GETLK", "F_WRLCK", span)
        return found[2] if found and found[0] != fcntl.F_UNLCK else None

    def wait_for_end(self, *spans: range) -> None:
        deadline = time.monotonic() + _PATIENCE
        while any(self.find(span) is not None for span in spans) and time.monotonic() < deadline:
            time.sleep(_PAUSE)

    def _call(self, command: str, kind: str, span: range) -> tuple[int, ...] | None:
        if self._descriptor is None or not span:
            return None
        with suppress(OSError):
            lock = _LOCK.pack(getattr(fcntl, kind), os.SEEK_SET, span.start, len(span), 0)
            return _LOCK.unpack(fcntl.fcntl(self._descriptor, getattr(fcntl, command), lock))
        return None


class ReaderNotices:
    """A service's side."""

    def __init__(self, folder: Path) -> None:
        self._board, self._posted = _Board(folder), range(0)

    def have_seen(self, log: str | None, changes: int) -> None:
        """Without a `log`, no writer waits for this reader any more."""
        before, now = self._posted, _unseen(log)[changes:] if log else range(0)
        if now != before:
            self._board.post(now)
            is_same_log = bool(now) and now.stop == before.stop
            self._board.withdraw(range(before.start, now.start) if is_same_log else before)
            self._posted = now

    def first_unanswered(self, log: str, seen: int) -> int | None:
        """How many changes precede the first large write that is unseen and unanswered, if any."""
        span, first = _unanswered(log), None
        while (start := self._board.find(span[seen:first])) is not None:
            first = max(start - span.start, seen)
        return first

    def is_generation_unanswered(self) -> bool:
        return self._board.find(_NEW_GENERATION) is not None

    def close(self) -> None:
        self._board.close()


class WriterNotices:
    """One quick write's side."""

    def __init__(self, folder: Path) -> None:
        self._board, self._awaited = _Board(folder), [_NEW_GENERATION]

    def announce(self, log: str, changes: range, size: int) -> None:
        """Before the commit. `changes` are counted from 0, and `size` is their bytes."""
        self._awaited.append(_unanswered(log)[: changes.start])
        if len(changes) > _LARGE_CHANGES or size > _LARGE_BYTES:
            self._board.post(_unanswered(log)[changes.start : changes.stop])
            self._awaited.append(_unseen(log)[: changes.stop])

    def wait_for_readers(self) -> None:
        self._board.wait_for_end(*self._awaited)

    def close(self) -> None:
        self._board.close()


@contextmanager
def announced_generation(folder: Path, old_log: str) -> Iterator[None]:
    """Around a commit. After it, this waits until no service is on the old log any more."""
    with closing(_Board(folder)) as board:
        board.post(_NEW_GENERATION)
        yield
        board.wait_for_end(_unseen(old_log))

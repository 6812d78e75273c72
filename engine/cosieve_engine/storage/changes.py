"""The changes that wait beside a generation, in an SQLite database.

It uses a rollback journal. A write-ahead log would need to be written to by readers too, and works
neither on a read-only mount nor between machines.
"""

import shutil
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from cosieve_engine.errors import CosieveError, DamagedIndex, DiskFull, StorageError, Unavailable
from cosieve_engine.scratch import ScratchFolder
from cosieve_engine.sqlite_uri import sqlite_uri
from cosieve_engine.storage.layout import ROLLBACK_SUFFIX

_PATIENCE = 30.0  # Seconds to wait for another process's commit.
_PAUSE = 0.0003  # SQLite's own pauses grow to 100 ms, in which others would take every turn.
_TABLES = """
BEGIN;
CREATE TABLE changes (
    number INTEGER PRIMARY KEY, checksum INTEGER, id TEXT, origin TEXT, is_relative INTEGER,
    embedding BLOB, line BLOB
);
CREATE INDEX by_id ON changes (id);
CREATE TABLE backlog (changes INTEGER, bytes INTEGER, growth INTEGER, since REAL);
INSERT INTO backlog VALUES (0, 0, 0, 0);
COMMIT;
"""
_RETIRED = 1
_COLUMNS = "checksum, id, line, origin, embedding, is_relative"


class Change(NamedTuple):
    """A whole document in its stored form, or without `line` its removal."""

    id: str
    line: bytes | None = None
    origin: str = ""
    embedding: bytes = b""
    is_relative: bool = False
    """It was made from what the index held: it changes some fields, or took the next free id."""

    def checksum(self) -> int:
        head = f"{self.id}\0{self.origin}\0{self.is_relative:d}\0".encode() + self.embedding
        return zlib.crc32(self.line or b"", zlib.crc32(head))


class Backlog(NamedTuple):
    """`growth` is the documents added less those removed, and `since` the first change's time."""

    changes: int = 0
    bytes: int = 0
    growth: int = 0
    since: float = 0.0


def size_of(changes: Sequence[Change]) -> int:
    """The bytes of their documents, as a backlog counts them."""
    return sum(len(change.line or b"") for change in changes)


def by_id(changes: Sequence[Change]) -> dict[str, Change]:
    """The last change to each document, in the order in which those were made."""
    last: dict[str, Change] = {}
    for change in changes:
        last.pop(change.id, None)
        last[change.id] = change
    return last


class ChangeLog:
    """Safe to share between threads. It stays readable after a writer has removed the file."""

    def __init__(self, folder: Path, name: str) -> None:
        self.path, self._turn = folder / Path(name).name, threading.RLock()
        try:
            self._database = _connect(self.path)
        except sqlite3.Error as error:
            if not self.path.exists():
                raise DamagedIndex(f"{self.path} is missing") from None
            raise self._explained(error, "read") from None

    @classmethod
    def create(cls, folder: Path, name: str) -> "ChangeLog":
        (folder / name).open("xb").close()  # SQLite would choose a narrower mode.
        log = cls(folder, name)
        try:
            log._database.executescript(_TABLES)
        except sqlite3.Error as error:
            log.close()
            raise log._explained(error, "write to") from None
        return log

    def close(self) -> None:
        with self._turn:
            self._database.close()

    def __del__(self) -> None:
        with suppress(AttributeError):
            self._database.close()

    def backlog(self) -> Backlog:
        rows = self._read("SELECT * FROM backlog")
        if len(rows) != 1 or not all(isinstance(value, int | float) for value in rows[0]):
            raise self._damaged("its count of changes is lost")
        return Backlog(*rows[0])

    def count_if_free(self) -> int | None:
        """The number of changes, or None if to learn it would mean waiting."""
        if self._turn.acquire(blocking=False):
            try:
                with suppress(sqlite3.Error, IndexError, TypeError):
                    return int(
                        self._database.execute("SELECT changes FROM backlog").fetchall()[0][0]
                    )
            finally:
                self._turn.release()
        return None

    def read(self, start: int = 0, stop: int | None = None) -> list[Change]:
        """The changes from `start` up to `stop`, counted as in a slice."""
        stop = self._count() if stop is None else stop
        if start == stop:
            return []
        query = f"SELECT {_COLUMNS} FROM changes WHERE number > ? AND number <= ? ORDER BY number"
        rows = self._read(query, start, stop)
        if len(rows) != stop - start:
            raise self._damaged(f"it has {start + len(rows):,} changes instead of {stop:,}")
        return list(map(self._checked, rows))

    def _count(self) -> int:
        """A copy that was taken during a write can have more changes than it has counted."""
        rows = self._read(
            "SELECT changes, (SELECT coalesce(max(number), 0) FROM changes) FROM backlog"
        )
        if len(rows) != 1 or rows[0][0] != rows[0][1]:
            raise self._damaged("its count of changes is wrong")
        return int(rows[0][0])

    def is_retired(self) -> bool:
        """Whether another generation is taking, or has taken, the place of this log's."""
        return self._read("SELECT user_version FROM pragma_user_version") == [(_RETIRED,)]

    def set_retired(self, is_retired: bool) -> None:
        with self.locked():
            self._database.execute(f"PRAGMA user_version = {_RETIRED if is_retired else 0}")

    def last_change(self, id: str) -> Change | None:
        query = f"SELECT {_COLUMNS} FROM changes WHERE id = ? ORDER BY number DESC LIMIT 1"
        return next(map(self._checked, self._read(query, id)), None)

    def verify(self) -> list[Change]:
        """Check the whole log, and return all its changes."""
        if self._read("PRAGMA integrity_check(1)") != [("ok",)]:
            raise self._damaged("its tables do not fit together")
        [(changes, size, counted, counted_size)] = self._read(
            "SELECT (SELECT count(*) FROM changes), (SELECT total(length(line)) FROM changes), "
            "sum(changes), sum(bytes) FROM backlog"
        )
        if (changes, size) != (counted, counted_size):
            raise self._damaged("its count of changes is wrong")
        return self.read()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps other writers out. When the block ends, all it appended is on disk, or none."""
        with self._turn:
            try:
                self._patiently("BEGIN IMMEDIATE")
                yield
                self._patiently("COMMIT")
            except sqlite3.Error as error:
                raise self._explained(error, "write to") from None
            finally:
                with suppress(sqlite3.Error):  # The next reader will then roll it back.
                    self._database.rollback()

    def append(self, changes: Sequence[Change], growth: int) -> Backlog:
        """Call this within `locked`. It returns the new backlog."""
        old, size = self.backlog(), size_of(changes)
        since = old.since or (time.time() if changes else 0.0)
        self._database.executemany(
            f"INSERT INTO changes (number, {_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)",
            ((n, change.checksum(), *change) for n, change in enumerate(changes, old.changes + 1)),
        )
        new = Backlog(old.changes + len(changes), old.bytes + size, old.growth + growth, since)
        self._database.execute(
            "UPDATE backlog SET changes = ?, bytes = ?, growth = ?, since = ?", new
        )
        return new

    def _checked(self, row: tuple[Any, ...]) -> Change:
        with suppress(TypeError, ValueError):
            change = Change(*row[1:])
            if change.checksum() == row[0]:
                return change
        raise self._damaged("a change does not match its checksum")

    def _read(self, query: str, *values: Any) -> list[Any]:
        with self._turn:
            try:
                return self._patiently(query, *values)
            except UnicodeDecodeError:
                raise self._damaged("its description of its tables is no text") from None
            except sqlite3.Error as error:
                if not (_is_busy(error) or self._database.in_transaction):
                    with suppress(OSError, sqlite3.Error):
                        return self._read_a_copy(query, values)
                raise self._explained(error, "read") from None

    def _read_a_copy(self, query: str, values: Sequence[Any]) -> list[Any]:
        """A writer died halfway, and SQLite cannot undo that in a folder that is read-only."""
        journal = self.path.with_name(f"{self.path.name}{ROLLBACK_SUFFIX}")
        with ScratchFolder() as scratch:
            for file in (journal, self.path):
                shutil.copyfile(file, Path(scratch, file.name))
            with closing(_connect(Path(scratch, self.path.name))) as copy:
                return copy.execute(query, values).fetchall()

    def _patiently(self, query: str, *values: Any) -> list[Any]:
        deadline = time.monotonic() + _PATIENCE
        while True:
            try:
                if query.startswith("BEGIN"):  # This reads the file too, so it cannot come earlier.
                    self._database.execute("PRAGMA synchronous = EXTRA")
                return self._database.execute(query, values).fetchall()
            except sqlite3.OperationalError as error:
                if not _is_busy(error) or time.monotonic() > deadline:
                    raise
            time.sleep(_PAUSE)

    def _explained(self, error: sqlite3.Error, verb: str) -> CosieveError:
        name = getattr(error, "sqlite_errorname", None) or "SQLITE_CORRUPT"
        if _is_busy(error):
            return Unavailable(f"another process has kept {self.path} locked for {_PATIENCE:g} s")
        if name.startswith(
            ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR", "SQLITE_CONSTRAINT")
        ):
            return self._damaged(str(error))
        reasons = {
            "SQLITE_FULL": "the disk is full",
            "SQLITE_IOERR_WRITE": "the disk refused the data, and may be full",
            "SQLITE_READONLY": "it is read-only",
            "SQLITE_READONLY_DIRECTORY": "its folder is read-only",
        }
        kind = DiskFull if name in ("SQLITE_FULL", "SQLITE_IOERR_WRITE") else StorageError
        return kind(f"cannot {verb} {self.path}: {reasons.get(name, error)}")

    def _damaged(self, reason: str) -> DamagedIndex:
        return DamagedIndex(f"{self.path} is damaged: {reason}")


def _connect(path: Path) -> sqlite3.Connection:
    """SQLite opens the file for reading alone if it may not write to it."""
    uri = sqlite_uri(path.absolute(), "rw")
    database = sqlite3.connect(
        uri, timeout=0, isolation_level=None, check_same_thread=False, uri=True
    )
    database.execute("PRAGMA fullfsync = ON")  # For macOS.
    return database


def _is_busy(error: sqlite3.Error) -> bool:
    return (getattr(error, "sqlite_errorname", None) or "").startswith("SQLITE_BUSY")

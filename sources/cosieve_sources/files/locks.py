"""Read files without dropping the locks that the calling program holds on them.

POSIX ends all of a process's locks on a file when it closes any descriptor of that file. A program
that has an SQLite database open would then write to it unprotected, and could lose rows.
"""

import atexit
import os
import re
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from io import FileIO
from pathlib import Path

from cosieve_engine.descriptors import descriptor_of
from cosieve_engine.sqlite_uri import sqlite_uri

_COMPANION = re.compile(r"(.+)-(wal|shm|journal)")
_SMALLEST_PAGE = 512

Identity = tuple[int, int]
_parked: dict[int, FileIO] = {}
_parking = threading.Lock()


def is_database(path: Path) -> bool:
    """Asks SQLite, which puts off closing a file for as long as a connection has it locked."""
    size = path.stat().st_size
    if not size or size % _SMALLEST_PAGE:
        return False
    try:
        uri = sqlite_uri(path.resolve(), "ro")
        with closing(sqlite3.connect(uri, uri=True, timeout=0)) as database:
            database.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorname.startswith("SQLITE_BUSY")
    return True


def is_part_of_a_database(path: Path) -> bool:
    match = _COMPANION.fullmatch(path.name)
    return bool(
        match and path.with_name(match[1]).is_file() and is_database(path.with_name(match[1]))
    )


class Opener:
    """Leaves a file open for as long as the calling program has it open too."""

    def __init__(self) -> None:
        with _parking:
            files = dict(_open_files())
            self._held = {file for number, file in files.items() if number not in _parked}
            for number in [n for n in _parked if files.get(n) not in self._held]:
                _parked.pop(number).close()

    @contextmanager
    def open(self, path: Path) -> Iterator[FileIO]:
        status = path.stat()
        identity = status.st_dev, status.st_ino
        if identity not in self._held or not path.is_file() or descriptor_of(path) is not None:
            with FileIO(path) as file:
                yield file
            return
        file = _unpark(identity) or FileIO(path)
        try:
            yield file
        finally:
            with _parking:
                _parked[file.fileno()] = file


def _unpark(identity: Identity) -> FileIO | None:
    with _parking:
        for number in _parked:
            if _identity(number) == identity:
                _parked[number].seek(0)
                return _parked.pop(number)
    return None


def _identity(descriptor: int) -> Identity:
    status = os.fstat(descriptor)
    return status.st_dev, status.st_ino


def _open_files() -> Iterator[tuple[int, Identity]]:
    with suppress(OSError):  # Windows has no such folder, and no such rule.
        for entry in list(Path("/dev/fd").iterdir()):
            with suppress(OSError):
                yield int(entry.name), _identity(int(entry.name))


@atexit.register
def _close_parked() -> None:
    for file in _parked.values():
        file.close()

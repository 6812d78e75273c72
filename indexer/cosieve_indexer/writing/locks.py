"""One writer at a time. A second is refused, but waits for a merge, as those start unasked."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from cosieve_engine.errors import StorageError
from cosieve_engine.storage.layout import LOCK_NAME, MERGE_LOCK_NAME
from cosieve_indexer.writing.files import writing

_PAUSE = 0.05


class Busy(StorageError):
    pass


def acquired(folder: Path, shown: Path, waits_for_merge: bool) -> FileLock:
    lock, may_wait = FileLock(folder / LOCK_NAME, timeout=0), waits_for_merge
    while True:
        try:
            lock.acquire()
            return lock
        except Timeout:
            if not may_wait:
                raise Busy(
                    f"another process is writing to {shown}; try again when it has finished"
                ) from None
        # One more try in any case, as a merge may have ended just now.
        may_wait = _is_merging(folder)
        time.sleep(_PAUSE)


@contextmanager
def merging(folder: Path) -> Iterator[None]:
    """Waits for any other merge."""
    lock = FileLock(folder / MERGE_LOCK_NAME)
    with writing(folder):
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _is_merging(folder: Path) -> bool:
    if not (folder / MERGE_LOCK_NAME).exists():
        return False
    try:
        with FileLock(folder / MERGE_LOCK_NAME, timeout=0):
            return False
    except Timeout:
        return True

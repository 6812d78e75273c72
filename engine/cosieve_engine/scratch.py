"""Temporary files and folders that do not outlive their process for long, however it ends.

The process holds a lock on each, which the system drops even after SIGKILL. Whoever makes the next
one in the same folder deletes those that are no longer locked.
"""

import os
import re
import secrets
import shutil
import signal
import socket
import sys
import tempfile
import weakref
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

# Another machine that shares the folder may not see our locks, so each clears only its own.
_PREFIX = f"cosieve-{zlib.crc32(os.fsencode(socket.gethostname())):08x}-"
_OUR_NAME = re.compile(rf"\.?{_PREFIX}[0-9a-f]{{12}}")


class Scratch:
    """It is deleted by `remove`, at the end of a `with`, or else when this object goes."""

    def __init__(self, create: Callable[[Path], object], parent: Path | None = None) -> None:
        """Without a `parent`, it lies in the system's temporary folder. Otherwise it is hidden."""
        folder = (parent or Path(tempfile.gettempdir())).absolute()
        clear_leftovers(folder)
        while True:
            self.path = folder / f"{'.' if parent else ''}{_PREFIX}{secrets.token_hex(6)}"
            create(self.path)
            lock = _locked(self.path, waits=True)
            if self.path.exists():  # Or it was taken for a leftover before we had the lock.
                break
        self.remove = weakref.finalize(self, _release, self.path, lock, os.getpid())

    def __enter__(self) -> Path:
        return self.path

    def __exit__(self, *error: object) -> None:
        self.remove()


class ScratchFolder(Scratch):
    def __init__(self, parent: Path | None = None, mode: int = 0o700) -> None:
        super().__init__(lambda path: path.mkdir(mode), parent)

    @classmethod
    def for_cluster(cls, address: str | None) -> "ScratchFolder":
        """One that the workers can see. Other machines share the working directory at most."""
        return cls() if address in (None, "local") else cls(Path.cwd(), 0o750)


def exit_on_signals() -> None:
    """Make a program clear up, as for Ctrl-C, when it is stopped or its terminal closes."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Under nohup the signal is ignored, and should stay so.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda number, _: sys.exit(128 + number))


def clear_leftovers(folder: Path) -> None:
    with suppress(OSError):
        for name in filter(_OUR_NAME.fullmatch, os.listdir(folder)):  # noqa: PTH208
            if (lock := _locked(folder / name, waits=False)) is not None:
                _release(folder / name, lock, os.getpid())


def _locked(path: Path, waits: bool) -> int | None:
    """The descriptor that holds the lock. None if another has it, or the system has no locks."""
    if sys.platform == "win32":
        return None
    descriptor = None
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))
    except OSError:
        if descriptor is not None:
            os.close(descriptor)
        return None
    return descriptor


def _release(path: Path, lock: int | None, owner: int) -> None:
    if os.getpid() == owner:  # A process that was forked from the owner leaves it alone.
        with suppress(OSError):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink()
    if lock is not None:
        os.close(lock)

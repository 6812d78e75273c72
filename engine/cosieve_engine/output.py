"""Write a user's file or folder whole or not at all."""

import errno
import io
import mmap
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, BinaryIO

from cosieve_engine.descriptors import descriptor_of
from cosieve_engine.errors import CosieveError
from cosieve_engine.scratch import Scratch, ScratchFolder, clear_leftovers
from cosieve_engine.storage.layout import is_index
from cosieve_engine.syncing import sync_file, sync_folder

STANDARD_OUTPUT = Path("-")
_PAGE = 4 << 20


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A descriptor, a pipe or a device cannot be replaced, and is written to as it is."""
    with _explained(path):
        if (descriptor := _descriptor(path)) is not None:
            sys.stdout.flush()
            # To open its path would start a file anew, even one that the shell opened to append.
            with os.fdopen(os.dup(descriptor), "wb") as file:
                yield file
        elif path.exists() and not path.is_file():
            with path.open("wb") as file:
                yield file
        else:
            check_writable(path)
            with _beside(path.resolve()) as file:
                yield file


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """Gives a hidden folder to write into. Its content then moves to a new or empty `folder`."""
    with _explained(folder):
        target = folder.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        # One that exists stays itself: it may be a mount point, or somebody's working directory.
        is_new = not target.exists()
        with ScratchFolder(target.parent if is_new else target, 0o777) as staged:
            yield staged
            for inner, _, _ in os.walk(staged):
                sync_folder(Path(inner))
            if is_new:
                staged.rename(target)
            else:
                _move_content(staged, target)
        with suppress(PermissionError):
            sync_folder(target.parent if is_new else target)


def write_past_the_cache(pieces: Iterable[memoryview], file: IO[bytes]) -> None:
    """For much that is synced afterwards anyway. To fill the system's cache first takes longer."""
    page, size = memoryview(mmap.mmap(-1, _PAGE)), 0  # Such writes must be aligned in memory too.
    for piece in pieces:
        while len(piece) >= (room := _PAGE - size):
            page[size:], piece, size = piece[:room], piece[room:], 0
            file.write(page[_written_directly(page, file) :])
        page[size : size + len(piece)], size = piece, size + len(piece)
    file.write(page[:size])


def _written_directly(page: memoryview, file: IO[bytes]) -> int:
    """0 where that cannot be done. The ordinary write then reports whatever is wrong."""
    if sys.platform == "linux" and type(file) is io.BufferedWriter and file.seekable():
        import fcntl

        file.flush()
        flags = fcntl.fcntl(file, fcntl.F_GETFL)
        try:
            with suppress(OSError):
                fcntl.fcntl(file, fcntl.F_SETFL, flags | os.O_DIRECT)
                return file.raw.write(page) or 0
        finally:
            fcntl.fcntl(file, fcntl.F_SETFL, flags)
    return 0


def is_new_or_empty(folder: Path) -> bool:
    clear_leftovers(folder)
    return not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))


def is_replaced(path: Path) -> bool:
    """Whether writing to this path would take the place of a file."""
    return _descriptor(path) is None and path.is_file()


def check_writable(path: Path) -> None:
    """Raise the error that `replacing` would, so that a caller can learn of it before its work."""
    target, problem = path.resolve(), 0
    if target.is_dir():
        problem = errno.EISDIR
    elif _descriptor(path) is not None or (path.exists() and not path.is_file()):
        return
    elif not target.parent.is_dir():
        problem = errno.ENOENT
    elif is_index(target.parent):
        raise CosieveError(f"{path} would lie inside an index; choose another folder")
    elif not all(os.access(p, os.W_OK) for p in (target, target.parent) if p.exists()):
        problem = errno.EACCES  # A rename would replace even a file that is read-only.
    if problem:
        raise CosieveError(f"cannot write {path}: {os.strerror(problem)}")


def _descriptor(path: Path) -> int | None:
    return 1 if path == STANDARD_OUTPUT else descriptor_of(path)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise CosieveError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def _beside(target: Path) -> Iterator[BinaryIO]:
    """Write a new file next to the target, which then takes its name, mode and owner."""
    old = target.stat() if target.exists() else None
    mode = 0o600 if old else 0o666  # Private until it has the old file's own mode.
    with Scratch(lambda path: path.touch(mode, exist_ok=False), target.parent) as partial:
        with partial.open("wb") as file:
            if old:
                _take_over(partial, target, old)
            yield file
            file.flush()
            sync_file(file.fileno())
        partial.replace(target)
    with suppress(PermissionError):  # A folder may let us write and not read.
        sync_folder(target.parent)


def _move_content(source: Path, target: Path) -> None:
    """If this is interrupted, what has been moved goes back."""
    names = [entry.name for entry in source.iterdir()]
    try:
        for name in names:
            (source / name).rename(target / name)
    except BaseException:
        for name in names:
            if not (source / name).exists():
                (target / name).rename(source / name)
        raise


def _take_over(new: Path, old: Path, status: os.stat_result) -> None:
    """Give the new file the old one's mode and owner, as far as that is permitted here."""
    for owner in (status.st_uid, -1) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(new, owner, status.st_gid)
            break
    with suppress(OSError, AttributeError):  # Linux keeps access lists among these.
        for name in os.listxattr(old):
            os.setxattr(new, name, os.getxattr(old, name))
    with suppress(OSError):
        new.chmod(stat.S_IMODE(status.st_mode))

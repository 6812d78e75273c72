"""Write the files of an index: first under a scratch name, then under that of their content."""

import hashlib
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.lookup import Lookup
from cosieve_engine.compiled.strings import Strings
from cosieve_engine.errors import failed_write
from cosieve_engine.storage.files import LENGTH_TYPES, MappedFile
from cosieve_engine.storage.manifest import Manifest, StoredFile
from cosieve_engine.syncing import sync_file

_ALIGNMENT = 64
_MOST_SUMMED = 1 << 20  # A reader adds lengths up when it opens the index, and keeps the sums.
_TRIES_ON_WINDOWS = 100
# Linux caches a file in huge pages if it is written in such pieces, and searches then miss the
# address cache far less often.
_HUGE_PAGE = 2 << 20


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise failed_write(error, f"cannot write to {folder}") from None


class FileWriter:
    """Appends bytes or named arrays. A `kind` of None makes a scratch file, which is not synced."""

    def __init__(self, folder: Path, kind: str | None) -> None:
        self._folder, self._kind = folder, kind
        self.path = folder / f"scratch-{secrets.token_hex(12)}.cosieve"
        with writing(folder):
            self._file = self.path.open("xb", buffering=0)
        self._digest = hashlib.sha256()
        self._arrays: dict[str, tuple[str, int, int]] = {}
        self._pending = bytearray()
        self.size = 0

    def write(self, content: bytes | memoryview) -> None:
        if self._kind:
            self._digest.update(content)
        self.size += len(content)
        rest = memoryview(content)
        while len(rest) >= (room := _HUGE_PAGE - (self.size - len(rest)) % _HUGE_PAGE):
            self._pending += rest[:room]
            rest = rest[room:]
            self._flush()
        self._pending += rest

    def _flush(self) -> None:
        with writing(self._folder):
            while self._pending:
                del self._pending[: os.write(self._file.fileno(), self._pending)]

    def array(self, name: str, array: NDArray[Any]) -> None:
        """Start an array, or extend the one that was written last."""
        if name not in self._arrays:
            self.write(bytes(-self.size % _ALIGNMENT))
        _, offset, length = self._arrays.get(name, ("", self.size, 0))
        self._arrays[name] = (array.dtype.str, offset, length + array.size)
        self.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)

    def starts(self, name: str, starts: I64) -> None:
        """As the runs' lengths, which take a byte or two each, unless there are very many."""
        lengths = np.diff(starts)
        fitting = [t for t in LENGTH_TYPES if lengths.max(initial=0) <= np.iinfo(t).max]
        if self._kind and fitting and len(lengths) <= _MOST_SUMMED:
            self.array(f"{name}.lengths", lengths.astype(fitting[0]))
        else:
            self.array(name, starts)

    def strings(self, name: str, strings: Strings) -> None:
        self.array(f"{name}.data", strings.data[strings.starts[0] : strings.starts[-1]])
        self.starts(f"{name}.starts", strings.starts - strings.starts[0])

    def lookup(self, name: str, lookup: Lookup) -> None:
        self.strings(name, lookup.strings)
        self.array(f"{name}.buckets", lookup.buckets)

    def finish(self, name: str | None = None) -> StoredFile:
        checksum = self._digest.hexdigest()
        self._flush()
        with writing(self._folder):
            if self._kind:
                sync_file(self._file.fileno())
            self._file.close()
            if self._kind:
                target = self._folder / (name or f"{self._kind}-{checksum[:24]}.cosieve")
                # A reader may have the same file mapped. Windows would refuse to replace it, and
                # a reader over NFS would lose it.
                if name or not has_checksum(target, checksum):
                    _replace(self.path, target)
                self.path = target
        return StoredFile(name=self.path.name, size=self.size, sha256=checksum, arrays=self._arrays)

    def written_so_far(self) -> MappedFile:
        self._flush()
        entry = StoredFile(name=self.path.name, size=self.size, sha256="", arrays=self._arrays)
        return MappedFile(self._folder, entry)

    def abandon(self) -> None:
        with suppress(OSError):
            self._file.close()


def has_checksum(path: Path, checksum: str) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == checksum
    return False


def _replace(source: Path, target: Path) -> None:
    """Windows refuses for the moment in which a reader has the manifest open."""
    for _ in range(_TRIES_ON_WINDOWS if os.name == "nt" else 0):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.05)
    source.replace(target)


class Folder:
    """Hands out the new files of one write."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest: Manifest | None = None
        """Set as the write begins to commit."""
        self._writers: list[FileWriter] = []

    def create(self, kind: str | None) -> FileWriter:
        writer = FileWriter(self.path, kind)
        self._writers.append(writer)
        return writer

    def scratch(self) -> FileWriter:
        return self.create(None)

    def open(self, entry: StoredFile) -> MappedFile:
        return MappedFile(self.path, entry)

    def close(self) -> None:
        for writer in self._writers:
            writer.abandon()

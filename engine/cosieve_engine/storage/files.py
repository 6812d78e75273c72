"""Map a stored file into memory and find its arrays."""

import contextlib
import errno
import hashlib
import mmap
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from cosieve_engine.compiled.jit import I64, frozen
from cosieve_engine.compiled.lookup import Lookup
from cosieve_engine.compiled.strings import Strings, starts_of
from cosieve_engine.errors import DamagedIndex, StorageError
from cosieve_engine.storage.manifest import StoredFile

# A mapping holds a file descriptor, so small files are read instead.
_SMALLEST_MAPPED = 1 << 20
LENGTH_TYPES = np.uint8, np.uint16, np.uint32


class MappedFile:
    """Stays readable after a writer has removed the file."""

    def __init__(self, folder: Path, entry: StoredFile) -> None:
        self.entry = entry
        self.path = folder / Path(entry.name).name
        try:
            try:
                self.content = self._read()
            except OSError as error:
                if error.errno != errno.EMFILE or not _allow_more_files():
                    raise
                self.content = self._read()
        except FileNotFoundError:
            raise DamagedIndex(f"{self.path} is missing") from None
        except OSError as error:
            raise StorageError(f"cannot read {self.path}: {error.strerror}") from None

    def _read(self) -> mmap.mmap | bytes:
        with self.path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size != self.entry.size:
                raise self.damaged(f"it has {size:,} bytes instead of {self.entry.size:,}")
            if size < _SMALLEST_MAPPED:
                return file.read()
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)

    def damaged(self, reason: str) -> DamagedIndex:
        return DamagedIndex(f"{self.path} is damaged: {reason}")

    def array(self, name: str, dtype: DTypeLike, length: int | None = None) -> NDArray[Any]:
        stored_type, offset, count = self.entry.arrays.get(name, ("", 0, 0))
        expected = np.dtype(dtype)
        fits = 0 <= offset <= offset + count * expected.itemsize <= self.entry.size
        if stored_type != expected.str or length not in (None, count) or not fits:
            raise self.damaged(f"the manifest describes its array {name} wrongly")
        return np.frombuffer(self.content, expected, count, offset)

    def starts(self, name: str, size: int | None) -> I64:
        """Where each of `size` runs starts, and the last ends. The file may hold their lengths."""
        if f"{name}.lengths" not in self.entry.arrays:
            return self.array(name, np.int64, None if size is None else size + 1)
        stored_type = self.entry.arrays[f"{name}.lengths"][0]
        dtype = next((t for t in LENGTH_TYPES if np.dtype(t).str == stored_type), np.uint8)
        return frozen(starts_of(self.array(f"{name}.lengths", dtype, size)))

    def strings(self, name: str, size: int | None = None) -> Strings:
        return Strings(self.array(f"{name}.data", np.uint8), self.starts(f"{name}.starts", size))

    def lookup(self, name: str, size: int | None = None) -> Lookup:
        return Lookup(self.strings(name, size), self.array(f"{name}.buckets", np.uint32))

    def check_size(self) -> None:
        """To read a mapped file that something has cut short would kill the process."""
        if isinstance(self.content, mmap.mmap) and self.content.size() < self.entry.size:
            raise self.damaged("it was cut short while it was open")

    def verify(self) -> None:
        self.check_size()
        if hashlib.sha256(self.content).hexdigest() != self.entry.sha256:
            raise self.damaged("its checksum does not match")

    def prefer_huge_pages(self) -> None:
        """For files that a search reads at random. Takes effect as they are read from disk."""
        self._advise("MADV_HUGEPAGE")

    def avoid_huge_pages(self) -> None:
        """So that a read at random maps some kilobytes, not two megabytes."""
        self._advise("MADV_NOHUGEPAGE")

    def release(self) -> None:
        """Drop the pages from this process's memory. They are mapped again on the next read."""
        self._advise("MADV_DONTNEED")

    def _advise(self, advice: str) -> None:
        if isinstance(self.content, mmap.mmap) and hasattr(mmap, advice):
            with contextlib.suppress(OSError):
                self.content.madvise(getattr(mmap, advice))


def _allow_more_files() -> bool:
    """An index of many shards needs more descriptors than a process starts with."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 2 * soft if hard == resource.RLIM_INFINITY else min(2 * soft, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
        return wanted > soft
    return False

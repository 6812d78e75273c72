"""Compression and archives, with a bound on how far they may expand."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

import zstandard

from cosieve_engine.errors import InputError
from cosieve_sources import limits
from cosieve_sources.files.paths import EXCLUDED, is_excluded, reason_to_skip
from cosieve_sources.journal import Journal

_BUFFER = 1 << 16
_LONGEST_WINDOW = 1 << 31  # Of `zstd --long=31`.


class Counted(io.RawIOBase):
    """Fills every read, so that `peek` sees a whole buffer even of a pipe, and reports its size."""

    def __init__(self, stream: Any, on_read: Callable[[int], None]) -> None:
        self._stream, self._on_read = stream, on_read

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = self._stream.readinto(buffer) if type(self._stream) is io.BufferedReader else 0
        while size < len(buffer) and (data := self._stream.read(len(buffer) - size)):
            buffer[size : size + len(data)] = data
            size += len(data)
        self._on_read(size)
        return size


def buffered(stream: Any, on_read: Callable[[int], None] = lambda size: None) -> io.BufferedReader:
    return io.BufferedReader(Counted(stream, on_read), _BUFFER)


class Expansion:
    """Counts all that one file unpacks to, at every level."""

    def __init__(self, name: str, packed: int = 0) -> None:
        self._name, self.packed, self._unpacked = name, packed, 0

    def add(self, size: int) -> None:
        self._unpacked += size
        if self._unpacked > limits.FREE_EXPANSION + limits.GREATEST_EXPANSION * self.packed:
            raise InputError(
                f"{self._name}: it unpacks to more than {limits.GREATEST_EXPANSION} times its "
                "size; if that is right, unpack it first"
            )


def _new_frame() -> "zstandard.ZstdDecompressionObj":
    return zstandard.ZstdDecompressor(max_window_size=_LONGEST_WINDOW).decompressobj()


class _Zstandard:
    """The library's own reader takes a file that was cut short for a whole one."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._frame = stream, _new_frame()
        self._ready = io.BytesIO()

    def read(self, size: int) -> bytes:
        while not (data := self._ready.read(size)):
            # Small pieces, since one cannot ask for less than all that a piece unpacks to.
            packed = self._frame.unused_data or self._stream.read(2048)
            if not packed and self._frame.eof:
                break
            if not packed:
                raise EOFError("the compressed data ends too early")
            if self._frame.eof:
                self._frame = _new_frame()
            self._ready = io.BytesIO(self._frame.decompress(packed))
        return data


def decompressor(head: bytes) -> Callable[[Any], Any] | None:
    if head.startswith(b"\x1f\x8b\x08"):
        return gzip.open
    if head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return bz2.open
    if head.startswith(b"\xfd7zXZ\x00"):
        return lzma.open
    is_skippable_frame = head[1:4] == b"\x2a\x4d\x18"
    return _Zstandard if head.startswith(b"\x28\xb5\x2f\xfd") or is_skippable_frame else None


def check_zip(path: Path, name: str) -> None:
    """For a document that is a zip inside. `zipfile` never reads past the sizes stated."""
    with zipfile.ZipFile(path) as archive:
        Expansion(name, path.stat().st_size).add(sum(m.file_size for m in archive.infolist()))


def zip_members(
    archive: zipfile.ZipFile, journal: Journal, exclude: list[str]
) -> Iterator[tuple[str, IO[bytes]]]:
    members = sorted((m for m in archive.infolist() if not m.is_dir()), key=lambda m: m.filename)
    folders: dict[PurePosixPath, list[str]] = defaultdict(list)
    for member in members:
        path = PurePosixPath(member.filename)
        folders[path.parent].append(path.name)
        if path.parent.name in ("cur", "new"):  # Which mark the folder above as a Maildir.
            folders[path.parent.parent].append(path.parent.name)
    for member in members:
        reason = _reason_to_skip(member.filename, folders.__getitem__, exclude)
        if reason or member.flag_bits & 1:
            journal.skip(reason or "encrypted")
            continue
        with archive.open(member) as stream:
            yield str(PurePosixPath(member.filename)), stream


def tar_members(
    stream: IO[bytes], name: str, journal: Journal, exclude: list[str]
) -> Iterator[tuple[str, IO[bytes]]]:
    # A stream does not show what comes later, so assume the neighbours that would matter.
    assumed = ["corpus.jsonl", *(["reut2-"] if "reuters21578" in name else [])]
    with tarfile.open(fileobj=stream, mode="r|") as archive:
        while member := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]
            if member.isdir():
                continue
            reason = _reason_to_skip(member.name, lambda folder: assumed, exclude)
            content = archive.extractfile(member) if member.isfile() else None
            if reason or content is None:
                journal.skip(reason or "not a regular file")
            else:
                yield str(PurePosixPath(member.name)), content


def _reason_to_skip(
    member: str, names_in: Callable[[PurePosixPath], list[str]], exclude: list[str]
) -> str | None:
    path = PurePosixPath(member)
    if is_excluded(path, exclude):
        return EXCLUDED
    parts = (part for part in (path, *path.parents) if part.name not in ("", ".."))
    return next(filter(None, (reason_to_skip(p.name, names_in(p.parent)) for p in parts)), None)

"""Stamps tell whether a file has changed since it was read: for `sync`, and before a copy."""

import hashlib
import json
import os
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from cosieve_engine.errors import InputError

Stamp = list[int] | None
"""A file's size and time of change. None if it must be read again in any case."""

_COARSEST_CLOCK = 2  # Seconds, on FAT.


class OpenedFile(NamedTuple):
    """A file on disk, as it was when it was read."""

    name: str
    given: Path
    """The path as it was typed, or as it was found in a folder."""
    is_named: bool
    path: Path
    """The same file, whatever the working directory is later."""
    stamp: tuple[int, ...] | None
    """None for a pipe, which cannot be read again."""

    def check_unchanged(self) -> None:
        if self.stamp is None:
            raise InputError(f"{self.name} cannot be read a second time; save it to a file first")
        if strict_stamp_of(self.path) != self.stamp:
            raise InputError(
                f"{self.name} has changed since it was read, so its rows may have moved; "
                "nothing was written, so run the job again"
            )


class SourceRecord(NamedTuple):
    """One file, folder or pattern, as it was typed in the folder `base`."""

    given: str
    base: str
    stamps: dict[str, Stamp]
    """Each file's stamp, under the `key_of` its name."""
    mounts: list[str]
    """Mount points and links on the way to those files. They may go empty without an error."""


class RemovedRow(NamedTuple):
    """A source's row whose document was removed. Only digests, so an erasure may keep it."""

    file: str
    """The `key_of` its file, if that is known."""
    digest: str
    content: str
    """Where the id is only the row's number: a digest that leaves the id out."""


@dataclass
class Sources:
    options: dict[str, Any]
    records: list[SourceRecord]
    removed: dict[str, RemovedRow] = field(default_factory=dict)
    """The rows whose documents were removed, each under the `key_of` its id."""
    broken: set[str] = field(default_factory=set, compare=False)
    """The keys of the files that have just given an error."""

    def encode(self) -> bytes:
        records = [record._asdict() for record in self.records]
        removed = {"removed": self.removed} if self.removed else {}
        return json.dumps({"options": self.options, "sources": records} | removed).encode()

    @classmethod
    def decode(cls, content: bytes) -> "Sources":
        stored = json.loads(content)
        records = [SourceRecord(**record) for record in stored["sources"]]
        removed = {key: RemovedRow(*row) for key, row in stored.get("removed", {}).items()}
        return cls(stored["options"], records, removed)

    def read_again(self, name: str) -> None:
        key = key_of(name)
        self.broken.add(key)
        for record in self.records:
            if key in record.stamps:
                record.stamps[key] = None


def key_of(name: str) -> str:
    """Not the name itself, which may be the id of a document that is to be erased."""
    return hashlib.sha256(name.encode()).hexdigest()[:20]


def stamp_of(path: Path) -> Stamp:
    """It stays the same for a copy of the file that keeps its time, as on another mount."""
    statuses = _statuses(path)
    for status in statuses:
        # With whole seconds, a change that follows at once would get the same time.
        if not status.st_mtime_ns % 10**9 and abs(time.time() - status.st_mtime) < _COARSEST_CLOCK:
            return None
    return _sizes_and_times(statuses) or None


def strict_stamp_of(path: Path) -> tuple[int, ...]:
    """It also tells of an edit after which the size is the same and the time was set back."""
    statuses = _statuses(path)
    identity = (statuses[0].st_ino, statuses[0].st_ctime_ns) if statuses else ()
    return *identity, *_sizes_and_times(statuses)


def _statuses(path: Path) -> list[os.stat_result]:
    """Of the file, and of the log that SQLite keeps beside a database, where new rows go first."""
    statuses = []
    with suppress(OSError):
        statuses.append(path.stat())
        if (log := os.stat(f"{path}-wal")).st_size:  # noqa: PTH116
            statuses.append(log)
    return statuses


def _sizes_and_times(statuses: list[os.stat_result]) -> list[int]:
    return [figure for status in statuses for figure in (status.st_size, status.st_mtime_ns)]


def mounts_above(files: list[Path], base: Path) -> list[str]:
    folders = {
        folder for parent in {f.parent for f in files} for folder in (parent, *parent.parents)
    }
    return sorted(str(f) for f in folders if (base / f).is_symlink() or os.path.ismount(base / f))

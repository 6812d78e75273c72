"""The record of which files a build read, by which `sync` tells what has changed."""

import hashlib
import json
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

Stamp = list[int] | None
"""A file's size and time of change. None if it must be read again in any case."""

_COARSEST_CLOCK = 2  # Seconds, on FAT.


class SourceRecord(NamedTuple):
    """One file, folder or pattern, as it was typed in the folder `base`."""

    given: str
    base: str
    stamps: dict[str, Stamp]
    """By `key_of` each file."""
    mounts: list[str]
    """Mount points and links on the way to those files. They may go empty without an error."""


@dataclass
class Sources:
    options: dict[str, Any]
    records: list[SourceRecord]
    broken: set[str] = field(default_factory=set, compare=False)
    """The keys of the files that have just given an error."""

    def encode(self) -> bytes:
        records = [record._asdict() for record in self.records]
        return json.dumps({"options": self.options, "sources": records}).encode()

    @classmethod
    def decode(cls, content: bytes) -> "Sources":
        stored = json.loads(content)
        return cls(stored["options"], [SourceRecord(**record) for record in stored["sources"]])

    def read_again(self, name: str) -> None:
        key = key_of(name)
        self.broken.add(key)
        for record in self.records:
            if key in record.stamps:
                record.stamps[key] = None

    def read_again_at(self, place: str) -> None:
        """A place is a file's name, perhaps followed by a line, a sheet or an archive's member."""
        for name in names_in_place(place):
            if any(key_of(name) in record.stamps for record in self.records):
                self.read_again(name)
                return


def names_in_place(place: str) -> Iterator[str]:
    """Those that its file may have, the longest first."""
    return (place[:end] for end in range(len(place), 0, -1) if place[end : end + 1] in ":/,")


def key_of(name: str) -> str:
    """Not the name itself, which may be the id of a document that is to be erased."""
    return hashlib.sha256(name.encode()).hexdigest()[:20]


def stamp_of(path: Path) -> Stamp:
    """It covers the log that SQLite keeps beside a database, where new rows go first."""
    try:
        statuses = [path.stat()]
    except OSError:
        return None
    with suppress(OSError):
        if (log := os.stat(f"{path}-wal")).st_size:  # noqa: PTH116
            statuses.append(log)
    for status in statuses:
        # With whole seconds, a change that follows at once would get the same time.
        if not status.st_mtime_ns % 10**9 and abs(time.time() - status.st_mtime) < _COARSEST_CLOCK:
            return None
    return [figure for status in statuses for figure in (status.st_size, status.st_mtime_ns)]


def mounts_above(files: list[Path], base: Path) -> list[str]:
    folders = {
        folder for parent in {f.parent for f in files} for folder in (parent, *parent.parents)
    }
    return sorted(str(f) for f in folders if (base / f).is_symlink() or os.path.ismount(base / f))

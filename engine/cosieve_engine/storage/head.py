"""The newest generation of an index, together with the log in which its changes wait."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from cosieve_engine.errors import DamagedIndex
from cosieve_engine.storage.changes import Change, ChangeLog
from cosieve_engine.storage.generation import Generation
from cosieve_engine.storage.layout import manifest_stamp
from cosieve_engine.storage.manifest import read_manifest

Result = TypeVar("Result")


class Head(NamedTuple):
    """Readers and writers alike hold one, until it `is_replaced`."""

    generation: Generation
    log: ChangeLog | None
    stamp: tuple[int, ...]
    """The manifest's stamp, taken before it was read."""

    @classmethod
    def open(cls, folder: Path) -> "Head":
        return cls.open_and_read(folder, lambda head: None)[0]

    @classmethod
    def open_and_read(cls, folder: Path, read: Callable[["Head"], Result]) -> tuple["Head", Result]:
        """Starts again with the next generation if this one goes before `read` is done."""
        while True:
            stamp, generation = manifest_stamp(folder), Generation.open(folder)
            name = generation.manifest.changes
            try:
                log = ChangeLog(generation.absolute_folder, name) if name else None
                head = cls(generation, log, stamp)
                return head, read(head)
            except DamagedIndex:
                if read_manifest(folder) == generation.manifest:  # Or a merge took the log away.
                    raise

    def is_replaced(self) -> bool:
        """Over NFS, `stat` can lag by a minute, so a retired log is a second sign."""
        folder = self.generation.absolute_folder
        if manifest_stamp(folder) != self.stamp:
            return True
        is_retired = self.log is not None and self.log.is_retired()
        return is_retired and read_manifest(folder) != self.generation.manifest

    def verified_changes(self) -> list[Change]:
        """For a copy or a merge, whose new checksums would vouch for any damage."""
        return self.log.verify() if self.log else []

    def changes(self, start: int = 0, stop: int | None = None) -> list[Change]:
        return self.log.read(start, stop) if self.log else []

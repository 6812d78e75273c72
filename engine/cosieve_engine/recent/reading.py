"""Open a generation together with its waiting changes."""

from pathlib import Path

from cosieve_engine.errors import DamagedIndex
from cosieve_engine.recent.overlay import Overlay
from cosieve_engine.storage.changes import ChangeLog
from cosieve_engine.storage.manifest import read_manifest
from cosieve_engine.storage.snapshot import Snapshot


def open_log(generation: Snapshot) -> ChangeLog | None:
    name = generation.manifest.changes
    return ChangeLog(generation.absolute_folder, name) if name else None


def open_current(folder: Path) -> tuple[Overlay, ChangeLog | None]:
    """The index as it is now, and where its next changes will be."""
    while True:
        generation = Snapshot.open(folder)
        try:
            log = open_log(generation)
            return caught_up(Overlay.over(generation), log), log
        except DamagedIndex:
            if read_manifest(folder) == generation.manifest:  # Or a merge took the file away.
                raise


def caught_up(overlay: Overlay, log: ChangeLog | None, count: int | None = None) -> Overlay:
    """With all changes, or with the first `count`."""
    with overlay.generation:
        return overlay.extended(log.read(overlay.changes_seen, count)) if log else overlay

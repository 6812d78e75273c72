"""Open an index for searching, here or on a cluster."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cosieve_engine.errors import StorageError
from cosieve_engine.recent.overlay import Overlay
from cosieve_engine.recent.reading import caught_up, open_current
from cosieve_engine.search.engine import Engine
from cosieve_engine.storage.changes import ChangeLog
from cosieve_engine.storage.layout import manifest_stamp


class Opened(NamedTuple):
    engine: Engine
    overlay: Overlay
    log: ChangeLog | None
    stamp: tuple[int, ...]
    """Of the manifest, from before it was read."""

    @classmethod
    def at(cls, folder: Path, cluster: str | None = None) -> "Opened":
        stamp, (overlay, log) = manifest_stamp(folder), open_current(folder)
        if cluster is None:
            return cls(Engine(overlay.snapshot), overlay, log, stamp)
        from cosieve_engine.cluster.engine import ClusterEngine

        return cls(ClusterEngine(overlay.snapshot, cluster), overlay, log, stamp)

    def with_new_changes(self) -> "Opened":
        """Apply the log's changes that this state has not seen. Only `latest` notices a merge."""
        overlay = caught_up(self.overlay, self.log)
        if overlay is self.overlay:
            return self
        return self._replace(engine=self.engine.with_snapshot(overlay.snapshot), overlay=overlay)

    def latest(self, cluster: str | None) -> "Opened":
        """With every write that has been answered so far."""
        folder = self.overlay.generation.absolute_folder
        with suppress(StorageError):  # A merge may have taken the log away.
            newer = self.with_new_changes()
            if manifest_stamp(folder) == self.stamp:
                return newer
        return Opened.at(folder, cluster)

    def verify(self) -> None:
        self.engine.verify()
        if self.log:
            self.log.verify()


def open_engine(folder: Path, cluster: str | None = None) -> Engine:
    return Opened.at(folder, cluster).engine

"""The generations that a worker keeps open."""

import threading
import time
from pathlib import Path
from typing import NamedTuple

from cosieve_engine.cluster.worker import own_name
from cosieve_engine.errors import DamagedIndex, StorageError, Unavailable
from cosieve_engine.recent.overlay import Overlay
from cosieve_engine.recent.reading import caught_up, open_log
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.warming import warm
from cosieve_engine.storage.snapshot import Snapshot

_ALWAYS_KEPT = 2
_IDLE_SECONDS = 120  # An open generation holds its disk space, even once its files are deleted.
_STATES_KEPT = 8  # Each worker of a service may have seen another number of the waiting changes.


class Generation(NamedTuple):
    folder: Path
    checksum: str
    changes: int
    """How many of its waiting changes count."""

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Generation":
        return cls(snapshot.absolute_folder, snapshot.manifest.checksum(), snapshot.backlog.changes)


class _States:
    """Of one generation, by their numbers of changes."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._log, self.last_used = open_log(snapshot), 0.0
        self._kept = {0: (Overlay.over(snapshot), Engine(snapshot))}
        warm(self._kept[0][1])

    def engine(self, changes: int) -> Engine:
        if changes not in self._kept:
            overlay, engine = self._kept[max(count for count in self._kept if count < changes)]
            overlay = caught_up(overlay, self._log, changes)
            self._kept[changes] = overlay, engine.with_snapshot(overlay.snapshot)
            for old in list(self._kept)[1:-_STATES_KEPT]:
                del self._kept[old]
        return self._kept[changes][1]


_open: dict[tuple[Path, str], _States] = {}
_lock = threading.Lock()


def engine_of(generation: Generation) -> Engine:
    with _lock:
        if generation[:2] not in _open:
            _open[generation[:2]] = _States(_snapshot(generation))
        states = _open[generation[:2]]
        states.last_used = time.monotonic()
        for old in sorted(_open, key=lambda key: _open[key].last_used)[:-_ALWAYS_KEPT]:
            if states.last_used - _open[old].last_used > _IDLE_SECONDS:
                del _open[old]
        return states.engine(generation.changes)


def _snapshot(generation: Generation) -> Snapshot:
    try:
        snapshot = Snapshot.open(generation.folder)
    except StorageError as error:
        hint = "" if isinstance(error, DamagedIndex) else "; all must share it, under the same path"
        reason = str(error).partition("; `")[0]
        raise Unavailable(f"{own_name()} cannot see the index: {reason}{hint}") from None
    if snapshot.manifest.checksum() != generation.checksum:
        raise Unavailable(
            f"{own_name()} finds another generation in {generation.folder}; try again"
        )
    return snapshot

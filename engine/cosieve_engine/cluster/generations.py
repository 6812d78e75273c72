"""The generations that a worker keeps open."""

import threading
import time
from pathlib import Path
from typing import NamedTuple

from cosieve_engine.cluster.worker import worker_name
from cosieve_engine.errors import DamagedIndex, StorageError, Unavailable
from cosieve_engine.live.following import Follower
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.warming import warm
from cosieve_engine.storage.snapshot import Snapshot

_ALWAYS_KEPT = 2
_IDLE_SECONDS = 120  # An open generation holds its disk space, even once its files are deleted.


class StateName(NamedTuple):
    """How a client tells the workers which state of an index it means."""

    folder: Path
    checksum: str
    changes: int
    """How many of its waiting changes count."""

    @classmethod
    def of(cls, snapshot: Snapshot) -> "StateName":
        return cls(snapshot.absolute_folder, snapshot.manifest.checksum(), snapshot.backlog.changes)


_followers: dict[tuple[Path, str], Follower] = {}
_last_used: dict[tuple[Path, str], float] = {}
_lock = threading.Lock()


def engine_of(state: StateName) -> Engine:
    key = state.folder, state.checksum
    with _lock:
        if key not in _followers:
            _followers[key] = _follower(state)
        now = _last_used[key] = time.monotonic()
        for old in sorted(_last_used, key=_last_used.__getitem__)[:-_ALWAYS_KEPT]:
            if now - _last_used[old] > _IDLE_SECONDS:
                del _followers[old], _last_used[old]
        return _followers[key].exactly(state.changes).engine


def _follower(state: StateName) -> Follower:
    try:
        follower = Follower(state.folder, count=0)
    except StorageError as error:
        hint = "" if isinstance(error, DamagedIndex) else "; all must share it, under the same path"
        reason = str(error).partition("; `")[0]
        raise Unavailable(f"{worker_name()} cannot see the index: {reason}{hint}") from None
    if follower.current.head.generation.manifest.checksum() != state.checksum:
        raise Unavailable(f"{worker_name()} finds another generation in {state.folder}; try again")
    warm(follower.current.engine)
    return follower

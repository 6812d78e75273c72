"""Follow an index through its changes and its generations.

`Index.latest`, the service and a cluster's workers all do so through a `Follower`.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cosieve_engine.errors import StorageError
from cosieve_engine.live.overlay import extended
from cosieve_engine.search.engine import Engine
from cosieve_engine.storage.head import Head
from cosieve_engine.storage.snapshot import Snapshot

_STATES_KEPT = 8  # Each worker of a service may ask a cluster for another number of changes.


class State(NamedTuple):
    """An engine on the head's generation with the first changes of its log."""

    head: Head
    engine: Engine

    @property
    def changes(self) -> int:
        return self.engine.snapshot.backlog.changes

    def with_changes(self, count: int | None = None) -> "State":
        """With all changes that the log has by now, or with the first `count`."""
        snapshot = _caught_up(self.head, self.engine.snapshot, count)
        if snapshot is self.engine.snapshot:
            return self
        return State(self.head, self.engine.with_snapshot(snapshot))

    def verify(self) -> None:
        self.engine.verify()
        if self.head.log:
            self.head.log.verify()


class Follower:
    """Safe to share between threads. A state that it has handed out stays as it is."""

    def __init__(
        self,
        folder: Path,
        make_engine: Callable[[Snapshot], Engine] = Engine,
        count: int | None = None,
    ) -> None:
        """With `count`, the first state has only so many of the waiting changes."""
        self._folder, self._make_engine = folder.absolute(), make_engine
        self._lock, self._earlier = threading.RLock(), dict[int, State]()
        head, snapshot = open_newest(folder, count)
        self.current = State(head, make_engine(snapshot))

    def latest(self) -> State:
        """The state that has every write that has been answered so far."""
        with self._lock:
            with suppress(StorageError):  # A merge may have taken the log away.
                if not self.current.head.is_replaced():
                    return self.catch_up()
            return self.adopt(self.open_anew())

    def catch_up(self, count: int | None = None) -> State:
        """Stay on this generation, and have all its changes, or at least the first `count`."""
        with self._lock:
            if count is None or count > self.current.changes:
                self.current = self.current.with_changes(count)
            return self.current

    def exactly(self, count: int) -> State:
        """This generation with so many changes. For a follower that started with none."""
        with self._lock:
            states = self._earlier
            states.setdefault(self.current.changes, self.current)
            if count not in states:
                states[count] = states[max(n for n in states if n < count)].with_changes(count)
                for oldest in list(states)[1:-_STATES_KEPT]:
                    del states[oldest]
            return states[count]

    def open_anew(self) -> State:
        """The newest state, for a caller that checks it before it is adopted."""
        head, snapshot = open_newest(self._folder)
        return State(head, self._make_engine(snapshot))

    def adopt(self, state: State) -> State:
        with self._lock:
            self.current, self._earlier = state, {}
            return state


def open_newest(folder: Path, count: int | None = None) -> tuple[Head, Snapshot]:
    """The index as it is now: with all its waiting changes, or with the first `count`."""
    return Head.open_and_read(
        folder, lambda head: _caught_up(head, Snapshot(head.generation), count)
    )


def _caught_up(head: Head, snapshot: Snapshot, count: int | None) -> Snapshot:
    with snapshot:
        return extended(snapshot, head.changes(snapshot.backlog.changes, count))

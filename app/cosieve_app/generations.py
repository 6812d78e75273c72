"""Keep a service on the newest state of its index while requests go on."""

import gc
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from anyio import CapacityLimiter, to_thread

from cosieve import CosieveError, Index
from cosieve_engine.live.following import State
from cosieve_engine.live.notices import ReaderNotices
from cosieve_engine.live.warming import warm_for_changes
from cosieve_engine.memory import release_free_memory
from cosieve_engine.opening import follow
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.warming import warm
from cosieve_engine.storage.layout import manifest_stamp
from cosieve_engine.storage.manifest import read_manifest

_log = logging.getLogger("cosieve")

_NOTICE_SECONDS = 0.01  # A large write waits for this worker, so it must learn of one soon.
_POLL_SECONDS = 0.25
_TRIM_SECONDS = 2
_RETRY_SECONDS = 10  # A damaged generation may be one that is still being copied.


class LiveIndex:
    """A `Follower` that checks each generation's files, and keeps serving if a new one is damaged.

    A request takes its engine once, and so sees one state whatever happens meanwhile.
    """

    def __init__(self, path: Path, cluster: str | None, verified: str = "") -> None:
        """`verified` is the checksum of a generation whose files have just been checked."""
        self._path, self._cluster = path, cluster
        self._problem, self._retry_at = "", 0.0
        self._advancing, self._one_thread = threading.Lock(), CapacityLimiter(1)
        self._follower, self._notices = follow(path, cluster), ReaderNotices(path)
        _prepare(self._follower.current, verified)
        self._seen = self._checked = self._follower.current.head.stamp
        """The last manifests that `_catch_up` and `_check` have dealt with."""

    @property
    def current(self) -> Engine:
        """It may lack the writes of the last moment."""
        return self._follower.current.engine

    async def latest(self) -> Engine:
        """With every quick write that has been answered, by whatever process."""
        if self._lacks_a_write():
            await to_thread.run_sync(self._catch_up_for_a_request, limiter=self._one_thread)
        return self.current

    async def latest_index(self) -> Index:
        """The same state through the public face, for the routes that it serves."""
        await self.latest()
        return Index._showing(self._follower, self._follower.current, self._cluster)

    @contextmanager
    def following(self, on_poll: Callable[[], None]) -> Iterator[None]:
        stop = threading.Event()
        for name, work, arguments in (
            ("cosieve-follow", self._keep_up, (stop,)),
            ("cosieve-check", self._look_after, (stop, on_poll)),
        ):
            threading.Thread(target=work, name=name, args=arguments, daemon=True).start()
        try:
            yield
        finally:
            stop.set()

    def _lacks_a_write(self) -> bool:
        """Whether the current state may lack one that has been answered. This never waits."""
        state = self._follower.current
        log = state.head.log
        has_all = (
            not log
            or state.changes == log.count_if_free()
            or state.changes == self._first_unanswered(state)
        )
        is_newest = (
            manifest_stamp(self._path) == self._seen or self._notices.is_generation_unanswered()
        )
        return not (has_all and is_newest and state is self._follower.current)

    def _first_unanswered(self, state: State) -> int | None:
        log = state.head.generation.manifest.changes
        return self._notices.first_unanswered(log, state.changes) if log else None

    def _catch_up_for_a_request(self) -> None:
        """Another thread may be at it. Once that has the answered writes, this need not wait."""
        while self._lacks_a_write():
            if self._advancing.acquire(timeout=0.002):
                try:
                    return self._catch_up(stops_at_unanswered=True)
                finally:
                    self._advancing.release()
        return None

    def _keep_up(self, stop: threading.Event) -> None:
        with closing(self._notices):
            due = 0.0
            while not stop.is_set():
                is_awaited = not self._problem and (
                    self._first_unanswered(self._follower.current) is not None
                    or self._notices.is_generation_unanswered()
                )
                if is_awaited or time.monotonic() > due:
                    with self._advancing:
                        self._catch_up(stops_at_unanswered=True)
                        self._catch_up(stops_at_unanswered=False)
                    due = time.monotonic() + _POLL_SECONDS
                stop.wait(_NOTICE_SECONDS)

    def _look_after(self, stop: threading.Event, on_poll: Callable[[], None]) -> None:
        served, trimmed, trimmed_at = self._follower.current.head.stamp, 0, 0.0
        while not stop.wait(_POLL_SECONDS):
            stamp, changes = self._follower.current.head.stamp, self._follower.current.changes
            if served != stamp:  # By now, requests have finished with the old generation.
                served, trimmed = stamp, -1
                gc.collect()
            if changes != trimmed and time.monotonic() > trimmed_at + _TRIM_SECONDS:
                trimmed, trimmed_at = changes, time.monotonic()
                release_free_memory()
            self._check()
            on_poll()

    def _catch_up(self, stops_at_unanswered: bool) -> None:
        """Under `_advancing`. Quick writes go to a new generation at once, so one that takes them
        is served before its files are checked. Any other waits for `_check`."""
        follower, stamp = self._follower, manifest_stamp(self._path)
        before = follower.current
        try:
            may_be_replaced = stamp != self._seen or stamp == before.head.stamp
            is_replaced = may_be_replaced and before.head.is_replaced()
            if is_replaced and read_manifest(self._path).changes:
                self._switch(follower.open_anew())
            else:
                follower.catch_up(self._first_unanswered(before) if stops_at_unanswered else None)
            self._post_notice(is_following=not self._problem)
        except Exception as error:
            self._report(error)
            self._post_notice(is_following=False)
        self._seen = stamp

    def _check(self) -> None:
        stamp, current = manifest_stamp(self._path), self._follower.current
        is_due = bool(self._problem) and time.monotonic() > self._retry_at
        if stamp == self._checked and not is_due:
            return
        try:
            if current.head.stamp == stamp:
                current.verify()
            elif stamp != self._seen:
                return  # `_catch_up` has the first look at it.
            else:
                state = _prepare(self._follower.open_anew())
                with self._advancing:
                    if state.head.stamp == manifest_stamp(self._path):
                        self._switch(state.with_changes())
            self._problem = ""
        except Exception as error:
            self._report(error)
        self._checked = stamp

    def _switch(self, state: State) -> None:
        self._follower.adopt(state)
        _log.info("serving generation %d", state.head.generation.manifest.generation)

    def _post_notice(self, is_following: bool) -> None:
        """No writer should wait for a worker that has trouble with the index."""
        state = self._follower.current
        log = state.head.generation.manifest.changes
        self._notices.have_seen(log if is_following else None, state.changes)

    def _report(self, error: Exception) -> None:
        """Whatever is wrong with the new state, the old one still serves."""
        if str(error) != self._problem:
            generation = self.current.snapshot.manifest.generation
            is_expected = isinstance(error, CosieveError)
            _log.error("staying on generation %d: %s", generation, error, exc_info=not is_expected)
            self._retry_at = 0.0
        if self._retry_at < time.monotonic():
            self._retry_at = time.monotonic() + _RETRY_SECONDS
        self._problem = str(error)


def _prepare(state: State, verified: str = "") -> State:
    if state.head.generation.manifest.checksum() != verified:
        state.verify()
    warm(state.engine)
    if state.head.log:
        warm_for_changes(state.head.generation)
    return state

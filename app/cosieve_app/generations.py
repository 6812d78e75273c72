"""Follow an index through its generations and changes while requests go on."""

import gc
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from anyio import CapacityLimiter, to_thread

from cosieve_engine.errors import CosieveError
from cosieve_engine.memory import release_free_memory
from cosieve_engine.opening import Opened
from cosieve_engine.recent.warming import warm_for_changes
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.warming import warm
from cosieve_engine.storage.layout import manifest_stamp
from cosieve_engine.storage.manifest import read_manifest

_log = logging.getLogger("cosieve")

_POLL_SECONDS = 0.25
_TRIM_SECONDS = 2
_RETRY_SECONDS = 10  # A damaged generation may be one that is still being copied.


class LiveIndex:
    """A request takes its engine once, and so sees one state whatever happens meanwhile."""

    def __init__(self, path: Path, cluster: str | None, verified: str = "") -> None:
        """`verified` is the checksum of a generation whose files have just been checked."""
        self._path, self._cluster = path, cluster
        self._problem, self._retry_at = "", 0.0
        self._advancing, self._one_thread = threading.Lock(), CapacityLimiter(1)
        self._opened = self._open(verified)
        self._seen = self._checked = self._opened.stamp
        """The last manifests that `_catch_up` and `_check` have dealt with."""

    @property
    def current(self) -> Engine:
        """It may lack the writes of the last moment."""
        return self._opened.engine

    async def latest(self) -> Engine:
        """With every quick write that has been answered, by whatever process."""
        opened = self._opened
        has_all = not opened.log or opened.log.count_if_free() == opened.overlay.changes_seen
        if has_all and manifest_stamp(self._path) == self._seen and opened is self._opened:
            return opened.engine
        await to_thread.run_sync(self._catch_up, limiter=self._one_thread)
        return self.current

    @contextmanager
    def following(self, also: Callable[[], None]) -> Iterator[None]:
        stop = threading.Event()

        def poll() -> None:
            served, trimmed, trimmed_at = self._opened.stamp, 0, 0.0
            while not stop.wait(_POLL_SECONDS):
                if served != self._opened.stamp:  # By now, requests have let the old one go.
                    served = self._opened.stamp
                    gc.collect()
                    trimmed = -1
                changes = self._opened.overlay.changes_seen
                if changes != trimmed and time.monotonic() > trimmed_at + _TRIM_SECONDS:
                    trimmed, trimmed_at = changes, time.monotonic()
                    release_free_memory()
                self._catch_up()
                self._check()
                also()

        threading.Thread(target=poll, name="cosieve-follow", daemon=True).start()
        try:
            yield
        finally:
            stop.set()

    def _open(self, verified: str = "") -> Opened:
        opened = Opened.at(self._path, self._cluster)
        if opened.engine.snapshot.manifest.checksum() != verified:
            opened.verify()
        warm(opened.engine)
        if opened.log:
            warm_for_changes(opened.overlay)
        return opened

    def _catch_up(self) -> None:
        """Quick writes go to a new generation at once, so one that takes them cannot wait for the
        check of its files."""
        with self._advancing:
            stamp = manifest_stamp(self._path)
            try:
                if stamp != self._seen and read_manifest(self._path).changes:
                    self._switch(Opened.at(self._path, self._cluster))
                else:
                    self._opened = self._opened.with_new_changes()
            except Exception as error:
                self._report(error)
            self._seen = stamp

    def _check(self) -> None:
        stamp = manifest_stamp(self._path)
        if stamp == self._checked and not (self._problem and time.monotonic() > self._retry_at):
            return
        self._checked = stamp
        try:
            if self._opened.stamp == stamp:
                self._opened.verify()
            else:
                opened = self._open()
                with self._advancing:
                    if opened.stamp == manifest_stamp(self._path):
                        self._switch(opened.with_new_changes())
            self._problem = ""
        except Exception as error:
            self._report(error)

    def _switch(self, opened: Opened) -> None:
        self._opened = opened
        _log.info("serving generation %d", opened.engine.snapshot.manifest.generation)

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

"""Merge the waiting changes now and then, in another process, so that searches keep the GIL."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import cosieve
from cosieve import CosieveError
from cosieve_app.settings import Settings
from cosieve_engine.scratch import exit_on_signals
from cosieve_engine.storage.changes import Backlog, ChangeLog
from cosieve_engine.storage.manifest import read_manifest

_log = logging.getLogger("cosieve")

_POLL_SECONDS = 0.5
_RETRY_SECONDS = 10
_MOST_CHANGES = 10_000
_MOST_BYTES = 64 * 10**6
_FEWEST_CHANGES = 100
_SHARE_OF_THE_INDEX = 0.1  # Beyond this, the generation's statistics are too far off.
_SHORTEST_WAIT = 60
_WAIT_IN_MERGES = 20  # So that a trickle of writes keeps merges to a twentieth of the time.


class Merger:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._stop = settings, threading.Event()
        self._last_seconds = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._watch, name="cosieve-merge", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stop.set()
            thread.join()

    def _watch(self) -> None:
        while not self._stop.wait(_POLL_SECONDS):
            with suppress(CosieveError):  # The workers report an index that cannot be read.
                manifest = read_manifest(self._settings.index)
                if manifest.changes:
                    backlog = ChangeLog(self._settings.index, manifest.changes).backlog()
                    if self._is_due(backlog, sum(shard.size for shard in manifest.shards)):
                        self._merge(backlog)

    def _is_due(self, backlog: Backlog, documents: int) -> bool:
        settings = self._settings
        usual = min(max(_SHARE_OF_THE_INDEX * documents, _FEWEST_CHANGES), _MOST_CHANGES)
        enough = min(settings.merge_after or usual, settings.max_backlog / 2)
        wait = max(_SHORTEST_WAIT, _WAIT_IN_MERGES * self._last_seconds)
        is_old = not settings.merge_after and 0 < backlog.since < time.time() - wait
        return backlog.changes >= enough or backlog.bytes >= _MOST_BYTES or is_old

    def _merge(self, backlog: Backlog) -> None:
        started, command = time.monotonic(), [sys.executable, "-P", "-m", __name__]
        _log.info("merging %d changes", backlog.changes)
        try:
            process = subprocess.Popen(
                [*command, self._settings.index], stdin=subprocess.DEVNULL, stderr=subprocess.PIPE
            )
        except OSError as error:
            problem = str(error)
        else:
            output = self._awaited(process)
            problem = (output or f"exit status {process.returncode}") if process.returncode else ""
        self._last_seconds = time.monotonic() - started
        if problem and not self._stop.is_set():
            _log.error("the merge failed, and the changes go on waiting: %s", problem)
            self._stop.wait(max(_RETRY_SECONDS, self._last_seconds))

    def _awaited(self, process: subprocess.Popen[bytes]) -> str:
        """Wait for the merge, or stop it as the service ends. Returns its last line of errors."""
        while True:
            with suppress(subprocess.TimeoutExpired):
                errors = process.communicate(timeout=_POLL_SECONDS)[1]
                return errors.decode(errors="replace").strip().rpartition("\n")[2]
            if self._stop.is_set():
                process.terminate()


def _main() -> None:
    exit_on_signals()
    with suppress(AttributeError, OSError):
        os.nice(5)
    try:
        cosieve.merge(sys.argv[1])
    except CosieveError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main()

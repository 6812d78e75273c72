"""Find the likeliest duplicates in another process, once for a generation and for all workers."""

import hashlib
import logging
import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from filelock import FileLock, Timeout

from cosieve import CosieveError, Unavailable
from cosieve_app.settings import Settings
from cosieve_app.shared import SharedFolder
from cosieve_engine.opening import open_engine
from cosieve_engine.parallel import cores
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_linking.review.deck import Deck

MOST_PAIRS = 10_000
_RETRY_SECONDS = 30
_KEYS = ("a", "b", "score", "similarity", "copies", "confidence", "decision", "why")


class Found(NamedTuple):
    name: str
    deck: Deck
    changes: int
    """How many of the waiting changes it has seen."""


class Suggester:
    def __init__(self, settings: Settings, shared: SharedFolder) -> None:
        self._settings, self._shared = settings, shared
        self._lock, self._ready = threading.Lock(), ("", dict[str, Any]())
        self._found: Found | None = None

    def found(
        self, snapshot: Snapshot, needs_the_deck: bool = True
    ) -> tuple[dict[str, Any], Found | None]:
        """The state of the search for this generation, and the newest deck that there is."""
        manifest = snapshot.manifest
        try:
            name = _digest(f"{[file.name for file in manifest.files()]} {manifest.settings.blend}")
            path = self._shared.path / f"duplicates-{name}"
        except OSError as error:
            raise Unavailable(f"finding duplicates needs a temporary folder: {error}") from None
        with self._lock:
            if self._ready[0] != name and "pairs" in (state := _read(path)):
                self._ready = name, state
            if (
                needs_the_deck
                and self._ready[0] == name
                and not (self._found and self._found.name == name)
            ):
                # Only this service's own processes can write to that folder.
                judge, names, changes = pickle.loads(path.with_suffix(".deck").read_bytes())
                self._found = Found(name, Deck(judge, names), changes)
            if self._ready[0] == name:
                return self._ready[1] | {"ready": True}, self._found
        if state.get("failed_at", 0) > time.time() - _RETRY_SECONDS:
            raise Unavailable("the search for duplicates failed; the service's log says why")
        threading.Thread(target=self._run_if_free, args=(path,), daemon=True).start()
        progress = {"stage": state.get("stage", "Starting"), "progress": state.get("progress")}
        return progress | {"ready": False, "pairs": []}, self._found

    def _run_if_free(self, path: Path) -> None:
        with suppress(Timeout, OSError), FileLock(path.with_name("duplicates.lock"), timeout=0):
            if "pairs" in _read(path):
                return
            for old in path.parent.glob("duplicates-*"):
                old.unlink(missing_ok=True)
            arguments = self._settings.index, path, self._settings.cluster or ""
            command = [sys.executable, "-P", "-m", __name__, *map(str, arguments)]
            with subprocess.Popen(
                command, stdin=subprocess.PIPE, stderr=subprocess.PIPE
            ) as process:
                errors = process.stderr.read().decode(errors="replace") if process.stderr else ""
            if "pairs" not in _read(path):
                reason = errors.strip().rpartition("\n")[2] or f"exit status {process.returncode}"
                logging.getLogger("cosieve").error("the search for duplicates failed: %s", reason)
                _write(path, {"failed_at": time.time()})


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def index_digest(snapshot: Snapshot) -> str:
    return _digest(str(snapshot.absolute_folder))


def _read(path: Path) -> dict[str, Any]:
    with suppress(FileNotFoundError):
        return dict(orjson.loads(path.read_bytes()))
    return {}


def _write(path: Path, state: dict[str, Any]) -> None:
    path.with_suffix(".part").write_bytes(orjson.dumps(state))
    path.with_suffix(".part").replace(path)


def _main() -> None:
    from cosieve_linking.review.frozen import frozen_review

    def end_with_the_service() -> None:
        os.read(0, 1)  # The pipe closes when the worker ends, however that happens.
        os._exit(1)

    def progress(stage: str, done: int, total: int | None) -> None:
        _write(path, {"stage": stage, "progress": done / total if total else None})

    threading.Thread(target=end_with_the_service, daemon=True).start()
    with suppress(AttributeError, OSError):
        os.nice(5)
    path, threads = Path(sys.argv[2]), max(cores() // 2, 1)
    try:
        engine = open_engine(Path(sys.argv[1]), sys.argv[3] or None)
        found, judge, names = frozen_review(engine, threads, progress)
    except CosieveError as error:
        sys.exit(str(error))
    deck = judge, names, engine.snapshot.backlog.changes
    path.with_suffix(".deck").write_bytes(pickle.dumps(deck))
    pairs = [{key: getattr(pair, key) for key in _KEYS} for pair in found[:MOST_PAIRS]]
    _write(path, {"pairs": pairs})


if __name__ == "__main__":
    _main()

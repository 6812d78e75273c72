"""Find the likeliest duplicates in another process, once for a generation and for all workers."""

import hashlib
import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import orjson
from filelock import FileLock, Timeout

import cosieve
from cosieve import CosieveError, Unavailable
from cosieve_app.settings import Settings
from cosieve_app.shared import SharedFolder
from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.parallel import cores
from cosieve_engine.storage.snapshot import Snapshot

MOST_PAIRS = 10_000
_RETRY_SECONDS = 30
_KEYS = ("a", "b", "score", "similarity", "copies")


class Suggester:
    def __init__(self, settings: Settings, shared: SharedFolder) -> None:
        self._settings, self._shared = settings, shared

    def state(self, snapshot: Snapshot, limit: int) -> dict[str, Any]:
        manifest = snapshot.manifest
        try:
            name = _digest(f"{[file.name for file in manifest.files()]} {manifest.settings.blend}")
            path = self._shared.path / f"duplicates-{name}"
        except OSError as error:
            raise Unavailable(f"finding duplicates needs a temporary folder: {error}") from None
        about = {"generation": manifest.generation, "index": _digest(str(snapshot.absolute_folder))}
        state = _read(path)
        if "pairs" in state:
            present = (pair for pair in state["pairs"] if _are_present(snapshot, pair))
            return about | {"ready": True, "pairs": list(islice(present, limit))}
        if state.get("failed_at", 0) > time.time() - _RETRY_SECONDS:
            raise Unavailable("the search for duplicates failed; the service's log says why")
        threading.Thread(target=self._run_if_free, args=(path,), daemon=True).start()
        progress = {"stage": state.get("stage", "Starting"), "progress": state.get("progress")}
        return about | progress | {"ready": False, "pairs": []}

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


def _are_present(snapshot: Snapshot, pair: dict[str, Any]) -> bool:
    """A write may have removed one since the search began."""
    return all(
        any(shard.number_of(pair[end]) != ABSENT for shard in snapshot.shards) for end in "ab"
    )


def _read(path: Path) -> dict[str, Any]:
    with suppress(FileNotFoundError):
        return dict(orjson.loads(path.read_bytes()))
    return {}


def _write(path: Path, state: dict[str, Any]) -> None:
    path.with_suffix(".part").write_bytes(orjson.dumps(state))
    path.with_suffix(".part").replace(path)


def _main() -> None:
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
        index = cosieve.Index.open(sys.argv[1], cluster=sys.argv[3] or None)
        found = cosieve.duplicates(index, threads=threads, progress=progress)[:MOST_PAIRS]
    except CosieveError as error:
        sys.exit(str(error))
    _write(path, {"pairs": [{key: getattr(pair, key) for key in _KEYS} for pair in found]})


if __name__ == "__main__":
    _main()

"""Keep compiled kernels on disk, and load them quickly.

Numba's own cache goes by the paths and times of the source files, so nothing in it survives an
installation. It also prepares the whole compiler before it looks, which takes longer than the rest
of `cosieve search`. Here a file's name has a digest of all that went into the kernel instead.
"""

import hashlib
import logging
import os
import pickle
import secrets
import sys
import threading
import time
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from cosieve_engine.compiled.fingerprint import fingerprint

COLLECTING = "COSIEVE_COLLECT_KERNELS"
"""A variable that names a folder, which then gets a copy of every kernel that is used."""
PREBUILT = Path(__file__).parent / "prebuilt"

_NOTICEABLE_SECONDS = 1.0


class _Notice:
    """Says once why the program is waiting, when compiling has taken long enough to be felt."""

    def __init__(self) -> None:
        self._left, self._started, self._depth = _NOTICEABLE_SECONDS, 0.0, 0
        self._timer: threading.Timer | None = None

    def start(self) -> None:
        self._depth += 1
        if self._depth == 1 and self._left > 0:
            self._started, self._timer = time.monotonic(), threading.Timer(self._left, self._say)
            self._timer.daemon = True
            self._timer.start()

    def stop(self) -> None:
        self._depth -= 1
        if self._timer and not self._depth:
            self._timer.cancel()
            if self._left:
                self._left = max(self._left - (time.monotonic() - self._started), 0.01)
            self._timer = None

    def _say(self) -> None:
        self._left = 0
        message = "Compiling Cosieve's inner loops for this machine, which happens only once."
        logging.getLogger(__name__).warning(message)


_notice = _Notice()


class _Cache(NullCache):  # type: ignore[misc]
    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    @cached_property
    def _digest(self) -> str:
        """On first use, since a kernel may call a function that is defined after it."""
        return fingerprint(self._dispatcher)[:24]

    def _stem(self, signature: Any, codegen: Any) -> str:
        function = self._dispatcher.py_func
        signature = tuple(map(str, getattr(signature, "args", signature)))
        machine = codegen.magic_tuple(), sys.implementation.cache_tag, numba.__version__
        settings = numba.config.BOUNDSCHECK, int(numba.config.OPT)
        variant = repr((function.__module__, signature, machine, settings)).encode()
        return f"{function.__name__}-{hashlib.sha256(variant).hexdigest()[:24]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = f"{self._stem(signature, context.codegen())}-{self._digest}.nbc"
        for folder in (*_collecting(), PREBUILT, *_writable_folders()):
            with suppress(Exception):  # It is absent or damaged, and will be compiled afresh.
                content = (folder / name).read_bytes()
                if content[:32] != hashlib.sha256(content[32:]).digest():
                    continue
                compiled = CompileResult._rebuild(context, *pickle.loads(content[32:]))
                for collection in _collecting():
                    _store(collection / name, content)
                if numba.config.DEBUG_CACHE:
                    print(f"[cache] data loaded from {folder / name}")
                return compiled
        _notice.start()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        _notice.stop()
        if compiled.library.has_dynamic_globals:
            return
        stem, content = self._stem(signature, compiled.codegen), dumps(compiled._reduce())
        for folder in _collecting() or _writable_folders():
            with suppress(OSError):  # A full disk must not fail a search.
                path = folder / f"{stem}-{self._digest}.nbc"
                _store(path, hashlib.sha256(content).digest() + content)
                for outdated in set(folder.glob(f"{stem}-*.nbc")) - {path}:
                    outdated.unlink()
                return


def _collecting() -> list[Path]:
    return [Path(os.environ[COLLECTING])] if os.environ.get(COLLECTING) else []


@cache
def _writable_folders() -> list[Path]:
    """The folders that may take compiled kernels, in the order in which to try them."""
    folders = [Path(numba.config.CACHE_DIR, "cosieve")] if numba.config.CACHE_DIR else []
    folders.append(Path(__file__).parent / "__pycache__")
    with suppress(RuntimeError):  # A container's user may have no home.
        user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folders.append(Path(user_cache or Path.home() / ".cache", "cosieve"))
    return folders


def _store(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{secrets.token_hex(6)}.part")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def enable_caching(dispatcher: Any) -> None:
    dispatcher._cache = _Cache(dispatcher)

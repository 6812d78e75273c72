"""Run the service under uvicorn."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI
from uvicorn.supervisors import multiprocess

from cosieve import CosieveError
from cosieve_app import shared
from cosieve_app.factory import create_app
from cosieve_app.generations import LiveIndex
from cosieve_app.listening import listen
from cosieve_app.logs import logging_config
from cosieve_app.merging import Merger
from cosieve_app.settings import Settings
from cosieve_engine.memory import avoid_huge_pages, limit_arenas
from cosieve_engine.scratch import ScratchFolder
from cosieve_indexer.operations.live import LiveWriter

_DRAIN_SECONDS = 25
_HANDOVER = "_COSIEVE_SETTINGS"
_VERIFIED = "_COSIEVE_VERIFIED"
_FAILURE = "failure"
_STARTUP_FAILURE = 3  # As uvicorn has it.
_TRUSTED_SECONDS = 60  # A worker that replaces a dead one later checks the files again.


def serve(settings: Settings) -> None:
    # uvicorn drains on SIGTERM and then raises it again, which would read as a failure.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    listen(settings.host, settings.port).close()
    if settings.cluster:  # All workers of the service share one local cluster.
        from cosieve_engine.cluster.connection import connect

        settings.cluster = connect(settings.cluster).address
    # Fail here, in one line, rather than in each worker's start-up. Compile only once, too.
    if settings.writable:
        LiveWriter(settings.index).check_writable()
    verified = LiveIndex(settings.index, settings.cluster).current.snapshot.manifest.checksum()
    os.environ[_VERIFIED] = f"{time.time()} {verified}"
    os.environ[_HANDOVER] = settings.handed_over()
    with ExitStack() as stack:
        if settings.workers > 1:  # Workers are new processes, and read this as they import.
            folder = stack.enter_context(ScratchFolder())
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = os.environ[shared.VARIABLE] = str(folder)
            multiprocess.Process.ping = _ping  # type: ignore[method-assign, assignment]
        if settings.writable and settings.merge_after != 0:
            stack.enter_context(Merger(settings).running())
        uvicorn.run(
            f"{__name__}:{worker_app.__name__}",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            access_log=False,
            log_config=logging_config(settings.log_level),
            timeout_graceful_shutdown=_DRAIN_SECONDS,
            timeout_worker_healthcheck=60,
            timeout_keep_alive=settings.keep_alive,
            proxy_headers=False,
            ws="none",
        )
        # uvicorn stops all workers when one cannot start, and would pass that off as a success.
        if settings.workers > 1 and Path(folder, _FAILURE).exists():
            raise CosieveError(f"a worker could not start: {Path(folder, _FAILURE).read_text()}")


def _ping(worker: Any, timeout: float = 5) -> bool:
    """uvicorn's own waits out the whole timeout if the worker dies while it is being asked."""
    worker.parent_conn.send(b"ping")
    if worker.parent_conn not in wait([worker.parent_conn, worker.process.sentinel], timeout):
        return False
    worker.parent_conn.recv()
    return True


def worker_app() -> FastAPI:
    """A worker is a new process, and gets the settings through its environment."""
    sys.setswitchinterval(0.0005)  # A quick search gives up the GIL several times.
    moment, verified = os.environ[_VERIFIED].split()
    is_recent = time.time() - float(moment) < _TRUSTED_SECONDS
    settings = Settings.model_validate_json(os.environ[_HANDOVER])
    limit_arenas()
    if settings.writable:
        avoid_huge_pages()
    if settings.workers > 1:
        threading.Thread(target=_end_with_the_parent, daemon=True).start()
    return create_app(settings, verified if is_recent else "", _give_up)


def _end_with_the_parent() -> None:
    """Or a killed service would leave its workers behind, holding the port."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_DRAIN_SECONDS + 5)
        os._exit(1)


def _give_up(error: Exception) -> None:
    if shared.VARIABLE in os.environ:
        reason = str(error).encode("ascii", "backslashreplace")
        Path(os.environ[shared.VARIABLE], _FAILURE).write_bytes(reason)
    if isinstance(error, CosieveError):  # It needs no traceback.
        logging.getLogger("cosieve").error("cannot open the index: %s", error)
        logging.shutdown()
        os._exit(_STARTUP_FAILURE)

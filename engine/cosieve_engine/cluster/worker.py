"""What runs on a worker. `run` and `run_own` keep their signatures in all versions."""

import asyncio
import pickle
import socket
from functools import cache
from importlib.metadata import version
from typing import Any

from cosieve_engine.errors import Unavailable


@cache
def own_version() -> str:
    return version("cosieve")


def worker_name() -> str:
    from distributed import get_worker

    return f"the worker {get_worker().address} on {socket.gethostname()}"


def other_version(worker: str, theirs: str | None, ours: str) -> Unavailable:
    has = f"Cosieve {theirs}" if theirs else "no Cosieve"
    return Unavailable(f"{worker} has {has}, but this is version {ours}; install the same on all")


def run(client_version: str, call: bytes) -> bytes:
    """Calls and results travel as bytes, so that Dask neither inspects nor logs them.

    An error is returned for the client to raise, so that all that Dask raises is the cluster's.
    """
    outcome: tuple[Any, Exception | None]
    try:
        if client_version != own_version():
            raise other_version(worker_name(), own_version(), client_version)
        outcome = pickle.loads(call)(), None
    except Exception as error:
        outcome = None, error
    return pickle.dumps(outcome, 4)  # Protocol 5 would make some arrays read-only, a type to Numba.


async def run_own(client_version: str, calls: dict[str, bytes], dask_worker: Any) -> bytes:
    """Dask awaits this on the worker's event loop, which must stay free."""
    return await asyncio.to_thread(run, client_version, calls[dask_worker.address])

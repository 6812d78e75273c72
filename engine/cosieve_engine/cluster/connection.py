"""Connect to a scheduler, hand it calls, and turn what can go wrong into plain errors."""

import atexit
import logging
import pickle
import sys
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from cosieve_engine.cluster import worker
from cosieve_engine.errors import CosieveError, Unavailable
from cosieve_engine.extras import require
from cosieve_engine.parallel import Result, cores

_CONNECT_SECONDS = 5
_SECONDS_WITHOUT_WORKERS = 30
_FRESH_SECONDS = 1
_DIRECT_SECONDS = 1
_OWN_PYTHON = "{}.{}".format(*sys.version_info)


def _python(versions: dict[str, Any]) -> str:
    return ".".join(versions["host"]["python"].split(".")[:2])


def _other_python(who: str, theirs: str) -> Unavailable:
    return Unavailable(f"{who} has {theirs}, but this is Python {_OWN_PYTHON}; use the same on all")


@cache
def connect(address: str) -> "Cluster":
    """One connection for each address, kept until the process ends."""
    return Cluster(address)


class Cluster:
    def __init__(self, address: str) -> None:
        self._dask = require("distributed", "cluster", "a cluster")
        # Dask's own account of a failure is a traceback, and ours follows it anyway.
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self.address = self._start_local() if address == "local" else address
        self._lock, self._client = threading.Lock(), self._connect()
        self._threads: dict[str, int] = {}
        self._versions: dict[str, str | None] = {}
        self._asked_at = 0.0
        atexit.register(lambda: self._client.close())
        self.workers()
        self._refuse_other_versions()

    def workers(self, patience: float = _SECONDS_WITHOUT_WORKERS) -> list[str]:
        """Wait for at least one worker, and raise an error after `patience` seconds."""
        deadline = time.monotonic() + patience
        while True:
            if not self._threads or time.monotonic() > self._asked_at + _FRESH_SECONDS:
                self._ask_for_workers()
            if threads := self._threads:
                return sorted(threads)
            self._refuse_other_versions()
            if time.monotonic() > deadline:
                raise Unavailable(f"the cluster at {self.address} has no workers")
            time.sleep(0.1)

    def submit(self, call: Callable[[], Any], on: str | None = None) -> Any:
        """If the worker `on` is gone, or goes, Dask gives the call to another."""
        place = {"workers": [on], "allow_other_workers": True, "priority": 1} if on else {}
        arguments = worker.own_version(), pickle.dumps(call, 4)
        key = f"cosieve-{'shards' if on else 'work'}-{uuid.uuid4().hex}"
        with self._translating():
            return self._running_client().submit(worker.run, *arguments, key=key, **place)

    def result(
        self, future: Any, patience: float = _SECONDS_WITHOUT_WORKERS, deadline: float | None = None
    ) -> Any:
        while True:
            with self._translating(), suppress(TimeoutError):
                value, error = pickle.loads(future.result(timeout=1))
                break
            self.workers(patience)
            if deadline and time.monotonic() > deadline:
                raise Unavailable("a worker of the cluster did not answer in time")
        if error:
            raise error
        return value

    def stream(self, calls: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        """Give the calls' results in order, and never run far ahead of the consumer."""
        self.workers()
        ahead, pending = 4 * sum(self._threads.values()), deque[Any]()
        for call in calls:
            pending.append(self.submit(call))
            if len(pending) > ahead:
                yield self.result(pending.popleft())
        while pending:
            yield self.result(pending.popleft())

    def run_all(
        self, calls: Iterable[Callable[[], Any]], on_done: Callable[[int, int], None]
    ) -> list[Any]:
        """Waits for all before it raises the first error, so that none goes on writing after it."""
        futures, errors = list(map(self.submit, calls)), []
        results: list[Any] = []
        for future in futures:
            on_done(len(results), len(futures))
            try:
                results.append(self.result(future))
            except Unavailable:
                raise
            except (CosieveError, OSError) as error:
                errors.append(error)
        if errors:
            raise errors[0]
        return results

    def ask_directly(self, calls: dict[str, Callable[[], Any]]) -> list[Any] | None:
        """Run a call on each of these workers at once, past the scheduler's batching of tasks,
        which adds tens of milliseconds. None after any trouble: tasks must then do the work."""
        pickled = {address: pickle.dumps(call, 4) for address, call in calls.items()}
        with suppress(Exception):
            client = self._running_client()

            async def ask() -> Any:
                return await client.run(
                    worker.run_own, worker.own_version(), pickled, workers=list(calls)
                )

            answers = client.sync(ask, callback_timeout=_DIRECT_SECONDS)
            outcomes = [pickle.loads(answers[address]) for address in calls]
            if not any(error for _, error in outcomes):
                return [value for value, _ in outcomes]
        return None

    def on_each_worker(self, call: Callable[[], Any]) -> None:
        self._asked_at = 0.0
        for future in [self.submit(call, on=address) for address in self.workers()]:
            self.result(future)

    def _start_local(self) -> str:
        # Dask's limit would count the mapped index, which the system can drop at any time.
        local = self._dask.LocalCluster(
            n_workers=cores(),
            threads_per_worker=1,
            memory_limit=0,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        atexit.register(local.close)
        return str(local.scheduler_address)

    def _connect(self) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):  # Of versions, which are checked below.
                client = self._dask.Client(
                    self.address, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            theirs = _python(client.sync(client.scheduler.versions))
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            reason = str(error.__cause__ or error).rpartition(">: ")[2]
            raise Unavailable(
                f"cannot reach a Dask scheduler at {self.address}: {reason}"
            ) from None
        if theirs != _OWN_PYTHON:
            client.close()
            raise _other_python(f"the scheduler {self.address}", f"Python {theirs}")
        return client

    def _running_client(self) -> Any:
        # One thread connects anew after a scheduler's restart. The others fail at once meanwhile.
        if self._client.status == "closed" and self._lock.acquire(blocking=False):
            try:
                self._client = self._connect()
            finally:
                self._lock.release()
        if self._client.status != "running":
            raise Unavailable(f"lost the Dask scheduler at {self.address}")
        return self._client

    def _ask_for_workers(self) -> None:
        """One that joins with another version, as in a rolling upgrade, is given no shards."""

        def installed() -> str | None:  # Nested, so that it travels whole and needs no Cosieve.
            from importlib.metadata import distributions

            return next((found.version for found in distributions(name="cosieve")), None)

        with self._translating():
            client = self._running_client()
            threads = client.sync(client.scheduler.ncores, callback_timeout=_CONNECT_SECONDS)
            known = {address: v for address, v in self._versions.items() if address in threads}
            if new := list(threads.keys() - known.keys()):
                # As a plain message: code that one Python has pickled can crash another.
                ask = {"msg": {"op": "versions"}, "workers": new, "on_error": "ignore"}
                pythons = {
                    a: _python(v) for a, v in client.sync(client.scheduler.broadcast, **ask).items()
                }
                known |= {
                    a: f"Python {python}" for a, python in pythons.items() if python != _OWN_PYTHON
                }
                if new := [address for address in pythons if address not in known]:
                    known |= client.run(installed, workers=new, on_error="ignore")
        self._threads = {
            a: threads[a] for a, theirs in known.items() if theirs == worker.own_version()
        }
        self._versions, self._asked_at = known, time.monotonic()

    def _refuse_other_versions(self) -> None:
        for address, theirs in self._versions.items():
            if theirs and theirs.startswith("Python"):
                raise _other_python(f"the worker {address}", theirs)
            if theirs != worker.own_version():
                raise worker.other_version(f"the worker {address}", theirs, worker.own_version())

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except self._dask.KilledWorker:
            raise Unavailable(
                "one piece of work killed several workers; they may lack memory"
            ) from None
        except Unavailable:
            raise
        except Exception as error:  # Which one depends on Dask's version, and on the moment.
            reason = str(error).partition("\n")[0] or type(error).__name__
            raise Unavailable(f"lost the Dask cluster at {self.address}: {reason}") from None

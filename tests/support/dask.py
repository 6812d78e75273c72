"""A real scheduler and real workers, all on loopback and without dashboards."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support.processes import wait_until

_DASK = [sys.executable, "-m", "dask"]
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask:
    def __init__(self, folder):
        self._folder, self._processes, self.workers = folder, [], []
        self.scheduler = self._start(
            "scheduler", "--port", "0", "--scheduler-file", folder / "address"
        )
        wait_until(
            lambda: (folder / "address").exists() and (folder / "address").read_text().endswith("}")
        )
        self.address = json.loads((folder / "address").read_text())["address"]

    def add_worker(self, env=None):
        options = ["--nthreads", "1", "--no-nanny", "--memory-limit", "0"]
        worker = self._start("worker", self.address, *options, env=env)
        wait_until(lambda: "Registered to" in worker.log.read_text())
        self.workers.append(worker)

    def kill(self, worker):
        worker.kill()
        worker.wait()
        self.workers.remove(worker)

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()

    def _start(self, *arguments, env=None):
        """In a folder of its own, so that a relative path of the client's means nothing there."""
        log = self._folder / f"{len(self._processes)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [*_DASK, *map(str, arguments), *_LOOPBACK],
                stdout=file,
                stderr=file,
                cwd=self._folder,
                env=os.environ | (env or {}),
            )
        process.log = log
        self._processes.append(process)
        return process


@contextmanager
def dask_cluster(workers):
    with tempfile.TemporaryDirectory() as folder:
        dask = Dask(Path(folder))
        try:
            for _ in range(workers):
                dask.add_worker()
            yield dask
        finally:
            dask.close()

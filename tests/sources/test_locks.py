"""A build leaves the calling program's locks in place."""

import fcntl
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from cosieve import build

TRY_TO_LOCK = (
    "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'r+'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
)


def is_locked(path):
    done = subprocess.run([sys.executable, "-c", TRY_TO_LOCK, path], capture_output=True)
    return b"BlockingIOError" in done.stderr


@pytest.mark.parametrize("mode", ["wal", "delete"])
@pytest.mark.parametrize("source", ["data/app.db", "data"])
def test_an_open_database(tmp_path, mode, source):
    (tmp_path / "data").mkdir()
    with closing(sqlite3.connect(tmp_path / "data/app.db", isolation_level=None)) as database:
        database.execute(f"PRAGMA journal_mode = {mode}")
        database.executescript("CREATE TABLE t (id, text); INSERT INTO t VALUES (1, 'heron')")
        database.execute("BEGIN")
        database.execute("INSERT INTO t VALUES (2, 'otter')")
        locked = [path for path in (tmp_path / "data").iterdir() if is_locked(path)]
        assert len(locked) == (2 if mode == "wal" else 1)
        assert build(tmp_path / source, tmp_path / "index").documents == 1
        assert all(map(is_locked, locked))


def test_any_other_locked_file(tmp_path):
    with (tmp_path / "notes.txt").open("w") as file:
        print("heron", file=file, flush=True)
        fcntl.lockf(file, fcntl.LOCK_EX)
        counts = []
        for _ in range(3):
            assert build(tmp_path / "notes.txt", tmp_path / "index").terms == 1
            counts.append(len(os.listdir("/dev/fd")))  # noqa: PTH208
        assert is_locked(tmp_path / "notes.txt")
        assert counts[2] <= counts[0]

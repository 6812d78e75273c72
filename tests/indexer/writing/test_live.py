"""Quick writes and merges, when things go wrong."""

import errno
import itertools
import resource
import shutil
import sqlite3
import subprocess
import sys

import pytest
import zstandard

import cosieve
from cosieve import CosieveError, DamagedIndex, Index
from cosieve_engine.storage.changes import ChangeLog
from tests.indexer.writing.test_transaction import content, leftovers
from tests.support import processes
from tests.support.corpora import ANIMALS, ROOT
from tests.support.failures import before_each_step

NEWT = {"id": "newt", "text": "Newts hunt at night."}


@pytest.fixture
def path(animals_path, tmp_path):
    return shutil.copytree(animals_path, tmp_path / "index")


@pytest.fixture
def waiting(path):
    cosieve.add(path, [NEWT], quick=True)
    cosieve.remove(path, ["otter"], quick=True)
    return path


WRITES = {
    "the first quick write": ("path", lambda p: cosieve.add(p, [NEWT, ANIMALS[0]], quick=True)),
    "a later one": ("waiting", lambda p: cosieve.remove(p, ["newt", "7"], quick=True)),
    "merge": ("waiting", lambda p: cosieve.merge(p, threads=1)),
    "erase": ("waiting", lambda p: cosieve.merge(p, threads=1, erase=True)),
}


@pytest.mark.parametrize("is_interrupt", [False, True])
@pytest.mark.parametrize(("start", "write"), WRITES.values(), ids=WRITES)
def test_a_failure_at_every_step_in_turn(request, tmp_path, start, write, is_interrupt):
    start, done = request.getfixturevalue(start), tmp_path / "done"
    write(shutil.copytree(start, done))
    states, statement = [content(start), content(done)], ChangeLog._patiently
    for failing in itertools.count():
        path, steps = shutil.copytree(start, tmp_path / str(failing)), itertools.count()

        def fail(name, subject, failing=failing, steps=steps):
            if next(steps) >= failing:
                full = (
                    sqlite3.OperationalError("full")
                    if name == "sql"
                    else OSError(errno.ENOSPC, "full")
                )
                raise KeyboardInterrupt if is_interrupt else full

        def failing_statement(log, query, *values, fail=fail):
            if not query.startswith("SELECT"):
                fail("sql", query)
            return statement(log, query, *values)

        with pytest.MonkeyPatch.context() as patch:
            before_each_step(patch, fail)
            patch.setattr(ChangeLog, "_patiently", failing_statement)
            try:
                write(path)
                possible = states[1:]
            except (CosieveError, KeyboardInterrupt):
                possible = states
        assert content(path) in possible
        cosieve.add(path, ["next"], quick=True)
        cosieve.merge(path)
        assert not leftovers(path)
        if next(steps) <= failing:
            break
    assert failing >= 2


def test_50_kills_among_writers_lose_no_answered_write(tmp_path):
    subprocess.run([sys.executable, "-m", "tests.support.writers", tmp_path], check=True, cwd=ROOT)
    assert [file.read_text() for file in tmp_path.glob("failed")] == []
    index = Index.open(tmp_path / "index")
    index.verify()
    answered = {name for file in tmp_path.glob("answered-*") for name in file.read_text().split()}
    firsts, seconds = ({id[:-2] for id in index.ids if id.endswith(half)} for half in ("-a", "-b"))
    assert len(answered) > 50
    assert answered <= firsts == seconds
    assert index.info().generation > 4


def test_a_disk_that_takes_no_more(waiting):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    before, text = content(waiting), "toad " * 100_000
    done = processes.cosieve("add", waiting, "-", "--quick", input=text, preexec_fn=limit, status=1)
    assert "full" in done.stderr
    assert content(waiting) == before


def test_writes_during_a_merge_stay(waiting):
    def progress(stage, *_):
        if "toad" not in Index.open(waiting).ids:
            cosieve.add(waiting, [{"id": "toad", "text": "Warts"}], quick=True)
            cosieve.remove(waiting, ["newt"], quick=True)

    summary, index = cosieve.merge(waiting, progress=progress), Index.open(waiting)
    assert (summary.merged, summary.waiting_changes, summary.documents) == (2, 2, len(index))
    assert set(index.ids) == {document["id"] for document in ANIMALS} - {"otter"} | {"toad"}


def test_a_plain_write_keeps_what_waits_and_a_build_says_what_it_drops(waiting):
    cosieve.remove(waiting, ["7"])
    assert {"newt", "otter", "7"} & set(Index.open(waiting).ids) == {"newt"}
    cosieve.add(waiting, [{"id": "toad", "text": "Warts"}], quick=True)
    assert "waiting for a merge: toad" in str(cosieve.build(ANIMALS, waiting).warnings)
    assert "toad" not in Index.open(waiting).ids


def test_erasing_leaves_no_byte(tmp_path):
    def secret(id):
        return {"id": f"zzyzx{id}", "title": "Zzyzx", "text": "zzyzxes fly", "zzyzx": "zzyzx"}

    def has_secret():
        stored = [file.read_bytes() for file in tmp_path.iterdir()]
        magic = b"\x28\xb5\x2f\xfd"
        frames = [magic + part for data in stored for part in data.split(magic)[1:]]
        texts = [zstandard.ZstdDecompressor().decompressobj().decompress(f) for f in frames]
        return any(b"zzyzx" in data.lower() for data in stored + texts)

    cosieve.build([*ANIMALS, secret(1)], tmp_path, preset="text")
    cosieve.add(tmp_path, [secret(2)], quick=True)
    cosieve.remove(tmp_path, ["zzyzx1", "zzyzx2"], quick=True)
    cosieve.merge(tmp_path)
    assert has_secret()
    cosieve.merge(tmp_path, erase=True)
    assert not has_secret()
    assert list(map(Index.open(tmp_path).document, Index.open(tmp_path).ids)) == ANIMALS


def test_reading_writes_nothing(waiting):
    before = {file: file.stat().st_mtime_ns for file in [waiting, *waiting.iterdir()]}
    for file in before:
        file.chmod(0o555)
    assert "newt" in processes.cosieve("search", waiting, "newts").stdout
    assert {file: file.stat().st_mtime_ns for file in [waiting, *waiting.iterdir()]} == before


def test_damage_to_a_change_is_found(waiting):
    [log] = waiting.glob("changes-*")
    log.write_bytes(log.read_bytes().replace(b"Newts", b"Mewts"))
    with pytest.raises(DamagedIndex, match="checksum"):
        Index.open(waiting)
    assert log.name in processes.cosieve("verify", waiting, status=1).stderr

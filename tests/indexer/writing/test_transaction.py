import errno
import itertools
import os
import shutil
import subprocess
import sys

import pytest

from cosieve import CosieveError, Index, StorageError
from cosieve.index import engine_of
from cosieve_indexer import add, build, remove
from tests.support.corpora import ANIMALS, ROOT
from tests.support.failures import before_each_step
from tests.support.processes import cosieve

WRITES = {
    "build": lambda path: build(ANIMALS[2:], path, shards=2, threads=1),
    "add": lambda path: add(path, [{"id": "newt", "text": "Newts"}, *ANIMALS[:3]], threads=1),
    "remove": lambda path: remove(path, ["heron", "egret", "otter"], threads=1),
}


def content(path):
    index = Index.open(path)
    index.verify()
    return [index.document(id) for id in index.ids], index.search("night herons").hits


def leftovers(path):
    named = engine_of(Index.open(path)).snapshot.manifest.names()
    locks = {"lock.cosieve", "lock-merge.cosieve"}
    return {file.name for file in path.iterdir()} - named - locks - {"manifest.json"}


@pytest.mark.parametrize(
    "failure", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()], ids=repr
)
@pytest.mark.parametrize("write", WRITES.values(), ids=WRITES)
def test_a_failure_at_every_step_in_turn(tmp_path, animals_path, write, failure):
    done = shutil.copytree(animals_path, tmp_path / "done")
    write(done)
    states, outcomes = [content(animals_path), content(done)], []
    for failing in itertools.count():
        path, steps = shutil.copytree(animals_path, tmp_path / str(failing)), itertools.count()

        def fail(name, subject, failing=failing, steps=steps):
            if next(steps) >= failing:  # A full disk stays full, so cleaning up fails too.
                raise failure.with_traceback(None)

        with pytest.MonkeyPatch.context() as patch:
            before_each_step(patch, fail)
            try:
                write(path)
            except (CosieveError, KeyboardInterrupt):
                pass
            else:
                assert content(path) == states[1]
        outcomes.append(states.index(content(path)))
        add(path, ["next"])
        assert not leftovers(path)
        if next(steps) <= failing:
            break
    assert outcomes == sorted(outcomes)
    assert outcomes.count(0) > 15


def test_files_and_folder_are_synced_before_the_manifest_is_replaced(tmp_path, monkeypatch):
    steps = []

    def note(name, subject):
        if name in ("fsync", "replace"):
            steps.append((name, os.stat(subject).st_ino))  # noqa: PTH116

    before_each_step(monkeypatch, note)
    build(ANIMALS, tmp_path)
    inodes = {path.name: path.stat().st_ino for path in tmp_path.iterdir()}
    switch = steps.index(("replace", inodes["manifest.json"]))
    del inodes["lock.cosieve"]
    assert all(("fsync", inode) in steps[:switch] for inode in inodes.values())
    last_rename = max(n for n, (name, _) in enumerate(steps[:switch]) if name == "replace")
    assert ("fsync", tmp_path.stat().st_ino) in steps[last_rename:switch]
    assert ("fsync", tmp_path.stat().st_ino) in steps[switch:]


def test_a_build_killed_at_50_moments(tmp_path):
    command = [sys.executable, "-m", "tests.support.killing", tmp_path]
    subprocess.run(command, check=True, cwd=ROOT)
    states = [content(tmp_path / name) for name in ("old", "new")]
    killed = sorted(tmp_path.glob("killed-*"))
    assert len(killed) == 50
    assert sum(bool(leftovers(path)) for path in killed) >= 5
    for path in killed:
        assert content(path) in states
        add(path, ["next"])
        assert not leftovers(path)


def test_a_second_writer_is_refused(tmp_path):
    build(ANIMALS, tmp_path)

    def documents():
        assert "another process is writing" in cosieve("remove", tmp_path, "7", status=1).stderr
        with pytest.raises(StorageError, match="another process is writing"):
            build(ANIMALS, tmp_path)
        yield "a newt"

    assert add(tmp_path, documents()).documents == len(ANIMALS) + 1


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json"])
def test_a_folder_with_anything_else_is_refused(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(StorageError, match="no part of an index"):
        build(ANIMALS, tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_a_change_deletes_only_what_it_wrote_and_an_open_index_goes_on(tmp_path):
    build(ANIMALS, tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    index = Index.open(tmp_path)
    remove(tmp_path, index.ids)
    assert leftovers(tmp_path) == {"notes.txt"}
    assert index.document(index.search("otters").hits[0].id)["legs"] == 4

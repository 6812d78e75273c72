"""What a write leaves in its folder, and what it puts up with there."""

import errno
import os
import resource
import stat
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from cosieve import CosieveError, Index, StorageError, add, build
from cosieve_engine import syncing
from cosieve_engine.storage import files
from tests.support.corpora import ANIMALS


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


@pytest.mark.parametrize("manifest", ["missing", "older"])
def test_a_write_that_fails_deletes_nothing_that_it_found(tmp_path, manifest):
    build(ANIMALS[:2], tmp_path)
    older = (tmp_path / "manifest.json").read_bytes()
    build(ANIMALS[2:], tmp_path)
    (tmp_path / "manifest.json").unlink()
    if manifest == "older":
        (tmp_path / "manifest.json").write_bytes(older)
    before = contents(tmp_path)
    for write, cause in (
        (lambda: build([*ANIMALS[2:], ANIMALS[2]], tmp_path), "'otter' was already used"),
        (lambda: add(tmp_path, ["a"]), "is missing"),
    ):
        with pytest.raises(CosieveError, match=cause):
            write()
        assert contents(tmp_path) == before


def test_a_change_of_nothing_commits_nothing(tmp_path):
    build(ANIMALS, tmp_path)
    (tmp_path / f"text-{'0' * 24}.cosieve").write_text("of a manifest that was lost")
    before = contents(tmp_path)
    assert add(tmp_path, []).documents == len(ANIMALS)
    assert contents(tmp_path) == before


def test_a_file_that_is_there_already_is_kept_unless_it_is_damaged(tmp_path):
    build(ANIMALS, tmp_path)
    [text], [rows] = tmp_path.glob("text-*"), tmp_path.glob("rows-*")
    inode = text.stat().st_ino
    rows.write_bytes(b"damaged")
    build(ANIMALS, tmp_path)
    assert text.stat().st_ino == inode
    Index.open(tmp_path).verify()


def test_a_replaced_generation_stays_for_its_grace(tmp_path):
    build(ANIMALS, tmp_path)
    [first] = tmp_path.glob("rows-*")
    os.utime(first, (0, 0))  # The grace counts from its replacement, not from its making.
    add(tmp_path, ["newt"], grace=600)
    add(tmp_path, ["frog"], grace=600)
    assert len(list(tmp_path.glob("rows-*"))) == 3
    os.utime(first, (0, 0))
    add(tmp_path, ["toad"], grace=600)
    assert (first.exists(), len(list(tmp_path.glob("rows-*")))) == (False, 3)


@pytest.mark.parametrize("name", [".nfs000000000a1b", "._manifest.json", "Thumbs.db"])
def test_what_a_system_leaves_is_put_up_with(tmp_path, name):
    build(ANIMALS, tmp_path)
    (tmp_path / name).write_text("theirs")
    build(ANIMALS[:2], tmp_path)
    assert (tmp_path / name).read_text() == "theirs"


def test_a_lock_alone_makes_no_index(tmp_path):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "lock.cosieve").touch()
    (tmp_path / "notes" / "a.txt").write_text("heron")
    build(ANIMALS, tmp_path / "notes" / "index")
    assert build(tmp_path / "notes", tmp_path / "other").documents == 1


@pytest.mark.parametrize("code", [errno.EINVAL, errno.EIO])
def test_a_folder_that_cannot_be_synced(tmp_path, monkeypatch, code):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fsync)
    if code == errno.EINVAL:
        assert build(ANIMALS, tmp_path).documents == len(ANIMALS)
    else:
        with pytest.raises(StorageError, match="cannot write"):
            build(ANIMALS, tmp_path)


def test_macos_is_asked_for_a_full_sync_first(monkeypatch):
    calls = []

    def fcntl(descriptor, command):
        calls.append(command)
        if descriptor == 8:
            raise OSError(errno.ENOTSUP, "Not on this file system")

    monkeypatch.setattr(syncing, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC="full"))
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("plain"))
    syncing.sync_file(7)
    syncing.sync_file(8)
    assert calls == ["full", "full", "plain"]


def test_the_text_files_of_many_additions_are_merged(tmp_path):
    build([" ".join(map(str, np.random.default_rng(0).integers(10**9, size=2000)))], tmp_path)
    [large] = tmp_path.glob("text-*")
    for number in range(20):
        add(tmp_path, [f"word{number}"])
        assert len(list(tmp_path.glob("text-*"))) <= 8
    index = Index.open(tmp_path)
    assert [index.document(id)["text"] for id in index.ids[1:]] == [f"word{n}" for n in range(20)]
    assert large.exists()


def test_an_index_of_more_files_than_the_soft_limit_opens(tmp_path, monkeypatch):
    build([f"word{number}" for number in range(20)], tmp_path, shards=20)
    monkeypatch.setattr(files, "_SMALLEST_MAPPED", 1)
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (len(os.listdir("/dev/fd")) + 10, limits[1]))  # noqa: PTH208
    try:
        assert len(Index.open(tmp_path)) == 20
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)

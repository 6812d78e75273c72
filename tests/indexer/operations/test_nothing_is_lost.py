"""An answered write or removal holds, whatever builds, syncs, merges and copies go on around it."""

import itertools
import json
import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import cosieve
from cosieve import Index
from cosieve_engine.storage import head
from cosieve_engine.storage.layout import manifest_stamp
from cosieve_indexer import Summary
from cosieve_indexer.operations import live
from cosieve_sources.documents import Document
from tests.support import processes
from tests.support.corpora import ANIMALS, ROOT
from tests.support.files import as_csv

ROWS = [{"id": name, "text": f"The {name} swims"} for name in ("newt", "toad", "frog")]
EFT = {"id": "eft", "title": "Eft", "text": "A young newt", "legs": 4}


@pytest.fixture
def source(tmp_path):
    (tmp_path / "rows.csv").write_text(as_csv(ROWS))
    return tmp_path / "rows.csv"


@pytest.fixture
def path(source, tmp_path):
    cosieve.build(source, tmp_path / "index")
    return tmp_path / "index"


def documents_of(path):
    index = Index.open(path)
    return {id: index.document(id) for id in index.ids}


@pytest.mark.parametrize("is_merged", [True, False])
def test_a_build_saves_what_only_the_old_index_had(source, path, is_merged):
    cosieve.add(path, [EFT], quick=True)
    cosieve.add(path, [{"id": "toad", "status": "seen"}], update=True, quick=True)
    if is_merged:
        cosieve.merge(path)
    before = documents_of(path)
    message = " ".join(processes.cosieve("index", source, "-o", path).stderr.split())
    saved = path.with_name("index.set-aside-1.jsonl")
    assert "eft, toad" in message
    assert str(saved) in message
    assert list(documents_of(path)) == ["newt", "toad", "frog"]
    cosieve.add(path, saved)
    assert documents_of(path) == before
    cosieve.build(source, path)
    assert saved.read_text() == path.with_name("index.set-aside-2.jsonl").read_text()


def test_a_build_saves_nothing_that_a_source_had(source, path):
    source.write_text(as_csv(ROWS[:1]))
    assert cosieve.build(source, path).warnings == []
    cosieve.build(ANIMALS, path)
    assert cosieve.build(ROWS, path).warnings == []
    assert list(path.parent.glob("*set-aside*")) == []


@pytest.mark.parametrize("way", ["plain", "waiting", "merged", "erased"])
def test_a_removed_row_stays_removed_until_it_changes(source, path, way):
    cosieve.remove(path, "toad", quick=way != "plain")
    if way in ("merged", "erased"):
        cosieve.merge(path, erase=way == "erased")
    for text in ("It walks", "It walks far"):
        source.write_text(as_csv([{"id": "newt", "text": text}, *ROWS[1:]]))
        summary = cosieve.sync(path)
        assert (summary.new, summary.replaced) == ([], ["newt"])
    if way == "erased":
        assert not any(b"toad" in file.read_bytes() for file in path.iterdir())
    source.write_text(as_csv([{"id": "toad", "text": "It hops"}, ROWS[2]]))
    assert cosieve.sync(path).new == ["toad"]


def test_also_where_its_id_is_only_its_number(source, path):
    texts = [{"text": row["text"]} for row in ROWS]
    source.write_text(as_csv(texts))
    cosieve.build(source, path)
    cosieve.remove(path, Index.open(path).ids[1])
    source.write_text(as_csv([{"text": "The eel swims"}, *texts]))
    cosieve.sync(path)
    animals = sorted(document["text"].split()[1] for document in documents_of(path).values())
    assert animals == ["eel", "frog", "newt"]


@pytest.mark.parametrize("quick", [False, True])
def test_a_generated_id_never_replaces_a_write_made_meanwhile(tmp_path, quick):
    path = tmp_path / "index"
    cosieve.build(["one", "two"], path)
    cosieve.add(path, [EFT], quick=True)
    cosieve.add(shutil.copytree(path, tmp_path / "trial"), ["probe"])
    taken = Index.open(tmp_path / "trial").ids[-1]

    def texts():
        yield "generated"
        assert cosieve.add(path, [{"id": taken, "text": "chosen"}], quick=True).replaced == []

    try:
        assert cosieve.add(path, texts(), quick=quick).replaced == []
    except cosieve.StorageError as error:
        assert "try again" in str(error)
        cosieve.add(path, ["generated"])
    stored = documents_of(path)
    assert stored[taken]["text"] == "chosen"
    assert "generated" in [document["text"] for document in stored.values()]


@pytest.mark.parametrize("keeps_old_files", [True, False])
def test_a_writer_with_a_stale_stat_finds_the_new_log(path, monkeypatch, keeps_old_files):
    cosieve.add(path, [EFT], quick=True)
    writer, reader, stale = live.LiveWriter(path), Index.open(path), manifest_stamp(path)
    writer.stored()
    cosieve.merge(path, grace=600 if keeps_old_files else 0)
    for module in (live, head):
        monkeypatch.setattr(module, "manifest_stamp", lambda path: stale)
    edit = live.Edit(
        [Document.stored("eel", {"id": "eel", "title": "", "text": "It swims"}, "")], []
    )
    writer.write(lambda stored, summary: edit, Summary())
    assert "eel" in reader.latest().ids
    monkeypatch.undo()
    assert Index.open(path).ids[-2:] == ["eft", "eel"]


def log_of(path):
    return closing(
        sqlite3.connect(path / json.loads((path / "manifest.json").read_text())["changes"])
    )


def test_a_log_that_a_killed_merge_retired_takes_writes_again(path):
    cosieve.add(path, [EFT], quick=True)
    with log_of(path) as log:
        log.execute("PRAGMA user_version = 1")
    cosieve.remove(path, "toad", quick=True)
    assert Index.open(path).ids == ["newt", "frog", "eft"]


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE backlog SET changes = 1",
        "UPDATE backlog SET changes = 0",
        "DELETE FROM changes WHERE number = 1",
        "UPDATE changes SET id = 'other' WHERE number = 2",
    ],
)
def test_a_damaged_log_is_neither_merged_nor_backed_up(path, tmp_path, damage):
    cosieve.add(path, [EFT, EFT | {"id": "eel"}], quick=True)
    with log_of(path) as log, log:
        log.execute(damage)
    manifest = (path / "manifest.json").read_bytes()
    for write in (
        cosieve.merge,
        lambda path: cosieve.add(path, ["more"]),
        lambda path: cosieve.backup(path, tmp_path / "copy"),
    ):
        with pytest.raises(cosieve.DamagedIndex, match="changes-"):
            write(path)
    assert (path / "manifest.json").read_bytes() == manifest
    assert not (tmp_path / "copy").exists()


def test_backups_are_whole_while_writes_and_merges_go_on(path, tmp_path):
    answered, stop = [], threading.Event()

    def write():
        for number in itertools.takewhile(lambda _: not stop.is_set(), itertools.count()):
            cosieve.add(path, [{"id": f"{number}{half}", "text": "x"} for half in "ab"], quick=True)
            answered.append(number)

    def merge():
        while not stop.wait(0.01):
            cosieve.merge(path, threads=1)

    cosieve.add(path, [EFT], quick=True)
    generations = set()
    with ThreadPoolExecutor() as pool:
        jobs = [pool.submit(write), pool.submit(merge)]
        try:
            for turn in itertools.count():
                count, copy = len(answered), tmp_path / f"copy-{turn % 2}"
                generations.add(cosieve.backup(path, copy).generation)
                index = Index.open(copy)
                index.verify()
                pairs = (len(index) - 4) // 2
                assert pairs >= count
                assert index.ids[4:] == [f"{n}{half}" for n in range(pairs) for half in "ab"]
                if (turn > 30 and len(generations) > 4) or any(job.done() for job in jobs):
                    break
        finally:
            stop.set()
    assert [job.result() for job in jobs] == [None, None]
    assert list(tmp_path.glob("*set-aside*")) == []


def test_a_backup_has_everything(tmp_path):
    original = ROOT / "tests/fixtures/format-2/tickets"
    processes.cosieve("backup", original, "-o", tmp_path / "copy")
    index, copy = Index.open(original), Index.open(tmp_path / "copy")
    assert (copy.info().tuned, copy.info().waiting_changes) == (True, 3)
    assert documents_of(tmp_path / "copy") == documents_of(original)
    assert copy.search(like=index.ids[0]).hits == index.search(like=index.ids[0]).hits


def test_a_restored_backup_syncs_and_saves_what_came_later(source, path, tmp_path):
    cosieve.remove(path, "toad", quick=True)
    cosieve.backup(path, tmp_path / "copy")
    cosieve.add(path, [EFT], quick=True)
    assert "set-aside" in cosieve.backup(tmp_path / "copy", path).warnings[-1]
    assert json.loads(path.with_name("index.set-aside-1.jsonl").read_text()) == EFT
    source.write_text(as_csv([*ROWS, {"id": "eel", "text": "It swims"}]))
    cosieve.sync(path)
    assert Index.open(path).ids == ["newt", "frog", "eel"]


def test_a_backup_goes_only_into_a_folder_for_it(path, tmp_path):
    causes = {path: "is the index", path / "inner": "inside it", tmp_path: "no part of an index"}
    for folder, cause in causes.items():
        with pytest.raises(cosieve.CosieveError, match=cause):
            cosieve.backup(path, folder)


@pytest.mark.parametrize("has_ids", [True, False])
def test_a_blank_new_column_changes_no_row(source, tmp_path, has_ids):
    rows = [{"text": row["text"], "legs": "4"} | (row if has_ids else {}) for row in ROWS]
    source.write_text(as_csv(rows))
    cosieve.build(source, path := tmp_path / "index")
    newt, toad, frog = Index.open(path).ids
    cosieve.remove(path, toad)
    cosieve.add(path, [{"id": newt, "text": "Edited"}])
    source.write_text(as_csv([{"seen": "yes" * (row is rows[2])} | row for row in rows]))
    cosieve.sync(path)
    after = documents_of(path)
    assert (set(after), after[newt]["text"], after[frog]["seen"]) == ({newt, frog}, "Edited", "yes")


def test_a_restore_names_only_the_changes_that_the_backup_lacks(path, tmp_path):
    cosieve.add(path, [EFT], quick=True)
    cosieve.backup(path, tmp_path / "copy")
    cosieve.add(path, [{"id": "olm", "text": "Blind"}], quick=True)
    warnings = str(cosieve.backup(tmp_path / "copy", path).warnings)
    assert "olm" in warnings
    assert "eft" not in warnings.replace(str(tmp_path), "")

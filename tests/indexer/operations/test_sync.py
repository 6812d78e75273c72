import os
import shutil
from pathlib import Path

import pytest

import cosieve
from cosieve import Index, InputError
from tests.support import processes


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("notes").mkdir()
    for name in ("owl", "bat", "moth"):
        Path(f"notes/{name}.txt").write_text(f"The {name} flies")
    Path("rows.csv").write_text("nr,a,b\n1,heron,x\n2,egret,y\n3,otter,z\n")
    cosieve.build([Path("notes"), Path("rows.csv")], "index", id_field="nr", text_field="a")
    monkeypatch.chdir("/")
    return tmp_path / "index"


def texts(path):
    index = Index.open(path)
    return {id: index.document(id)["text"] for id in index.ids}


def test_new_changed_and_gone(path, tmp_path):
    cosieve.add(path, [{"id": "mine", "text": "kept"}], quick=True)
    (tmp_path / "notes/owl.txt").write_text("The owl hoots")
    (tmp_path / "notes/bat.txt").rename(tmp_path / "notes/toad.txt")
    (tmp_path / "rows.csv").write_text("nr,a,b\n1,heron,x\n2,stork,y\n4,newt,z\n")
    before, listed = texts(path), processes.cosieve("sync", path, "--dry-run").stdout
    assert texts(path) == before
    assert all(line in listed for line in ("add     4", "replace 2", "remove  notes/bat.txt"))
    summary = cosieve.sync(path)
    assert (summary.new, summary.replaced) == (["notes/toad.txt", "4"], ["notes/owl.txt", "2"])
    assert texts(path) == {
        "mine": "kept",
        "notes/moth.txt": "The moth flies",
        "notes/owl.txt": "The owl hoots",
        "notes/toad.txt": "The bat flies",
        "1": "heron",
        "2": "stork",
        "4": "newt",
    }


def test_unchanged_files_are_not_read(path, tmp_path):
    files = [*tmp_path.glob("notes/*"), tmp_path / "rows.csv"]
    for file in files:  # A file of the last moment could still change within its time's tick.
        os.utime(file, (1e9, 1e9))
    assert cosieve.sync(path).added == 0
    files[0].write_text(files[0].read_text().upper())
    os.utime(files[0], (1e9, 1e9))
    summary = cosieve.sync(path)
    assert (summary.added, summary.unchanged_files) == (0, 4)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda folder: shutil.rmtree(folder / "notes"),
        lambda folder: [file.unlink() for file in folder.glob("notes/*")],
        lambda folder: (folder / "rows.csv").write_text(""),
        lambda folder: (folder / "rows.csv").write_text("nr,a,b\n"),
    ],
)
def test_a_missing_or_empty_source_stops_it(path, tmp_path, spoil):
    before = texts(path)
    spoil(tmp_path)
    with pytest.raises(InputError, match="nothing was changed"):
        cosieve.sync(path)
    assert texts(path) == before
    assert cosieve.sync(path, allow_missing=True).removed == 3


def test_an_index_without_sources(animals_path):
    with pytest.raises(InputError, match="no record of its sources"):
        cosieve.sync(animals_path)


def test_a_repeated_id_counts_once_the_first_has_gone(tmp_path):
    folder, path = tmp_path / "source", tmp_path / "index"
    folder.mkdir()
    (folder / "a.csv").write_text("id,text\nx,walrus\ny,emu\n")
    (folder / "b.csv").write_text("id,text\nx,quokka\n")
    cosieve.build(folder, path, skip_bad=True)
    (folder / "a.csv").write_text("id,text\ny,emu\n")
    cosieve.sync(path)
    assert cosieve.Index(path).document("x")["text"] == "quokka"


def test_skip_bad_reaches_the_readers(tmp_path):
    source, path = tmp_path / "a.json", tmp_path / "index"
    source.write_text('[{"id": "a", "text": "emu"}]')
    cosieve.build(source, path)
    source.write_text('[\n{"id": "a", "text": "emu"},\n{"id": b},\n{"id": "c", "text": "yak"}\n]')
    cosieve.sync(path, skip_bad=True)
    assert cosieve.Index(path).ids == ["a", "c"]

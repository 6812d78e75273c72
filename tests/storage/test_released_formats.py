"""Indexes that a release wrote. Every later version must open them, so never build them again.

`articles` is corpora/articles.jsonl and tickets.csv in two shards, after an addition and a removal.
`recombined` mixes the articles' sentences into enough documents for budgets and a dense block.
`matrix` is a ready matrix with negative weights.
In format 2, `tickets` has the preset text, embeddings, tuned weights and waiting changes, and
`products` the preset names in two shards.
In format 3, `tracker` has made-up tickets in two shards, a tuned confidence and waiting changes.
`handbook` has passages with pages and headings, and a document that waits. `reviewed` has verdicts.
`eda33df/written` was built from three rows. It has one merged document that came through the
service, and an addition and a removal that still wait.
"""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

from cosieve import Index, backup, build, dedupe
from cosieve_indexer import remove
from tests.support.processes import running
from tests.support.reference import Reference, assert_hits

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASED = sorted(path.parent for path in FIXTURES.glob("format-*/*/manifest.json"))


def assert_fields_are_the_documents(index):
    names = [field.name for field in index.info().fields]
    hits = index.search(terms=dict.fromkeys(index.terms[:100], 1), k=50, fields=names).hits
    assert hits
    for hit in hits:
        stored = index.document(hit.id)
        stored |= {f"by.{name}": value for name, value in stored.get("by", {}).items()}
        assert hit.fields == {name: stored[name] for name in names if name in stored}


def first_and_others(index):
    """A write takes a whole document, with all of its passages."""
    first = index.ids[0].partition("#")[0]
    return first, [id for id in index.ids if id.partition("#")[0] != first]


def test_each_format_is_among_them():
    assert (
        " ".join(path.name for path in RELEASED)
        == "articles matrix recombined products tickets handbook reviewed tracker"
    )
    info = Index.open(RELEASED[4]).info()
    assert (info.tuned, info.waiting_changes, "embedding" in info.signals) == (True, 3, True)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_it_opens_whole_answers_as_it_did_and_can_be_changed(path, tmp_path):
    index, expected = Index.open(path), json.loads(path.with_suffix(".json").read_bytes())
    index.verify()
    documents = json.dumps(list(map(index.document, index.ids)))
    assert hashlib.sha256(documents.encode()).hexdigest() == expected["documents_sha256"]
    for search in expected["searches"]:
        result = index.search(**search["options"])
        assert_hits(result, search["hits"])
        for name in search.keys() & {"confidence", "fields"}:
            assert [getattr(hit, name) for hit in result] == search[name]
    assert_fields_are_the_documents(index)
    first, others = first_and_others(index)
    remove(shutil.copytree(path, tmp_path / "copy"), first)
    changed = Index.open(tmp_path / "copy")
    assert changed.ids == others
    assert changed.info().format_version == 3
    assert_fields_are_the_documents(changed)
    terms = Reference(changed).row(0)
    assert_hits(changed.search(terms=terms, method="exact"), Reference(changed).best(terms, 10))


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_it_takes_a_quick_write(path, tmp_path):
    first, others = first_and_others(Index.open(path))
    remove(shutil.copytree(path, tmp_path / "copy"), first, quick=True)
    assert Index.open(tmp_path / "copy").ids == others


def test_documents_that_the_second_release_took_by_http_survive_a_backup_and_a_build(tmp_path):
    backup(shutil.copytree(FIXTURES / "eda33df/written", tmp_path / "old"), tmp_path / "copy")
    assert Index.open(tmp_path / "copy").ids == ["newt", "frog", "eft", "eel"]
    build([{"id": "newt", "text": "The newt swims"}], tmp_path / "old")
    saved = map(json.loads, (tmp_path / "old.set-aside-1.jsonl").read_text().splitlines())
    assert list(saved) == [
        {"id": "eft", "title": "Eft", "text": "A young newt", "legs": 4},
        {"id": "eel", "title": "", "text": "The eel swims"},
    ]


def test_the_verdicts_of_the_third_release_survive_a_write(tmp_path):
    path = shutil.copytree(FIXTURES / "format-3/reviewed", tmp_path / "index")
    remove(path, "T-103")
    with running("serve", path) as server:
        verdicts = server.get("/verdicts").json()["verdicts"]
    assert [(own["a"], own["b"], own["verdict"]) for own in verdicts] == [
        ("T-101", "T-105", "same"),
        ("T-102", "T-120", "different"),
    ]
    dropped = [
        (drop.dropped, drop.kept) for drop in dedupe(path, known=path / "verdicts.jsonl").dropped
    ]
    assert dropped == [("T-105", "T-101")]


def test_the_passages_of_the_third_release_make_their_documents():
    index = Index.open(FIXTURES / "format-3/handbook")
    assert index.document("notes")["text"] == "# Owls\nThey hunt at night.\fThey sleep by day."
    [hit] = index.search("sleep")
    assert hit.fields == {"document": "notes", "start": 27, "end": 45, "page": 2, "heading": "Owls"}

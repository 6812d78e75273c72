"""Everything sees the changes that wait for a merge."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import cosieve
from cosieve import DocumentNotFound, Index
from cosieve_indexer.exporting import export_documents
from cosieve_indexer.operations import quick
from cosieve_indexer.operations.live import LiveWriter
from cosieve_indexer.options import LARGEST_QUICK_WRITE
from tests.support.corpora import ANIMALS, topical_corpus
from tests.support.reference import Reference, assert_hits, ids_of, recall

STORED, FRESH = topical_corpus(1500), topical_corpus(200, seed=1, first=1400)
QUOKKA = {"id": "q", "title": "Quokkas", "text": "A quokka's café w3 " * 300, "topic": "new"}
REMOVED = ["d3", "d1450", "d1599"]
FINAL = [d for d in [*STORED[:1400], *FRESH, QUOKKA] if d["id"] not in REMOVED]
SETTINGS = [
    {},
    {"preset": "text", "shards": 2},
    {"preset": "names"},
    {"weighting": "bm25"},
    {"weighting": "tf", "min_df": 2},
]


@pytest.fixture(scope="module", params=SETTINGS, ids=str)
def changed(request, tmp_path_factory):
    """An index that followed each change, and the options that it was built with."""
    path = tmp_path_factory.mktemp("recent")
    cosieve.build(STORED, path, **request.param)
    index = Index.open(path)
    for documents in (FRESH[:150], FRESH[120:], [QUOKKA]):
        cosieve.add(path, documents, quick=True)
        index = index.latest()
    cosieve.remove(path, REMOVED, quick=True)
    return index.latest(), request.param


def test_the_methods_against_scipy(changed):
    index, reference = changed[0], Reference(changed[0])
    recalls = []
    for row in [*range(0, len(index), 97), len(index) - 1]:
        terms = reference.row(row)
        exact = index.search(terms=terms, method="exact", rerank=False)
        assert_hits(exact, reference.best(terms, 10))
        recalls += [
            recall(index.search(terms=terms, method=m, rerank=False), exact)
            for m in ("auto", "sieve")
        ]
        sampled = index.search(terms=terms, method="sampled", samples=10**7, seed=1)
        assert sampled.hits[0].score == pytest.approx(exact.hits[0].score, rel=0.05)
    assert np.mean(recalls) >= 0.97


def test_following_equals_opening(changed):
    index, opened = changed[0], Index.open(changed[0])
    assert (index.ids, index.terms) == (opened.ids, opened.terms)
    assert index.search(like="q").hits == opened.search(like="q").hits != []
    assert index.latest() is index


def test_new_words_filters_snippets_and_documents(changed):
    index = changed[0]
    index.verify()
    assert index.ids == [document["id"] for document in FINAL]
    for word in ("quokkas", "cafe"):
        [hit] = index.search(word, snippets=True, explain=True, fields=["topic"]).hits
        assert (hit.id, hit.title, hit.fields) == ("q", "Quokkas", {"topic": "new"})
        assert "quokka" in str(hit.snippet)
    assert ids_of(index.search("w3", filter={"topic": "new"})) == ["q"]
    late = index.search("w1", k=1000, filter={"number": {"gte": 1440}}, method="exact")
    having = {d["id"] for d in FINAL[:-1] if d["number"] >= 1440 and "w1" in d["text"].split()}
    assert set() < having <= set(ids_of(late)) <= {f"d{n}" for n in range(1440, 1600)} - {*REMOVED}
    with pytest.raises(DocumentNotFound):
        index.search(like="d3")
    export_documents(Path(index), exported := io.BytesIO())
    lines = map(json.loads, exported.getvalue().splitlines())
    assert list(lines) == [{"title": ""} | document for document in FINAL]


def test_the_jobs_on_a_whole_corpus(changed):
    index, matrix = changed[0], changed[0].matrix()
    unit = matrix.multiply(1 / np.sqrt(matrix.multiply(matrix).sum(axis=1))).tocsr()
    cosines = np.triu((unit @ unit.T).toarray(), 1)
    threshold = float(np.sort(cosines, axis=None)[-300:-298].mean())
    expected = {frozenset(index.ids[n] for n in pair) for pair in np.argwhere(cosines >= threshold)}
    assert {frozenset((pair.a, pair.b)) for pair in cosieve.pairs(index, threshold)} == expected
    related = list(cosieve.related(index, 3, method="exact"))
    assert [one.id for one in related] == index.ids
    assert [hit.id for hit in related[-1].hits] == ids_of(
        index.search(like="q", k=3, method="exact")
    )
    assert cosieve.topics(index, 3).topics


def test_a_merge_equals_a_fresh_build(changed, make_index, tmp_path):
    cosieve.merge(path := shutil.copytree(changed[0], tmp_path / "index"))
    merged, fresh = Index.open(path), make_index(FINAL, **changed[1])
    assert (merged.ids, merged.terms) == (fresh.ids, fresh.terms)
    for id in ("q", "d7", "d1500"):
        expected = fresh.search(like=id, method="exact", rerank=False).hits
        assert merged.search(like=id, method="exact", rerank=False).hits == expected


@pytest.mark.parametrize("preset", ["classic", "text"])
def test_an_index_that_is_emptied_and_filled_again(tmp_path, preset):
    cosieve.build(ANIMALS, tmp_path, preset=preset)
    cosieve.remove(tmp_path, Index.open(tmp_path).ids, quick=True)
    assert Index.open(tmp_path).search("heron").hits == []
    cosieve.merge(tmp_path)
    cosieve.add(tmp_path, ANIMALS[:3], quick=True)
    assert set(ids_of(Index.open(tmp_path).search("herons"))) == {"heron", "egret"}


def test_the_last_of_the_most_changes_that_can_wait_is_found(tmp_path, monkeypatch):
    """A waiting document's number shares 32 bits with a weight."""
    monkeypatch.setattr(quick, "LiveWriter", lambda path: LiveWriter(path, LARGEST_QUICK_WRITE))
    cosieve.build(["otter"], tmp_path)
    rows = [{"id": f"d{n}", "text": "heron"} for n in range(2 * LARGEST_QUICK_WRITE - 2)]
    rows.append({"id": "last", "text": "quokka"})
    for some in (rows[: LARGEST_QUICK_WRITE - 1], rows[LARGEST_QUICK_WRITE - 1 :]):
        cosieve.add(tmp_path, some, quick=True)
    with pytest.raises(cosieve.CosieveError, match="are waiting, which is the limit"):
        cosieve.add(tmp_path, ["one more"], quick=True)
    assert ids_of(Index.open(tmp_path).search("quokka")) == ["last"]


@pytest.mark.parametrize(
    ("stored", "added", "condition"),
    [
        (["01.02.2024", "03.04.2024"], ["12.25.2024", "02.01.2024"], {"gte": "2024-02-01"}),
        (["12.25.2024", "03.04.2024"], ["01.02.2024", "02.01.2024"], {"gte": "2024-02-01"}),
        (["25/12/2023", "03/04/2024"], ["01/02/2024", "02/01/2024"], {"gte": "2024-02-01"}),
        (["1,250", "3"], ["12,5", "1.250"], {"lt": 100}),
        (["12,5", "300"], ["1.250", "7"], {"lt": 100}),
        ([45000, 45400], [45350, "soon"], {"gte": "2024-02-01"}),
        ([None, None], [5, 500], {"lt": 100}),
        ([5, 500], [None, "many"], {"lt": 100}),
        (["open", "closed"], ["closed", "open"], {"not": "closed"}),
    ],
)
def test_a_kept_mask_gives_what_a_fresh_build_does(tmp_path, make_index, stored, added, condition):
    documents = [{"id": f"d{n}", "text": "heron", "f": f} for n, f in enumerate(stored + added)]
    cosieve.build(documents[:2], tmp_path)
    index, current = Index.open(tmp_path), {d["id"]: d for d in documents[:2]}
    for change in [documents[0], *documents[2:]]:
        cosieve.add(tmp_path, [change], quick=True)
        index, current = index.latest(), current | {change["id"]: change}
        found, expected = (
            one.search("heron", filter={"f": condition})
            for one in (index, make_index(list(current.values())))
        )
        assert (ids_of(found), found.warnings) == (ids_of(expected), expected.warnings)

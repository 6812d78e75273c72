import json

import pytest

import cosieve
from cosieve import Index, InputError, InvalidRequest
from cosieve.langchain import CosieveRetriever
from tests.support import processes
from tests.support.corpora import MANUAL
from tests.support.files import as_json_lines, as_pdf
from tests.support.processes import running

SHORTER = MANUAL | {"text": "# Oars\n\nPull.\n\n# Rudder\n\nSteer."}


def exported(path):
    return list(map(json.loads, processes.cosieve("export", path).stdout.splitlines()))


def test_a_hit_says_where_it_is(path):
    [hit] = Index(path).search("mainsail")
    start, end = hit.fields.pop("start"), hit.fields.pop("end")
    assert MANUAL["text"][start:end] == "## Sails\n\nReef the mainsail early."
    assert hit.fields == {"document": "manual", "page": 2, "heading": "Sails"}
    assert (hit.title, Index(path).document(hit.id)["owner"]) == ("Handbook", "harbour")
    assert "page 2, Sails\n" in processes.cosieve("search", path, "mainsail").stdout
    [found] = CosieveRetriever(index=path).invoke("mainsail")
    assert found.page_content == MANUAL["text"][start:end]
    assert found.metadata.items() >= (hit.fields | {"start": start, "owner": "harbour"}).items()


@pytest.mark.parametrize("preset", ["classic", "text"])
@pytest.mark.parametrize("is_waiting", [False, True])
def test_a_passage_weighs_as_a_document_with_its_headings_in_its_title(
    tmp_path, preset, is_waiting
):
    parent = {
        "id": "p",
        "title": "Guide",
        "text": "# Sea\n## Tides\nEbb and flood\n## Wind\nA gale",
    }
    twins = [("Guide\nSea\nTides", "Ebb and flood"), ("Guide\nSea\nWind", "A gale")]
    twins = [{"id": str(n), "title": title, "text": text} for n, (title, text) in enumerate(twins)]
    cosieve.build(twins + [parent] * (not is_waiting), tmp_path, passages=True, preset=preset)
    cosieve.add(tmp_path, [parent] * is_waiting, quick=True)
    rows = Index(tmp_path).matrix().toarray()
    assert rows[2:] == pytest.approx(rows[:2])


def test_like_and_document_leave_out_the_whole_parent(path):
    cosieve.add(path, [{"id": "other", "text": "A chain and a wick"}], quick=True)
    index = Index(path)
    for result in (index.search(like="manual"), index.search(document=MANUAL)):
        assert [hit.id for hit in result] == ["other#1"]
    assert index.search(like="manual#1")[0].fields["document"] == "manual"
    grouped = index.search("chain", group_by="document", count=True)
    assert ({hit.fields["document"] for hit in grouped}, grouped.total) == ({"manual", "other"}, 2)
    assert cosieve.evaluate(index, {"q": "mainsail"}, {"q": {"manual": 1}})["MRR"] == 1


@pytest.mark.parametrize("quick", [False, True])
def test_writes_take_the_whole_parent(path, quick):
    summary = cosieve.add(path, [SHORTER], quick=quick)
    assert (summary.added, summary.replaced, summary.documents) == (1, ["manual"], 3)
    assert Index(path).ids == ["note#1", "manual#1", "manual#2"]
    cosieve.add(path, [{"id": "manual", "owner": "club"}], update=True, quick=quick)
    assert exported(path)[1] == SHORTER | {"owner": "club"} == Index(path).document("manual")
    assert len(Index(path).search("handbook", filter={"owner": "club"})) == 2
    with pytest.raises(InvalidRequest, match="is a passage; a write takes all of 'manual'"):
        cosieve.remove(path, "manual#2", quick=quick)
    assert cosieve.remove(path, "manual", quick=quick).documents == 1
    cosieve.merge(path, erase=True)
    assert exported(path) == [{"id": "note", "title": "", "text": "Buy rope."}]


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("update", [False, True])
def test_add_refuses_the_id_of_a_passage(path, quick, update):
    before, passage = Index(path).ids, Index(path).document("manual#2")
    records = [{"id": "manual#99", "text": "No such passage"}, {"id": "manual#2", "text": "Part"}]
    with pytest.raises(InputError, match=r"2: 'manual#2' is a passage; a write takes all of 'man"):
        cosieve.add(path, records, quick=quick, update=update)
    assert Index(path).ids == before
    summary = cosieve.add(path, records, quick=quick, update=update, skip_bad=True)
    assert (summary.added, len(summary.bad)) == (1, 1)
    assert Index(path).document("manual#2") == passage


def test_a_document_that_has_the_id_of_a_passage_can_be_replaced(tmp_path):
    cosieve.build([MANUAL, {"id": "manual#1", "text": "Old"}], tmp_path, passages=True)
    assert cosieve.add(tmp_path, [{"id": "manual#1", "text": "New"}]).replaced == ["manual#1"]


def test_a_quick_write_during_a_longer_one_leaves_no_passage_of_that(path):
    cosieve.add(path, [SHORTER], quick=True)
    late = [[MANUAL | {"text": "Late"}]]

    def meanwhile(stage, *_):
        if stage != "Reading" and late:
            cosieve.add(path, late.pop(), quick=True)

    assert cosieve.add(path, [MANUAL], progress=meanwhile).documents == 2
    assert Index(path).ids == ["note#1", "manual#1"]


def test_of_two_documents_with_one_id_the_first_stays_alone(tmp_path):
    with pytest.raises(InputError, match="the id 'manual' was already used"):
        cosieve.build([SHORTER, MANUAL], tmp_path, passages=True)
    summary = cosieve.build([SHORTER, MANUAL], tmp_path, passages=True, skip_bad=True)
    assert (summary.added, len(summary.bad), exported(tmp_path)) == (1, 1, [SHORTER])


def test_sync(tmp_path):
    source, path = tmp_path / "rows.jsonl", tmp_path / "index"
    source.write_text(as_json_lines([MANUAL | {"id": id} for id in "abcd"]))
    cosieve.build(source, path, passage_size=200, shards=3)
    cosieve.remove(path, "d", quick=True)
    rows = [MANUAL | {"id": "a"}, SHORTER | {"id": "b"}, MANUAL | {"id": "d"}]
    source.write_text(as_json_lines(rows))
    summary = cosieve.sync(path)
    assert (summary.new, summary.replaced, summary.gone) == ([], ["b"], ["c"])
    assert exported(path) == rows[:2]


@pytest.mark.parametrize("quick", [False, True])
def test_a_new_build_sets_aside_whole_documents(path, quick):
    cosieve.add(path, [MANUAL | {"id": "added"}], quick=quick)
    cosieve.build(["anew"], path)
    assert json.loads((path.parent / "index.set-aside-1.jsonl").read_text()) == MANUAL | {
        "id": "added"
    }


def test_the_service(tmp_path):
    (pdf := tmp_path / "a.pdf").write_bytes(as_pdf("Tide tables", "Almanac"))
    cosieve.build(pdf, path := tmp_path / "index", passage_size=200)
    with running("serve", path, "--writable") as server:
        etag = server.put("/documents/manual", json=MANUAL).headers["ETag"]
        whole = server.get("/documents/manual")
        assert (whole.json(), whole.headers["ETag"]) == (MANUAL, etag)
        assert server.get("/search?like=manual&group_by=document").status_code == 200
        for method in ("PUT", "PATCH", "DELETE"):
            refused = server.request(method, "/documents/manual%231", json={"text": "Part"})
            assert "is a passage" in refused.json()["detail"]
        assert server.delete("/documents/manual").json()["documents"] == 1
        server.patch("/documents", params={"id": str(pdf)}, json={"year": 2026})
        [hit] = server.get("/search?q=tide&fields=page&fields=year").json()["hits"]
        assert hit["fields"] == {"page": 1, "year": 2026}


def test_a_copy_is_the_same_wherever_it_stands(tmp_path):
    text = "Trim the wick of every lantern at dusk, and fill it with oil."
    cosieve.build([text, f"Another page\f{text}"], tmp_path, passages=True)
    [pair] = cosieve.duplicates(tmp_path).to_pandas().itertuples()
    assert ({pair.a, pair.b}, pair.decision) == ({"1#1", "2#2"}, "same")

"""The option `document`: a record that is not stored, and the confidence of its hits."""

import json
import os
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import cosieve
from cosieve import Index, InvalidRequest
from cosieve_engine.search.confidence import UNTUNED
from tests.support import processes
from tests.support.reference import assert_hits, ids_of

START = datetime(2024, 1, 1)
CHORE = "Release checklist: bump the version, tag the build, publish the notes for"


def tickets(count=600):
    """Every fifth repeats the one before it in other words. Every seventh is a chore."""
    generator, words = np.random.default_rng(0), []
    for n in range(count):
        new = [f"w{word}" for word in generator.integers(900, size=14)]
        words = words[:6] + new[:8] if n % 5 == 4 else new
        text = f"{CHORE} v{n}" if n % 7 == 0 and n % 5 < 3 else " ".join(words)
        yield {
            "id": f"t{n}",
            "title": " ".join(text.split()[:3]),
            "text": text,
            "created": (START + timedelta(hours=9 * n)).isoformat(),
            "team": [f"team{n // 5 % 4}"],
        }


TICKETS = list(tickets())
PAIRS = [(f"t{n - 1}", f"t{n}") for n in range(4, 600, 5)]
NEW = TICKETS[583] | {"id": "new", "title": "Naïve zebras w3", "created": "2024-08-09"}
NEW["text"] += " okapi okapi fooBar"


@pytest.mark.parametrize(
    "options",
    [{}, {"weighting": "bm25"}, {"preset": "names"}, {"preset": "text", "shards": 2}],
    ids=str,
)
def test_it_ranks_as_like_does_once_it_is_stored(tmp_path, options):
    cosieve.build(TICKETS, tmp_path, **options)
    if options.get("preset") == "text":
        weeks = [(f"t{n}", f"t{n + 2}") for n in range(0, 590, 5)]  # Only their fields tell.
        assert {"same team", "created within 2 days"} <= cosieve.tune(
            tmp_path, weeks
        ).weights.keys()
    cosieve.add(tmp_path, [TICKETS[580] | {"id": "waiting", "text": "okapi w5"}], quick=True)
    before = Index.open(tmp_path).search(document=NEW, k=40, method="exact")
    cosieve.add(tmp_path, [NEW], quick=True)
    index = Index.open(tmp_path)
    liked = index.search(like="new", k=40, method="exact")
    assert_hits(before, [(hit.id, hit.score) for hit in liked])
    again = index.search(document=NEW, k=40, method="exact")
    assert [(h.id, h.confidence) for h in again] == [(h.id, h.confidence) for h in before]
    assert (before.hits[0].confidence is None) == ("weighting" in options)
    assert liked.hits[0].confidence is None
    assert ids_of(index.search(document=NEW | {"id": "other"}))[0] == "new"


@pytest.fixture(scope="module")
def index(make_index):
    return make_index(TICKETS, preset="text")


def test_the_confidence_follows_its_formula(index):
    """With a stored ticket as the record, the matrix has every vector that is needed."""
    rows, place = index.matrix().toarray(), {id: n for n, id in enumerate(index.ids)}
    idf = dict(zip(index.terms, np.log(601 / (1 + (rows > 0).sum(axis=0))) + 1, strict=True))
    hits = index.search(document=TICKETS[4], k=30, method="exact").hits
    assert len(hits) == 30
    rivals = rows[[place[hit.id] for hit in hits]]
    for rank, hit in enumerate(hits):
        own, other = (set(title.split()) for title in (TICKETS[4]["title"], hit.title))
        both, one, two = (sum(idf[w] ** 2 for w in some) for some in (own & other, own, other))
        features = [
            rows[4] @ rivals[rank],
            np.log(rank + 1),
            both / np.sqrt(one * two),
            np.sort(np.delete(rivals @ rivals[rank], rank))[-5:].mean(),
            np.log(np.count_nonzero(rows[4])),
        ]
        odds = np.exp(UNTUNED.constant + np.dot(features, list(UNTUNED.weights.values())))
        assert hit.confidence == pytest.approx(odds / (1 + odds), abs=1e-4)


def test_a_confidence_does_not_depend_on_the_page_or_the_batch(index):
    whole = {h.id: h.confidence for h in index.search(document=NEW, k=20, method="exact")}
    searches = [{"k": 1}, {"k": 5, "offset": 3}, {"ranking": "bucket"}, {"min_score": 0.1}] * 2
    for result in index.search_batch({"document": NEW, "method": "exact"} | s for s in searches):
        assert result.hits
        assert all(hit.confidence == whole[hit.id] for hit in result)


def test_a_template_scores_higher_than_a_duplicate_and_is_trusted_less(tmp_path):
    cosieve.build(TICKETS, tmp_path, preset="text")
    tuning = cosieve.tune(tmp_path, PAIRS)
    assert tuning.confidence_stored
    index = Index.open(tmp_path)
    chore, duplicate = (index.search(document=TICKETS[n]).hits[0] for n in (595, 599))
    assert (duplicate.id, chore.similarity > duplicate.similarity) == ("t598", True)
    assert chore.confidence < 0.1 < 0.5 < duplicate.confidence
    undated = {name: TICKETS[599][name] for name in ("id", "title", "text", "team")}
    assert index.search(document=undated).hits[0].confidence > 0.5

    # The latest 30% were held out, each asked against the earlier ones.
    later = [t for t in TICKETS if t["created"] > TICKETS[420]["created"]]
    results = [
        index.search(document=t, k=3, filter={"created": {"lt": t["created"]}}) for t in later
    ]
    for row in tuning.cut_offs:
        shown = [
            [hit.id for hit in hits if hit.confidence >= row["confidence"]] for hits in results
        ]
        known = [
            any((id, t["id"]) in PAIRS for id in ids) for t, ids in zip(later, shown, strict=True)
        ]
        expected = 100 * np.mean([list(map(bool, shown)), known], axis=1)
        assert [row["commented"], row["known"]] == pytest.approx(expected, abs=0.6)
    assert len(tuning.cut_offs) > 4
    cosieve.add(tmp_path, ["one more"])
    assert Index.open(tmp_path).search(document=TICKETS[599]).hits[0].confidence > 0.5


def test_which_date_is_the_filing_date(tmp_path):
    def milliseconds(ticket):
        return int(datetime.fromisoformat(ticket["created"]).timestamp() * 1000)

    others = [{"customer since": f"200{n % 3}-01-01", "closed": "2025-06-01"} for n in range(600)]
    documents = [t | {"created": milliseconds(t)} | o for t, o in zip(TICKETS, others, strict=True)]
    cosieve.build(documents, tmp_path, preset="text")
    assert cosieve.tune(tmp_path, PAIRS).date_field == "created"
    index = Index.open(tmp_path)
    assert index.search(document=documents[4]).warnings == []
    assert (
        "'soon' is no date" in index.search(document=documents[4] | {"created": "soon"}).warnings[0]
    )
    assert cosieve.tune(tmp_path, PAIRS, fields="team").date_field is None


def test_a_record_is_read_as_a_write_reads_it(make_index):
    rows = [{"Key": n, "What": t["title"], "More": t["text"]} for n, t in enumerate(TICKETS[:50])]
    index = make_index(rows, id_field="Key", title_field="What", text_field="More", preset="text")
    expected = [(hit.id, hit.score) for hit in index.search(like="4")]
    assert expected
    plain = {"id": 4, "title": rows[4]["What"], "text": rows[4]["More"]}
    for record in (
        rows[4],
        pd.DataFrame(rows).iloc[4],
        list(pd.DataFrame(rows).itertuples())[4],
        plain,
        rows[4] | {"id": 5},
        plain | {"Key": None},
    ):
        assert_hits(index.search(document=record), expected)


def test_a_field_that_is_ruled_out_is_unlearned(tmp_path):
    generator = np.random.default_rng(0)
    words = (" ".join(f"w{word}" for word in generator.integers(30, size=8)) for _ in range(200))
    rows = [
        {"id": f"t{n}", "text": text, "closed_in": f"v{n // 2}", "team": f"team{n % 3}"}
        for n, text in enumerate(words)
    ]
    cosieve.build(rows, tmp_path, preset="text")
    pairs = [(f"t{n}", f"t{n + 1}") for n in range(0, 200, 2)]

    def learned(**options):
        assert cosieve.tune(tmp_path, pairs, **options).stored
        return cosieve.Index.open(tmp_path).search(like="t0", explain=True).hits[0].signals

    assert "same closed_in" in learned()
    assert "same closed_in" not in learned(fields=["team"])


def test_what_is_refused(index):
    for wrong in ("a text", {"team": "a"}, {}, {"text": "a", "id": "\0"}):
        with pytest.raises(InvalidRequest, match=r"^document"):
            index.search(document=wrong)
    with pytest.raises(InvalidRequest, match="cannot be combined"):
        index.search("a text", document=NEW)
    with pytest.raises(InvalidRequest, match=r"^searches\.1\.document"):
        index.search_batch([{"document": NEW}, {"document": {"team": "a"}}])
    assert index.search(document={"title": "", "text": ""}).warnings == ["the query has no words"]


def test_a_column_called_document_or_confidence_is_what_it_was(make_index):
    index = make_index([{"text": "heron", "confidence": "low"}, {"text": "otter"}])
    assert ids_of(index.search_batch([{"text": "otter", "document": "a.pdf"}])[0]) == ["2"]
    assert index.search("heron", fields=["confidence"]).to_pandas()["confidence"][0] == "low"


def test_the_command(index, tmp_path):
    expected, index = index.search(document=NEW, k=2).hits, os.fspath(index)
    printed = processes.cosieve("search", index, "--document", json.dumps(NEW), "-k", "2").stdout
    assert f"confidence {expected[0].confidence:.2f}  {expected[0].id}" in printed
    (tmp_path / "new.jsonl").write_text(json.dumps({"id": "t9", "document": NEW}))
    processes.cosieve(
        "search", index, "--queries", tmp_path / "new.jsonl", "-k", "2", "-o", tmp_path / "out.csv"
    )
    assert list(pd.read_csv(tmp_path / "out.csv")["confidence"]) == [h.confidence for h in expected]

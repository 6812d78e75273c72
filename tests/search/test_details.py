import numpy as np
import pytest

import cosieve
from cosieve import InvalidRequest
from tests.support.reference import Reference, ids_of


def marked(snippet):
    return [snippet.text[start:end] for start, end in snippet.matches]


def test_pages_of_identical_documents(make_index):
    index = make_index([{"id": id, "text": "green heron"} for id in "dbeac"], shards=2)
    pages = [index.search("heron", k=2, offset=offset) for offset in (0, 2, 4, 6)]
    assert [(hit.rank, hit.id) for page in pages for hit in page.hits] == list(
        enumerate("abcde", 1)
    )
    assert "past the last of 5" in pages[-1].warnings[0]


def test_an_offset_makes_auto_exact_and_min_score_cuts(topical):
    whole = topical.search(like="d1", k=20, method="exact")
    assert topical.search(like="d1", offset=0).method == "exact"
    assert topical.search(like="d1", offset=10).hits == whole.hits[10:]
    assert topical.search(like="d1", recall=1, min_score=whole.hits[2].score).hits == whole.hits[:3]
    assert "min_score" in topical.search(like="d1", min_score=2).warnings[0]


def test_fields(animals):
    assert animals.search("otter", fields=["legs"]).hits[0].fields == {"legs": 4}
    assert animals.search("otter", fields=["*"]).hits[0].fields == animals.document("otter")
    assert animals.search("toad", fields=["legs", "text"]).hits[0].fields == {
        "text": "Toads croak."
    }
    with pytest.raises(InvalidRequest, match=r"^fields: .*id, title, text, legs"):
        animals.search("otter", fields=["arms"])


def test_a_snippet_is_the_best_passage(make_index):
    text = (
        "A heron. " + "Filler words. " * 60 + "😀 <b>Herons</b> FISH at the café. " + "More. " * 99
    )
    index = make_index([text, "我们周末去图书馆看书", {"title": "heron", "text": "no match"}])
    hits = {
        hit.id: hit.snippet for hit in index.search("heron fishing cafe 图书馆", snippets=True).hits
    }
    assert [marked(hits[id]) for id in "123"] == [["Herons", "FISH", "café"], ["图书馆", "书"], []]
    assert text[hits["1"].start :].startswith(hits["1"].text)
    assert 200 < len(hits["1"].text) <= 260


@pytest.mark.parametrize(
    "options", [{"method": "exact"}, {"method": "sieve"}, {"samples": 9, "rescore": True}]
)
def test_explain_agrees_with_the_matrix(topical, options):
    reference = Reference(topical)
    query, result = reference.row(3), topical.search(like="d3", explain=True, **options)
    columns = reference.columns[
        :, [reference.column_of[t.term] for t in result.explain.terms]
    ].toarray()
    weights, norms = (
        np.array([query[t.term] for t in result.explain.terms]),
        np.linalg.norm(columns, axis=0),
    )
    expected = np.array(
        [weights, norms, weights * norms / (weights @ norms), (columns > 0).sum(axis=0)]
    )
    explained = [
        (t.weight, t.column_norm, t.probability, t.entries_total) for t in result.explain.terms
    ]
    assert np.array(explained) == pytest.approx(expected.T)
    assert sum(term.entries_read for term in result.explain.terms) == result.entries_read
    assert len(result.hits) == 10
    for hit in result.hits:
        row = reference.row(topical.ids.index(hit.id))
        assert hit.contributions == pytest.approx(
            {t: row[t] * query[t] for t in row.keys() & query}
        )
        assert sum(hit.contributions.values()) == pytest.approx(hit.score)


def test_explain_lists_the_dropped_words(make_index):
    result = make_index(["owl bat", "owl"], min_df=2).search("the owls, bats, zebras", explain=True)
    assert ids_of(result) == ["1", "2"]
    assert {dropped.word: dropped.reason for dropped in result.explain.dropped} == {
        "the": "a stop word",
        "bats": "left out by min_df or max_df",
        "zebras": "not in the index",
    }


@pytest.mark.parametrize(
    "options", [{"method": "sieve"}, {"samples": 5}, {"samples": 5, "rescore": True}]
)
def test_pages_fit_together_under_every_method(topical, options):
    pages = [topical.search(like="d1", k=40, offset=offset, **options) for offset in (0, 40, 80)]
    assert all(page.hits for page in pages)
    assert [hit for page in pages for hit in page.hits] == topical.search(
        like="d1", k=120, offset=0, **options
    ).hits


def test_a_symbol_beside_a_word_is_not_marked(make_index):
    [hit] = make_index(["€heron😀 and a café"]).search("heron café", snippets=True).hits
    assert marked(hit.snippet) == ["heron", "café"]


@pytest.mark.parametrize("preset", ["classic", "text"])
@pytest.mark.parametrize("filler", ["Filler words. ", 'é\\"\n“', "图书"])
def test_a_snippet_is_sought_as_deep_as_it_must_be(make_index, preset, filler):
    texts = [
        f"A heron. {filler * n} The heron FISHES here. {filler * 2000}"
        for n in (100, 290, 3000, 30_000)
    ]
    index = make_index([{"title": '","text":"', "text": text} for text in texts], preset=preset)
    hits = index.search("heron fishing", snippets=True).hits
    assert len(hits) == len(texts)
    for hit in hits:
        assert marked(hit.snippet)[-2:] == ["heron", "FISHES"]
        assert texts[int(hit.id) - 1][hit.snippet.start :].startswith(hit.snippet.text)


def test_a_long_query_marks_few_words(make_index):
    words = " ".join(f"w{n}" for n in range(30))
    index = make_index([{"title": "Zebra w1", "text": f"{words} zebra"}, *[words] * 20])
    [hit] = index.search(f"zebra {words}", k=1, snippets=True).hits
    marked = [hit.snippet.text[start:end] for start, end in hit.snippet.matches]
    assert (marked, hit.snippet.title_matches) == (["zebra"], [(0, 5)])


@pytest.mark.parametrize("is_waiting", [False, True])
def test_short_fields_are_exact_and_need_no_text(tmp_path, monkeypatch, is_waiting):
    short = {"a": "7", "b": 7, "c": 7.0, "d": [2, "x", 2], "e": {"f": [{"g": None}]}, "h": None}
    odd = [{"long": "x" * 300}, {"huge": 10**30}, {"half": "\ud800"}]
    documents = [{"id": f"d{n}", "text": "heron", **short, **more} for n, more in enumerate(odd)]
    cosieve.build(["otter"] if is_waiting else documents, tmp_path)
    if is_waiting:
        cosieve.add(tmp_path, documents, quick=True)
    index = cosieve.Index.open(tmp_path)
    hits = index.search("heron", fields=[*short, "long", "huge", "half"]).hits
    assert repr([hit.fields for hit in hits]) == repr([short | more for more in odd])
    monkeypatch.delattr("cosieve_engine.storage.snapshot.Snapshot.document_at")
    assert index.search("heron", k=1, fields=["d", "e.f.g"]).hits[0].fields == {
        "d": short["d"],
        "e.f.g": [None],
    }

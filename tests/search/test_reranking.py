from collections import Counter

import numpy as np
import pytest

import cosieve
from cosieve import Index, InvalidRequest
from tests.support.corpora import topical_corpus
from tests.support.reference import Reference, assert_hits, ids_of

DOCUMENTS = [d | {"title": " ".join(d["text"].split()[:2])} for d in topical_corpus(1500)]
SHORT, LONG = {"query": "w3 w20001 w7 w21002"}, {"like": "d5"}
QUERIES = pytest.mark.parametrize("query", [SHORT, LONG], ids=["short", "long"])


@pytest.fixture(scope="module")
def index(make_index):
    return make_index(DOCUMENTS, preset="text")


def occurrences(document):
    """As docs/ranking.md has it: a term of the title counts e^1.5 times."""
    title = document.get("title", "").split()
    counts = Counter(title + document["text"].split())
    return {word: count * np.exp(1.5 * (word in title)) for word, count in counts.items()}


ROWS = {document["id"]: occurrences(document) for document in DOCUMENTS}
FREQUENCIES = Counter(word for row in ROWS.values() for word in row)
MEAN_LENGTH = np.mean([round(sum(row.values())) for row in ROWS.values()])


def cosine(one, other):
    a, b = (
        {w: (1 + np.log(tf)) * (1 + np.log(1501 / (1 + FREQUENCIES[w]))) for w, tf in row.items()}
        for row in (one, other)
    )
    lengths = np.linalg.norm(list(a.values())) * np.linalg.norm(list(b.values()))
    return sum(a[word] * b[word] for word in a.keys() & b.keys()) / lengths


def bm25(query, row):
    half = 1.5 * (0.25 + 0.75 * sum(row.values()) / MEAN_LENGTH)
    return sum(
        (1 + np.log(query[w]))
        * np.log(1 + (1500.5 - FREQUENCIES[w]) / (FREQUENCIES[w] + 0.5))
        * row[w]
        / (row[w] + half)
        for w in query.keys() & row.keys()
    )


@QUERIES
def test_the_signals_follow_their_formulas_and_add_up(index, query):
    own = ROWS["d5"] if "like" in query else occurrences({"text": query["query"]})
    hits = index.search(**query, k=20, explain=True).hits
    assert [hit.similarity for hit in hits] == pytest.approx(
        [cosine(own, ROWS[h.id]) for h in hits]
    )
    ratios = [hit.signals["bm25"] / bm25(own, ROWS[hit.id]) for hit in hits]
    assert ratios == pytest.approx([ratios[0]] * 20, rel=0.01)
    for hit in hits:
        assert sum(hit.signals.values()) == pytest.approx(hit.score)
        assert sum(hit.contributions.values()) == pytest.approx(hit.similarity)
    assert [hit.score for hit in hits] == sorted((hit.score for hit in hits), reverse=True)


def test_the_candidates_hold_bm25s_best(index):
    own = occurrences({"text": SHORT["query"]})
    best = sorted(ROWS, key=lambda id: -bm25(own, ROWS[id]))[:10]
    reranked = [
        h.id for h in index.search(**SHORT, k=100, explain=True).hits if h.signals["topics"]
    ]
    assert set(best) <= set(reranked)


def test_without_reranking_it_is_the_cosine(index):
    reference = Reference(index)
    result = index.search(like="d5", rerank=False, method="exact")
    assert_hits(result, reference.best(reference.row(5), 10, lambda id: id != "d5"))
    assert result.hits[0].similarity is None
    assert ids_of(result) != ids_of(index.search(like="d5", method="exact"))


@QUERIES
def test_pages_shards_batches_and_filters_agree(index, make_index, query):
    whole = index.search(**query, k=150, method="exact").hits
    pages = [index.search(**query, k=30, offset=offset).hits for offset in range(0, 150, 30)]
    assert [hit for page in pages for hit in page] == whole
    search = query | {"k": 150, "method": "exact"}
    assert [result.hits for result in index.search_batch([search, search])] == [whole] * 2
    assert make_index(DOCUMENTS, preset="text", shards=3).search(**search).hits == whole
    kept = whole[:20:2]
    filtered = index.search(**search, filter={"id": [hit.id for hit in kept]}).hits
    assert [(h.id, h.score) for h in filtered] == [(h.id, h.score) for h in kept]


@QUERIES
@pytest.mark.parametrize("place", [3, 30, 300])
def test_min_score_applies_to_the_similarity(index, query, place):
    everything = index.search(**query, k=1500, method="exact").hits
    floor = sorted(hit.similarity for hit in everything)[-place]
    found = index.search(**query, k=50, method="exact", min_score=floor)
    assert ids_of(found) == [hit.id for hit in everything if hit.similarity >= floor][:50]


def test_a_title_counts_more_in_a_query(make_index):
    documents = [{"id": "a", "text": "heron marsh"}, {"id": "b", "text": "otter marsh"}]
    index, classic = make_index(documents, preset="text"), make_index(documents)
    assert ids_of(index.search("heron", title="otter")) == ["b", "a"]
    assert ids_of(index.search(title="otter")) == ["b"]
    assert classic.search("heron", title="otter").hits == classic.search("otter heron").hits


def test_a_change_equals_a_fresh_build(index, tmp_path):
    cosieve.build([*DOCUMENTS[700:], {"id": "x", "text": "w1 w2"}], tmp_path, preset="text")
    cosieve.add(tmp_path, DOCUMENTS[:700])
    cosieve.remove(tmp_path, "x")
    for query in (SHORT, LONG):
        search = query | {"method": "exact"}
        assert Index.open(tmp_path).search(**search).hits == index.search(**search).hits


@pytest.mark.parametrize("documents", [[], [""], ["the"], ["heron"]])
def test_next_to_nothing(make_index, documents):
    assert len(make_index(documents, preset="text").search("heron").hits) == documents.count(
        "heron"
    )


def test_where_it_cannot_rerank(index, animals):
    for wrong in ({"method": "sampled", **SHORT}, {"terms": {"w3": -1}}):
        with pytest.raises(InvalidRequest, match=r"^rerank"):
            index.search(**wrong, rerank=True)
    with pytest.raises(InvalidRequest, match="no second stage"):
        animals.search("owl", rerank=True)
    assert index.search(terms={"w3": 2}).hits[0].similarity is None
    assert index.search(terms={"w3": 2}, rerank=True).hits[0].similarity


def test_a_signal_that_this_version_lacks(tmp_path, monkeypatch):
    cosieve.build(DOCUMENTS[:50], tmp_path, preset="text")
    monkeypatch.setattr("cosieve_engine.signals.SIGNALS", ("cosine", "bm25", "embedding"))
    for work in (lambda: Index.open(tmp_path).search("w1"), lambda: cosieve.add(tmp_path, ["w1"])):
        with pytest.raises(cosieve.StorageError, match="needs the signal topics"):
            work()

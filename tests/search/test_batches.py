"""A batch gives what its searches give alone, whatever it mixes and however large it is."""

import numpy as np
import pytest

from cosieve import DocumentNotFound, InvalidRequest
from tests.support.corpora import topical_corpus

DOCUMENTS = [
    d | {"title": f"w{n % 50} café 图书馆" if n % 3 else ""}
    for n, d in enumerate(topical_corpus(2000))
]


@pytest.fixture(scope="module", params=[{}, {"weighting": "bm25"}, {"preset": "text"}], ids=str)
def index(request, make_index):
    return make_index(DOCUMENTS, **request.param)


def searches(index):
    generator = np.random.default_rng(0)
    for document in DOCUMENTS[:40]:
        words = document["text"].split()
        options = [{}, {"k": 3}, {"k": 60}, {"method": "exact"}, {"recall": 0.9}][
            generator.integers(5)
        ]
        yield options | {"like": document["id"]}
        yield options | {"query": " ".join(words[:3])}
        yield options | {"query": f"{document['text']} cafes 图书馆 zebra", "title": words[0]}
        yield options | {"terms": {w: generator.random() for w in words}}


def test_the_same_results(index):
    asked = list(searches(index))
    for result, search in zip(index.search_batch(asked), asked, strict=True):
        alone = index.search(**search)
        result.took_ms = alone.took_ms
        assert result == alone
        assert result.hits


def test_options_that_are_kept_follow_the_request(index):
    filter = {"id": ["d1", "d2"]}
    assert {hit.id for hit in index.search("w0 w1 w2", filter=filter)} == {"d1", "d2"}
    filter["id"].pop()
    assert [hit.id for hit in index.search("w0 w1 w2", filter=filter)] == ["d1"]
    assert index.search("w1", snippets=1).hits[0].snippet
    assert len(index.search("w1", k=2).hits) == 2
    with pytest.raises(InvalidRequest, match=r"^k"):
        index.search("w1", k=2.5)


def test_a_sum_of_more_terms_than_there_is_room_for(make_index):
    texts = [" ".join(f"w{n + word}" for word in range(3000)) for n in range(100)]
    index = make_index(texts)
    matrix, result = index.matrix(), index.search(like=index.ids[:99], method="exact")
    total = np.asarray(matrix[:99].sum(axis=0))[0]
    assert [hit.score for hit in result] == pytest.approx(
        matrix[99] @ total / np.linalg.norm(total)
    )


def test_unusual_requests(index):
    assert "not in the index" in index.search(terms={"w1": 1, "zebra": 1}).warnings[0]
    assert index.search(terms={"w1": "2"}, k="3").hits == index.search(terms={"w1": 2}, k=3).hits
    assert index.search("the").warnings == ["the query has only stop words"]
    assert index.search("w1 \ud800").hits == index.search("w1" + " " * 300_000).hits != []
    for id in ("zebra", "d1\0d2", "d1\ud800"):
        with pytest.raises(DocumentNotFound):
            index.search(like=id)
    assert index.search(terms={"w1\0w2": 1}).hits == []
    for field, wrong in {
        "terms.w1": {"terms": {"w1": float("nan")}},
        "k": {"query": "w1", "k": 0},
        "like": {"query": "w1", "like": "d1"},
    }.items():
        with pytest.raises(InvalidRequest, match=f"^{field}: "):
            index.search(**wrong)


def test_answers_with_long_labels(make_index):
    index = make_index([d | {"title": "é" * 1000} for d in DOCUMENTS[:600]])
    results = index.search_batch([{"query": "w1", "k": 100}] * 40)
    assert {(len(r.hits), r.hits[-1].title) for r in results} == {(100, "é" * 1000)}

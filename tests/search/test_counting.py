from collections import Counter

import numpy as np
import pytest
from scipy import sparse

import cosieve
from tests.support.corpora import topical_corpus


@pytest.fixture(
    scope="module", params=[{}, {"shards": 3, "preset": "text"}, {"weighting": "bm25"}], ids=str
)
def changed(request, make_index):
    index = make_index(topical_corpus(900), **request.param)
    cosieve.add(index, topical_corpus(60, seed=1, first=870), quick=True)
    return index.latest()


@pytest.mark.parametrize("share", [None, 0.5, 0.97])
@pytest.mark.parametrize("filter", [None, {"number": {"gte": 300}}])
def test_against_scipy(changed, share, filter):
    terms = {f"w{n}": 1 / n for n in (3, 9, 40, 20_001)}
    scores = changed.matrix() @ np.array([terms.get(term, 0) for term in changed.terms])
    least = share and float(np.quantile(scores[scores > 0], share)) + 1e-10
    documents = [changed.document(changed.ids[n]) for n in np.flatnonzero(scores > (least or 0))]
    topics = [str(own["topic"]) for own in documents if not filter or own["number"] >= 300]
    assert topics
    options = {
        "terms": terms,
        "filter": filter,
        "min_score": least,
        "count": True,
        "facets": ["topic"],
    }
    for result in (changed.search(**options, samples=2), *changed.search_batch([options] * 2)):
        assert (result.total, result.facets) == (len(topics), {"topic": Counter(topics)})
        assert list(result.facets["topic"].values()) == sorted(Counter(topics).values())[::-1]


def test_a_hit_at_min_score_counts_and_the_liked_does_not(changed):
    hit = changed.search(like="d5", rerank=False, method="exact").hits[-1]
    assert changed.search(like="d5", min_score=hit.score, count=True).total == 10


def test_negative_weights(make_index):
    index = make_index(sparse.csr_matrix([[1.0, -1], [1, 0], [-1, 0], [0, 0]]))
    result = index.search(terms={"0": 1, "1": 1}, count=True)
    assert result.total == len(result.hits) > 0


def test_nothing_to_count(animals):
    result = animals.search("zebra", count=True, facets=["legs"])
    assert (result.total, result.facets) == (0, {"legs": {}})
    with pytest.raises(cosieve.InvalidRequest, match=r"^facets: there is no field 'wings'"):
        animals.search("owl", facets=["wings"])

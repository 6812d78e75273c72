import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.reference import Reference, assert_hits

WORDS = st.sampled_from([f"w{number}" for number in range(12)])
TEXTS = st.lists(st.lists(WORDS, max_size=10).map(" ".join), min_size=1, max_size=80)
WEIGHTS = st.floats(0.01, 100) | st.floats(-100, -0.01)


@given(
    texts=TEXTS,
    terms=st.dictionaries(WORDS, WEIGHTS, min_size=1),
    k=st.integers(1, 30),
    weighting=st.sampled_from(["tfidf", "tf", "bm25"]),
    shards=st.integers(1, 3),
)
def test_exact_is_scipys_product(make_index, texts, terms, k, weighting, shards):
    index = make_index(texts, weighting=weighting, shards=shards)
    # Irrational weights, so that no score cancels to rounding noise.
    terms = {t: w * (int(t[1:]) + 2.5) ** 0.5 for t, w in terms.items() if t in index.terms}
    result = index.search(terms=terms, k=k, method="exact")
    assert_hits(result, Reference(index).best(terms, k))
    assert result.exact


@pytest.mark.parametrize("corpus", ["reuters", "topical"])
def test_documents_as_queries(request, corpus):
    index = request.getfixturevalue(corpus)
    reference = Reference(index)
    for row in np.random.default_rng(1).choice(len(index), 40):
        id = index.ids[row]
        expected = reference.best(reference.row(row), 50, lambda other, id=id: other != id)
        assert_hits(index.search(like=id, k=50, method="exact"), expected)


def test_short_queries(reuters):
    reference, generator = Reference(reuters), np.random.default_rng(2)
    for _ in range(60):
        columns = np.exp(generator.uniform(0, 9, generator.integers(1, 4))).astype(int)
        terms = {reuters.terms[column]: generator.uniform(0.1, 1) for column in columns}
        assert_hits(reuters.search(terms=terms, method="exact"), reference.best(terms, 10))


@pytest.mark.parametrize("weights", [(1e-200, 1e-210), (1e90, 1e-90), (1.0, 1e-40)])
def test_weights_of_any_size(animals, weights):
    terms = dict(zip(("heron", "night"), weights, strict=True))
    assert_hits(animals.search(terms=terms), Reference(animals).best(terms, 10))


def test_scores_do_not_depend_on_numbering_or_shards(make_index, topical):
    documents = [topical.document(id) for id in topical.ids[:150]]
    one, other = make_index(documents), make_index(documents[::-1], shards=4)
    for id in one.ids[:30]:
        hits = one.search(like=id, method="exact").hits
        assert hits == other.search(like=id, method="exact").hits != []

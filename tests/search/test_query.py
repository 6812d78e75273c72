import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.feature_extraction.text import TfidfVectorizer

from cosieve.index import engine_of

CORPUS = ["The herons fish", "herons FISHING 1990–1995 图书", "a heron, café", "Café rare"]
PIECES = [*" ".join(CORPUS).split(), "fishes", "unknown", " ", " ", "-", "\u00ad", "—", "\ud800"]


@pytest.fixture(scope="module")
def index(make_index):
    return make_index(CORPUS)


@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_a_query_is_weighted_as_scikit_learn_does(index, text):
    vectorizer = TfidfVectorizer(
        analyzer=engine_of(index).snapshot.analyzer.terms, vocabulary=index.terms, sublinear_tf=True
    )
    expected = vectorizer.fit(CORPUS).transform([text]).toarray()[0]
    query = engine_of(index).vector({"query": text})
    assert query.terms.tolist() == np.flatnonzero(expected).tolist()
    assert query.weights == pytest.approx(expected[query.terms])

import numpy as np
import pytest
from sklearn.feature_extraction.text import CountVectorizer, TfidfVectorizer

from cosieve.index import engine_of
from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.analysis.stop_words import stop_words_of
from cosieve_engine.presets import PRESETS
from tests.support.corpora import ANIMALS, topical_corpus

TERMS = Analyzer("english", stop_words_of("english"), PRESETS["classic"].steps).terms
DOCUMENTS = [
    *ANIMALS,
    *topical_corpus(100),
    {"id": "empty", "text": ""},
    {"id": "counts beyond a byte", "text": "café " * 70_000 + "heron " * 256 + "owl " * 255},
]
TEXTS = [f"{document.get('title', '')}\n{document['text']}" for document in DOCUMENTS]


@pytest.mark.parametrize("shards", [1, 3])
@pytest.mark.parametrize(
    ("weighting", "settings"), [("tfidf", {"sublinear_tf": True}), ("tf", {"use_idf": False})]
)
def test_the_matrix_is_scikit_learns(make_index, weighting, settings, shards):
    index = make_index(DOCUMENTS, weighting=weighting, shards=shards)
    vectorizer = TfidfVectorizer(analyzer=TERMS, **settings)
    expected = vectorizer.fit_transform(TEXTS)
    assert index.ids == [document["id"] for document in DOCUMENTS]
    assert sorted(index.terms) == sorted(vectorizer.vocabulary_)
    expected = expected[:, [vectorizer.vocabulary_[term] for term in index.terms]]
    assert abs(index.matrix() - expected).max() < 1e-12
    norms = np.linalg.norm(expected.toarray(), axis=0)
    assert engine_of(index).snapshot.vocabulary.column_norms == pytest.approx(norms)


def test_bm25_follows_its_formula(make_index):
    index = make_index(DOCUMENTS, weighting="bm25")
    counts = CountVectorizer(analyzer=TERMS, vocabulary=index.terms).transform(TEXTS).toarray()
    frequencies, lengths = (counts > 0).sum(axis=0), counts.sum(axis=1, keepdims=True)
    idf = np.log(1 + (len(TEXTS) - frequencies + 0.5) / (frequencies + 0.5))
    expected = idf * counts / (counts + 1.5 * (0.25 + 0.75 * lengths / lengths.mean()))
    assert abs(index.matrix().toarray() - expected).max() < 1e-12
    scores = expected @ counts[0]
    hit = index.search(like="heron", k=1).hits[0]
    assert (hit.id, hit.score) == (
        index.ids[1 + scores[1:].argmax()],
        pytest.approx(scores[1:].max()),
    )

import numpy as np
import pytest
from scipy import sparse
from sklearn.preprocessing import normalize

from cosieve.index import engine_of
from cosieve_engine.progress import no_progress
from cosieve_linking.joins import nearest
from cosieve_linking.joins.conditions import Conditions
from cosieve_linking.joins.nearest_search import ENOUGH, EXACT
from cosieve_linking.vectors.indexed import IndexVectors
from tests.support.corpora import topical_corpus


def cosines(index):
    unit = normalize(index.matrix())
    every = (unit @ unit.T).toarray()
    np.fill_diagonal(every, 0)
    return every


def found(index, search):
    every = np.arange(len(index))
    return nearest.nearest_of(
        IndexVectors(engine_of(index)), every, every[::-1], search, None, no_progress
    )


@pytest.mark.parametrize("options", [{}, {"shards": 3, "weighting": "bm25"}, {"min_df": 3}])
@pytest.mark.parametrize("conditions", [(), (("topic",), ()), ((), ("topic",))])
def test_against_scipy(make_index, monkeypatch, options, conditions):
    monkeypatch.setattr(nearest, "BLOCK_ENTRIES", 9000)
    monkeypatch.setattr(nearest, "ROWS_TOGETHER", 150)
    documents = topical_corpus(500)
    index, topics = make_index(documents, **options), np.array([d["topic"] for d in documents])
    expected = cosines(index)
    if conditions:
        expected *= (topics[:, None] == topics) == bool(conditions[0])
    ours = found(index, nearest.Search(4, conditions=Conditions(*conditions)))
    assert ours.scores == pytest.approx(-np.sort(-expected)[:, :4])
    named = np.take_along_axis(expected, ours.documents, axis=1) * (ours.documents >= 0)
    assert named == pytest.approx(ours.scores)


def test_negative_weights(make_index):
    matrix = sparse.random(
        200, 60, 0.2, "csr", rng=0, data_rvs=np.random.default_rng(0).standard_normal
    )
    index = make_index(matrix)
    assert found(index, nearest.Search(3)).scores == pytest.approx(-np.sort(-cosines(index))[:, :3])


def test_a_budget_misses_few(reuters):
    exact, quick = (found(reuters, nearest.Search(10, effort=e)).scores for e in (EXACT, ENOUGH))
    assert (quick >= exact[:, -1:]).mean() > 0.98

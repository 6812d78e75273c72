import numpy as np
import pytest

from cosieve import InvalidRequest, accuracy
from tests.support.corpora import topical_corpus


def test_the_table_follows_from_the_probabilities(make_index):
    # With one sample, the best document is first exactly when its only term is drawn.
    index = make_index(np.array([[1.0, 1.0], [3.0, 0.0], [0.0, 1.0]]))
    report = accuracy(index, like="0", samples=1, runs=400)
    right = {row.way: row.list / 400 for row in report.table if row.k == 1}
    optimal = 10**0.5 / (10**0.5 + 2**0.5)
    assert right == pytest.approx({"optimal": optimal, "uniform": 0.5, "sieve": 1}, abs=0.07)
    assert {row.way: row.bucket for row in report.table if row.k == 2} == {
        "optimal": 0,
        "uniform": 0,
        "sieve": 400,
    }


def test_more_work_buys_more_recall(topical):
    report = accuracy(topical, runs=30)
    sampled = [row for row in report.table if row.way != "sieve"]
    assert all(row.list <= row.bucket <= row.k_of_l for row in sampled)
    assert any(row.list < row.k_of_l for row in sampled)
    for way in ("optimal", "uniform", "sieve"):
        first, *_, last = (point for point in report.curve if point.way == way)
        assert first.work < last.work <= 1
        assert first.recall < last.recall <= 1


def test_k_and_l(make_index):
    index = make_index(topical_corpus(300))
    narrow, wide = (accuracy(index, k=4, l=l, samples=10, runs=40) for l in (4, 60))
    assert ({row.k for row in narrow.table}, narrow.k, wide.l) == ({4}, 4, 60)
    assert narrow.table[0].k_of_l == narrow.table[0].bucket < wide.table[0].k_of_l
    assert {row.k for row in accuracy(index, l=4, runs=2).table} == {1, 2, 3}
    with pytest.raises(InvalidRequest, match="l: must be at least k"):
        accuracy(index, k=5, l=4)

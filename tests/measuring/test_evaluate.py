import math

import ir_measures
import numpy as np
import pytest

from cosieve import InvalidRequest, evaluate
from cosieve_sources.judgments import read_judgments
from cosieve_sources.queries import read_queries
from tests.support.corpora import real_data

COLLECTIONS = ["cranfield", "med", "scifact", "nfcorpus"]
# nDCG@10 of stemmed TF-IDF in scikit-learn, and of bm25s.
PEERS = {"tfidf": [0.391, 0.695, 0.658, 0.330], "bm25": [0.388, 0.696, 0.686, 0.334]}


def test_the_measures_follow_their_definitions(make_index):
    index = make_index(["owl", "owl bat", "moth"])
    queries = {"a": "owl", "b": "zebra", "unjudged": "moth"}
    measures = evaluate(index, queries, {"a": {"2": 1, "3": 1}, "b": {"1": 1}})
    ndcg = (1 / math.log2(3)) / (1 + 1 / math.log2(3))
    expected = {"nDCG@10": ndcg / 2, "MAP": 0.125, "Recall@100": 0.25, "MRR": 0.25, "queries": 2}
    assert measures == pytest.approx(expected)
    with pytest.raises(InvalidRequest, match=r"^qrels: "):
        evaluate(index, queries, {"c": {"1": 1}})


@pytest.mark.parametrize("weighting", PEERS)
def test_relevance_keeps_up_with_the_peers(make_index, weighting):
    exact, default = [], []
    for name in COLLECTIONS:
        folder = real_data("judged") / name
        index, qrels = (
            make_index(folder, weighting=weighting),
            read_judgments(folder / "qrels/test.tsv"),
        )
        queries = {query.id: query.options for query in read_queries(folder / "queries.jsonl")}
        exact.append(evaluate(index, queries, qrels, 10, method="exact")["nDCG@10"])
        default.append(evaluate(index, queries, qrels, 10)["nDCG@10"])
    assert np.subtract(default, PEERS[weighting]).min() >= -0.01
    assert np.mean(default) >= np.mean(PEERS[weighting])
    assert np.subtract(exact, default).max() <= 0.002


def test_against_ir_measures(make_index):
    folder = real_data("judged/nfcorpus")
    index, qrels = make_index(folder), read_judgments(folder / "qrels/test.tsv")
    queries = {query.id: query.options for query in read_queries(folder / "queries.jsonl")}
    run = {
        name: {hit.id: -float(hit.rank) for hit in index.search(k=100, **own).hits}
        for name, own in queries.items()
    }
    measures = list(map(ir_measures.parse_measure, ("nDCG@10", "AP", "R@100", "RR")))
    theirs = ir_measures.calc_aggregate(measures, qrels, run)
    assert list(evaluate(index, queries, qrels).values())[:4] == pytest.approx(
        [theirs[m] for m in measures]
    )


def test_a_query_may_start_with_a_bracket(tmp_path):
    (tmp_path / "queries.txt").write_text("[BUG] crash on start\nslow search\n")
    assert [query.id for query in read_queries(tmp_path / "queries.txt")] == ["1", "2"]

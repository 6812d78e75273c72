"""The recall promise, on real text and queries that the calibration did not draw."""

import numpy as np
import pytest

from tests.support.corpora import real_data
from tests.support.reference import recall


@pytest.fixture(scope="module")
def corpora(make_index, reuters):
    abstracts = real_data("judged") / "scifact" / "corpus.jsonl.gz"
    return {
        "news": reuters,
        "abstracts": make_index(abstracts),
        "abstracts, BM25 in shards": make_index(abstracts, weighting="bm25", shards=2),
    }


def assert_few_misses(recalls, target, k):
    """No more than the target allows, and two standard deviations of so many rare events."""
    allowed = (1 - target) * len(recalls) * k
    assert (1 - np.mean(recalls)) * len(recalls) * k <= allowed + 2 * np.sqrt(allowed), (target, k)


def queries(kind, index, foreign):
    source = foreign if kind == "foreign" else index
    for id in np.random.default_rng(77).choice(source.ids, 300):
        document = source.document(id)
        yield {
            "document": {"like": id},
            "foreign": {"query": document["text"]},
            "passage": {"query": " ".join(document["text"].split()[10:50])},
            "short": {"query": document["title"]},
        }[kind]


@pytest.mark.parametrize("kind", ["document", "passage", "foreign", "short"])
@pytest.mark.parametrize("name", ["news", "abstracts", "abstracts, BM25 in shards"])
def test_mean_recall_reaches_its_target(corpora, name, kind):
    index = corpora[name]
    asked = list(queries(kind, index, corpora["abstracts" if name == "news" else "news"]))
    truths = [[h.score for h in index.search(**q, k=100, method="exact").hits] for q in asked]
    for target in (0.9, 0.98, 0.995):
        for k in (1, 10, 100):
            results = [index.search(**q, k=k, method="sieve", recall=target) for q in asked]
            recalls = [
                sum(hit.score >= truth[:k][-1] for hit in result.hits) / len(truth[:k])
                for result, truth in zip(results, truths, strict=True)
                if truth
            ]
            assert_few_misses(recalls, target, k)
            if kind == "document" and k == 10:
                assert not all(result.exact for result in results)


@pytest.mark.parametrize("shape", ["sums of 15", "sums of 60", "flat", "heavy-tailed"])
def test_it_holds_for_shapes_that_no_calibration_draws(reuters, shape):
    generator, rows = np.random.default_rng(5), reuters.matrix()
    draws = {"flat": lambda: 1.0, "heavy-tailed": lambda: generator.pareto(1.5) + 0.1}
    asked = [
        {"terms": {reuters.terms[j]: draws[shape]() for j in rows[row].indices}}
        if shape in draws
        else {"like": generator.choice(reuters.ids, int(shape[-2:])).tolist()}
        for row in generator.choice(np.flatnonzero(rows.getnnz(axis=1) > 50), 200)
    ]
    results, truths = (
        reuters.search_batch(q | {"method": m} for q in asked) for m in ("sieve", "exact")
    )
    assert_few_misses(list(map(recall, results, truths)), 0.98, 10)
    assert not all(result.exact for result in results)

import tracemalloc
from collections import defaultdict
from itertools import combinations, islice

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components
from sklearn.metrics.pairwise import cosine_similarity

from cosieve import InvalidRequest, pairs
from cosieve_linking.joins import exact_pairs

TEXTS = st.lists(
    st.lists(st.sampled_from("bcdefghjk"), max_size=9).map(" ".join), min_size=1, max_size=40
)


def by_scikit_learn(index, threshold):
    if not index.terms:
        return {}
    cosines = np.triu(cosine_similarity(index.matrix()), 1)
    found = np.argwhere(cosines >= threshold - 1e-13)
    return {tuple(sorted((index.ids[i], index.ids[j]))): cosines[i, j] for i, j in found}


def assert_pairs(index, threshold):
    found, expected = list(pairs(index, threshold)), by_scikit_learn(index, threshold)
    assert sorted(pair[:2] for pair in found) == sorted(expected)
    assert [pair.score for pair in found] == pytest.approx([expected[pair[:2]] for pair in found])
    return found


@given(
    TEXTS,
    st.sampled_from([0.05, 0.3, 0.61, 0.85, 1.0]),
    st.sampled_from(["tfidf", "tf", "bm25"]),
    st.integers(1, 3),
)
def test_pairs_are_scikit_learns(make_index, monkeypatch, texts, threshold, weighting, shards):
    for name, size in (("BLOCK_ENTRIES", 40), ("ROWS_TOGETHER", 7), ("MATCHES_TOGETHER", 2)):
        monkeypatch.setattr(exact_pairs, name, size)
    assert_pairs(make_index(texts, weighting=weighting, shards=shards), threshold)


def test_a_larger_corpus_and_its_groups(topical):
    found, number = assert_pairs(topical, 0.25), topical.ids.index
    assert len(found) > 100
    ends = np.array([(number(pair.a), number(pair.b)) for pair in found]).T
    graph = scipy.sparse.coo_array((np.ones(len(found)), ends), (len(topical),) * 2)
    members = defaultdict(list)
    for id, label in zip(topical.ids, connected_components(graph)[1], strict=True):
        members[label].append(id)
    assert sorted(pairs(topical, 0.25).groups()) == sorted(
        sorted(m) for m in members.values() if m[1:]
    )


def test_negative_weights(make_index):
    assert assert_pairs(make_index(np.random.default_rng(0).normal(size=(200, 6))), 0.7)


def test_copies_and_strangers(make_index):
    assert list(pairs(make_index(["green heron", "green heron", "owl"]), 1.0)) == [("1", "2", 1.0)]
    assert list(pairs(make_index(["heron", "owl"]), 0.01)) == list(pairs(make_index([]), 0.5)) == []
    with pytest.raises(InvalidRequest, match=r"^threshold: "):
        pairs(make_index(["a"]), 0)


def test_reuters_exact_duplicates(reuters):
    copies = defaultdict(list)
    for document in map(reuters.document, reuters.ids):
        if document["text"]:
            copies[document["title"], document["text"]].append(document["id"])
    expected = {pair for ids in copies.values() for pair in combinations(sorted(ids), 2)}
    assert len(expected) > 200
    assert expected <= {pair[:2] for pair in pairs(reuters, 1.0)}


def test_thousands_of_copies_are_streamed(make_index):
    index = make_index(["green heron" if n % 20 == 0 else f"w{n}" for n in range(100_000)])
    assert list(map(len, pairs(index, 0.9).groups())) == [5000]  # By 12 million pairs.
    tracemalloc.start()
    assert sum(1 for _ in islice(pairs(index, 0.9, threads=2), 300_000)) == 300_000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


def test_lsi_pairs_are_true_and_their_recall_is_estimated(topical):
    found = pairs(topical, 0.85, lsi=100)
    vectors = found._finder._lsi.vectors.astype(float)
    cosines = np.triu(vectors @ vectors.T, 1)
    numbers = [sorted((int(a[1:]), int(b[1:]))) for a, b, _ in found]
    assert len(numbers) > 500
    assert min(cosines[i, j] for i, j in numbers) > 0.85 - 1e-5
    recall = len(numbers) / (cosines >= 0.85).sum()
    assert recall > 0.97
    assert found.estimated_recall == pytest.approx(recall, abs=0.02)

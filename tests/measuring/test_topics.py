import numpy as np
import pytest

from cosieve import InvalidRequest, topics

THEMES = [["heron", "egret", "stork"], ["keel", "mast", "hull"], ["dough", "yeast", "crust"]]


@pytest.mark.parametrize("method", ["nmf", "lsi"])
def test_planted_topics_are_found_and_ranked(make_index, method):
    rng = np.random.default_rng(0)
    texts = [
        " ".join(rng.choice(theme, 12))
        for theme, n in zip(THEMES, (60, 40, 20), strict=True)
        for _ in range(n)
    ]
    found = topics(make_index(texts), 3, method=method, top_terms=3)
    assert [set(topic.terms) for topic in found.topics] == list(map(set, THEMES))
    ranked = found.rank("a keel, a mast and some yeast", samples=2000)
    assert [topic.number for topic in ranked] == [2, 3, 1]
    assert [t.score for t in ranked] == pytest.approx([t.exact_score for t in ranked], abs=0.05)
    assert found.rank("keel")[0].exact_score == pytest.approx(3**-0.5, abs=0.05)
    assert found.rank("zebra") == []


def test_what_cannot_have_topics(make_index):
    with pytest.raises(InvalidRequest, match="no terms"):
        topics(make_index(["the"]))
    with pytest.raises(InvalidRequest, match="not negative"):
        topics(make_index(-np.eye(3)))

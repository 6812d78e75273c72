import asyncio
import pickle

import numpy as np
import pytest
from langchain_core.documents import Document
from sklearn.base import clone
from sklearn.cluster import DBSCAN
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.neighbors import KNeighborsClassifier, KNeighborsTransformer
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import cosieve
from cosieve import NeighborsTransformer
from cosieve.langchain import CosieveRetriever
from tests.support.corpora import topical_corpus

TEXTS = [own["text"] for own in topical_corpus(200)]


@pytest.mark.parametrize("mode", ["distance", "connectivity"])
def test_the_graph_is_scikit_learns(mode):
    words = TfidfVectorizer(sublinear_tf=True)
    theirs = make_pipeline(words, KNeighborsTransformer(mode=mode, metric="cosine"))
    ours = NeighborsTransformer(mode=mode)
    graphs = [
        (own.fit_transform(TEXTS[:150]), own.transform(TEXTS[150:])) for own in (ours, theirs)
    ]
    for one, other in zip(*graphs, strict=True):
        assert (one.indices == other.indices).all()
        assert one.data == pytest.approx(other.data, abs=1e-9)


def test_in_a_pipeline():
    texts = ["owls hunt mice", "owls hunt", "slow ferry", "the slow ferry", "zebra", None]
    clusters = make_pipeline(
        NeighborsTransformer(n_neighbors=2), DBSCAN(0.4, min_samples=2, metric="precomputed")
    )
    assert clusters.fit_predict(texts).tolist() == [0, 0, 1, 1, -1, -1]
    labels = make_pipeline(NeighborsTransformer(), KNeighborsClassifier(1, metric="precomputed"))
    labels = pickle.loads(pickle.dumps(clone(labels).fit(np.array(texts), [0, 0, 1, 1, 2, 2])))
    assert labels.predict(["ferry"]).tolist() == [1]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_estimator_checks_that_need_no_numbers():
    estimator_checks.check_estimator(NeighborsTransformer())
    for name in (
        "no_attributes_set_in_init",
        "parameters_default_constructible",
        "get_params_invariance",
        "set_params",
        "estimator_repr",
        "mixin_order",
        "valid_tag_types",
        "do_not_raise_errors_in_init_or_set_params",
        "transformers_unfitted",
    ):
        getattr(estimator_checks, f"check_{name}")("NeighborsTransformer", NeighborsTransformer())


def test_the_retriever():
    given = [
        Document("Owls hunt", id="a", metadata={"kind": "bird", "id": 5}),
        Document("Owls nest"),
    ]
    retriever = CosieveRetriever.from_documents(given, k=1)
    [found] = retriever.invoke("hunting owls")
    assert (found.id, found.page_content, found.metadata["original_id"]) == ("a", "Owls hunt", 5)
    cosieve.add(retriever.index, [{"id": "new", "text": "Owls"}], quick=True)
    assert len(asyncio.run(retriever.ainvoke("owls", k=5))) == 3
    birds = CosieveRetriever(
        index=retriever.index.__fspath__(), search_kwargs={"filter": {"kind": "bird"}}
    )
    assert (birds | (lambda documents: documents[0].id)).batch(["owls"]) == ["a"]


def test_a_field_called_score_does_not_hide_the_hits():
    retriever = CosieveRetriever.from_documents([Document("emu", metadata={"score": 5})])
    metadata = retriever.invoke("emu")[0].metadata
    assert 0 < metadata["score"] <= 1 < metadata["original_score"]


def test_a_misplaced_filter_is_refused(animals):
    with pytest.raises(ValueError, match="filter"):
        CosieveRetriever(index=animals, filter={"legs": 4})
    documents = [Document("emu", metadata={"legs": legs}) for legs in (2, 4)]
    retriever = CosieveRetriever.from_documents(documents, search_kwargs={"filter": {"legs": 4}})
    assert [own.id for own in retriever.invoke("emu")] == ["1"]

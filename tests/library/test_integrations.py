import asyncio
import os
import pickle
import subprocess
import sys

import dask.dataframe
import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from langchain_core.documents import Document
from sklearn.base import clone
from sklearn.cluster import DBSCAN
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.neighbors import KNeighborsClassifier, KNeighborsTransformer
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator
from sklearn.utils.validation import check_is_fitted, validate_data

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


class OnNumbers(NeighborsTransformer):
    """scikit-learn checks only estimators that take numbers, so this spells each row as a text."""

    def fit(self, X, y=None):  # noqa: N803
        return super().fit(self._spelled(X, reset=True))

    def transform(self, X):  # noqa: N803
        check_is_fitted(self)
        return super().transform(self._spelled(X, reset=False))

    def fit_transform(self, X, y=None):  # noqa: N803
        plain = NeighborsTransformer(**self.fit(X).get_params())
        return plain.fit_transform(self._spelled(X, reset=False))

    def _spelled(self, numbers, reset):
        rows = validate_data(self, numbers, reset=reset).astype(np.float32)
        return [" ".join(f"c{n}x{hash(float(x))}" for n, x in enumerate(row)) for row in rows]

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.string = True, False
        tags.input_tags.allow_nan = False
        return tags


def test_the_checks_of_scikit_learn():
    results = check_estimator(OnNumbers(n_neighbors=1, mode="connectivity"), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_n_jobs_means_what_it_does_in_scikit_learn(monkeypatch):
    threads, search = [], cosieve.Index.search_batch

    def noting(*arguments, **options):
        threads.append(options["threads"])
        return search(*arguments, **options)

    monkeypatch.setattr(cosieve.Index, "search_batch", noting)
    monkeypatch.setattr("joblib._parallel_backends.cpu_count", lambda: 4)
    for n_jobs in (None, -1, -2):
        NeighborsTransformer(n_jobs=n_jobs).fit_transform(TEXTS[:9])
    with joblib.parallel_config(n_jobs=2):
        NeighborsTransformer().fit_transform(TEXTS[:9])
    assert threads == [1, 4, 3, 2]


def test_narrow_floats_gain_no_digits():
    columns = {"text": ["owls", "emus"], "share": [0.1, None]}
    kinds = ("float32", "Float32", "float32[pyarrow]")
    for source in (
        *(pd.DataFrame(columns).astype({"share": kind}) for kind in kinds),
        pd.DataFrame(columns).astype({"share": "float32"}).astype({"share": "category"}),
        pl.DataFrame(columns).cast({"share": pl.Float32}),
        columns | {"share": np.array([0.1, np.nan], np.float32)},
        [{"text": "owls", "share": np.float32(0.1)}, {"text": "emus", "share": None}],
    ):
        index = cosieve.Index.from_documents(source)
        assert [index.document(id)["share"] for id in index.ids] == [0.1, None]


def test_a_frame_of_dask(tmp_path):
    part = pd.DataFrame({"text": ["owls hunt mice", "the slow ferry"]})
    frame = dask.dataframe.concat([dask.dataframe.from_pandas(part, npartitions=1)] * 2)
    assert cosieve.build(frame, tmp_path).documents == 4
    index = cosieve.Index.from_documents(frame)
    assert [len(result) for result in index.search_batch(frame["text"])] == [2] * 4
    assert sorted(pair[:2] for pair in cosieve.duplicates(frame)) == [(0, 2), (1, 3)]
    assert cosieve.dedupe(frame).to_pandas().equals(part.astype(frame.dtypes))
    assert len(cosieve.match(frame, part)) == 4


def test_numba_switched_off(tmp_path):
    """The kernel in this file is compiled afresh, and the others are loaded."""
    (tmp_path / "own.py").write_text(
        "import numba, numpy, cosieve\n"
        "from cosieve_engine.compiled.jit import kernel\n"
        "from cosieve_engine.compiled.instructions import lowest_bit\n"
        "print(kernel(lambda a: lowest_bit(a[1]))(numpy.uint64([2, 8])))\n"
        "print(cosieve.Index.from_documents(['owls', 'emus']).search('emus')[0].id)\n"
        "print(type(numba.njit(lambda: 0)).__name__)"
    )
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, tmp_path / "own.py"], env=variables)
    assert printed.split() == [b"3", b"1", b"function"]


def test_the_retriever():
    given = [
        Document("Owls hunt", id="a", metadata={"kind": "bird", "id": 5}),
        Document("Owls nest"),
    ]
    retriever = CosieveRetriever.from_documents(given, k=1)
    [found] = retriever.invoke("hunting owls", verbose=True)
    assert (found.id, found.page_content, found.metadata["original_id"]) == ("a", "Owls hunt", 5)
    cosieve.add(retriever.index, [{"id": "new", "text": "Owls"}], quick=True)
    assert len(asyncio.run(retriever.ainvoke("owls", k=5, verbose=False))) == 3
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

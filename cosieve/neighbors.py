"""The graph of nearest neighbours among texts, for scikit-learn."""

from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
from joblib import effective_n_jobs
from scipy.sparse import csr_matrix
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from cosieve.index import Index
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.presets import PresetName
from cosieve_sources.batches import searches_in


class NeighborsTransformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """As scikit-learn's `KNeighborsTransformer`, for texts and by the cosine distance.

    Each row has `n_neighbors` entries, and in the mode "distance" one more, since a fitted text is
    its own nearest. The graph is exact, unless `recall` allows some neighbours to be missed.
    """

    index_: Index
    n_samples_fit_: int

    def __init__(
        self,
        *,
        n_neighbors: int = 5,
        mode: Literal["distance", "connectivity"] = "distance",
        preset: PresetName = "classic",
        language: str = "english",
        recall: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors, self.mode, self.preset = n_neighbors, mode, preset
        self.language, self.recall, self.n_jobs = language, recall, n_jobs

    def fit(self, X: Any, y: object = None) -> Self:  # noqa: N803
        """`X` is a list or a Series of texts, or a table of documents."""
        if not isinstance(self.n_neighbors, Integral) or self.n_neighbors < 1:
            raise InvalidRequest("n_neighbors", "must be a whole number of at least 1")
        if self.mode not in ("distance", "connectivity"):
            raise InvalidRequest("mode", "must be distance or connectivity")
        if not (self.n_jobs is None or (isinstance(self.n_jobs, Integral) and self.n_jobs != 0)):
            raise InvalidRequest("n_jobs", "must be None, or a whole number other than 0")
        documents = [{"title": s.get("title", ""), "text": s["query"]} for s in _searches(X)]
        self.index_ = Index.from_documents(
            documents, preset=self.preset, language=self.language, threads=self._threads
        )
        self.n_samples_fit_ = self._n_features_out = len(documents)
        return self

    def transform(self, X: Any) -> "csr_matrix[np.float64]":  # noqa: N803
        """A row for each text of `X`, and a column for each fitted one."""
        check_is_fitted(self)
        return self._graph(_searches(X), are_fitted=False)

    def fit_transform(self, X: Any, y: object = None) -> "csr_matrix[np.float64]":  # noqa: N803
        searches = _searches(X)
        return self.fit(searches)._graph(searches, are_fitted=True)

    def _graph(self, searches: list[dict[str, Any]], are_fitted: bool) -> "csr_matrix[np.float64]":
        k, size = int(self.n_neighbors) + (self.mode == "distance"), self.n_samples_fit_
        if k > size:
            raise InvalidRequest("n_neighbors", f"needs {k} fitted texts, and there are {size}")
        how: Any = {"recall": self.recall} if self.recall else {"method": "exact"}
        if self.preset != "classic":
            how["rerank"] = False
        results = self.index_.search_batch(searches, k=k, threads=self._threads, **how)
        columns, distances = np.empty((len(results), k), np.int32), np.empty((len(results), k))
        for row, result in enumerate(results):
            near = {row: 0.0} if are_fitted else {}
            for hit in result:
                near.setdefault(int(hit.id), max(1 - hit.score, 0.0))
            for other in range(k if len(near) < k else 0):  # No word in common: any will do.
                near.setdefault(other, 1.0)
            columns[row], distances[row] = list(near)[:k], list(near.values())[:k]
        values = distances if self.mode == "distance" else np.ones_like(distances)
        starts = np.arange(0, columns.size + 1, k)
        return csr_matrix((values.ravel(), columns.ravel(), starts), shape=(len(results), size))

    @property
    def _threads(self) -> int:
        """None is one, unless joblib's context says otherwise. -1 is all, and -2 all but one."""
        return int(effective_n_jobs(self.n_jobs))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.string, tags.input_tags.two_d_array = True, False
        tags.input_tags.allow_nan, tags.transformer_tags.preserves_dtype = True, []
        return tags


def _searches(texts: Any) -> list[dict[str, Any]]:
    if isinstance(texts, str):
        raise InvalidRequest("X", "must be several texts, not one")
    is_column = isinstance(texts, np.ndarray) and texts.shape[1:] == (1,)
    return searches_in(texts.ravel() if is_column else texts)[0]

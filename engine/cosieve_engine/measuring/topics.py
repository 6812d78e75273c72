"""Feature vectors of a corpus, and a text ranked against them by a sampled product.

This is section 4.3 of Eriksson-Bique et al. (2011).
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import F32, I64
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.measuring.lsi import directions, normalised
from cosieve_engine.measuring.options import TopicsOptions
from cosieve_engine.options import validated
from cosieve_engine.progress import Progress
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.options import SearchOptions, default_samples
from cosieve_engine.storage.contents import whole_matrix
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.tables import Table, Tabular

_MOST_DOCUMENTS = 20_000
_MOST_TERMS = 20_000


@dataclass(slots=True)
class Topic:
    """`terms` has the heaviest terms. A ranked topic has its estimated and its exact `score`."""

    number: int
    terms: dict[str, float]
    score: float | None = None
    exact_score: float | None = None


class Topics(Tabular):
    """`topics` describes the feature vectors."""

    def __init__(
        self, snapshot: Snapshot, columns: I64, features: F32, options: TopicsOptions
    ) -> None:
        self._snapshot, self._columns, self._features = snapshot, columns, features
        self._seed, name = options.seed, snapshot.vocabulary.text
        self.topics = []
        for number, feature in enumerate(features, 1):
            heaviest = np.argsort(-np.abs(feature), kind="stable")[: options.top_terms]
            terms = {name(columns[j]): round(float(feature[j]), 6) for j in heaviest if feature[j]}
            self.topics.append(Topic(number, terms))

    def _table(self) -> Table:
        return Table(
            ["number", "terms"], [(topic.number, ", ".join(topic.terms)) for topic in self.topics]
        )

    def rank(self, text: str, samples: int | None = None) -> list[Topic]:
        """By Algorithm 3 with (4.1). Empty if the text has none of the topics' terms."""
        from cosieve_engine.linalg.independent import independent_product

        samples = validated(SearchOptions, {"query": text, "samples": samples}).samples
        query, terms = (
            Engine(self._snapshot).vector({"query": text}),
            self._snapshot.vocabulary.size,
        )
        whole = np.zeros(terms)
        whole[query.terms] = query.weights / np.linalg.norm(query.weights)
        vector = whole[self._columns]
        exact = self._features @ vector
        if not exact.any():
            return []
        scores = independent_product(
            self._features, vector, samples or default_samples(terms), rng=self._seed
        )
        return [
            Topic(self.topics[n].number, self.topics[n].terms, float(scores[n]), float(exact[n]))
            for n in np.argsort(-scores, kind="stable")
        ]


def find_topics(snapshot: Snapshot, chosen: TopicsOptions, progress: Progress) -> Topics:
    from sklearn.preprocessing import normalize

    rng, rows = np.random.default_rng(chosen.seed), whole_matrix(snapshot)
    progress("Factorising", 0, None)
    rows = rows[np.sort(rng.permutation(snapshot.size)[:_MOST_DOCUMENTS])]
    if not rows.nnz:
        raise InvalidRequest("index", "has no terms to make topics of")
    columns = np.sort(np.argsort(-rows.getnnz(axis=0), kind="stable")[:_MOST_TERMS])
    rows = normalize(rows)[:, columns].astype(np.float32)
    count = min(chosen.count, *rows.shape)
    features = (
        _by_nmf(rows, count, chosen.seed) if chosen.method == "nmf" else _by_lsi(rows, count, rng)
    )
    features = normalised(features)
    return Topics(snapshot, columns, features[features.any(axis=1)], chosen)


def _by_nmf(rows: Any, count: int, seed: int) -> F32:
    from sklearn.decomposition import NMF
    from sklearn.exceptions import ConvergenceWarning

    if rows.min() < 0:
        raise InvalidRequest("method", "nmf needs weights that are not negative; lsi takes any")
    model = NMF(count, init="nndsvda", max_iter=100, tol=1e-3, random_state=seed)
    # The last iterations change the weights' digits, but hardly the topics.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        shares = model.fit_transform(rows)
    sizes = np.linalg.norm(shares, axis=0) * np.linalg.norm(model.components_, axis=1)
    return np.asarray(model.components_[np.argsort(-sizes, kind="stable")], np.float32)


def _by_lsi(rows: Any, count: int, rng: np.random.Generator) -> F32:
    features = directions(rows, count, rng).T
    heaviest = features[np.arange(len(features)), np.abs(features).argmax(axis=1)]
    return np.asarray(features * np.sign(heaviest)[:, None], np.float32)

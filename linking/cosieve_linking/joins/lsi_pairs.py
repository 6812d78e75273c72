"""Pairs in LSI space, as in section 7 of Drineas and Kannan (2001), with an exact check.

A sample of the dimensions gives rough cosines. Those that pass a lowered threshold are computed in
full, so every pair is true, but some may be missed. Random documents, matched in full, say how far
to lower it; other random documents then estimate the recall.
"""

from collections.abc import Iterator

import numpy as np

from cosieve_engine.compiled.jit import F32, I64
from cosieve_engine.linalg.probabilities import proportional
from cosieve_engine.measuring.lsi import directions, normalised
from cosieve_engine.progress import Progress
from cosieve_engine.storage.contents import whole_matrix
from cosieve_linking.joins.prefix_filter import Matches
from cosieve_linking.vectors import Vectors

_TILE = 2048
_MANY_TERMS = 100_000
_CHECKED_TOGETHER = 1 << 14
_TRIAL_DOCUMENTS = 2000
_ROUNDING = 1e-6
_WANTED_RECALL = 0.995


class LsiMatcher:
    def __init__(self, vectors: Vectors, dimensions: int, threshold: float, seed: int) -> None:
        from sklearn.preprocessing import normalize

        rng, rows = np.random.default_rng(seed), whole_matrix(vectors.collection).astype(np.float32)
        self._threshold = threshold - _ROUNDING
        self.estimated_recall: float | None = None
        self.vectors = self._rough = np.zeros((0, 1), np.float32)
        if not rows.nnz:
            return
        rows = normalize(rows)
        if rows.shape[1] > _MANY_TERMS:  # Those of a single document then only cost memory.
            rows = rows[:, np.flatnonzero(rows.getnnz(axis=0) > 1)]
        self.vectors = normalised(rows @ directions(rows, dimensions, rng))

        samples = max(self.vectors.shape[1] // 4, 32)
        probabilities = proportional(np.square(self.vectors).sum(axis=0, dtype=np.float64))
        counts = rng.multinomial(samples, probabilities)
        drawn = np.flatnonzero(counts)
        scales = np.sqrt(counts[drawn] / (samples * probabilities[drawn])).astype(np.float32)
        self._rough = normalised(self.vectors[:, drawn] * scales)

        trials = rng.permutation(len(self.vectors))[: 2 * _TRIAL_DOCUMENTS]
        for_cutoff, for_recall = self._rough_matches(trials[::2]), self._rough_matches(trials[1::2])
        lowest = np.quantile(for_cutoff, 1 - _WANTED_RECALL) if len(for_cutoff) else 1.0
        # With few matches to go by, the second term keeps a margin of about two standard errors.
        self._cutoff = min(lowest, threshold - 2 * (1 - threshold**2) / len(drawn) ** 0.5) - 1e-3
        if len(for_recall):
            self.estimated_recall = float(np.mean(for_recall >= self._cutoff))

    def matches(self, progress: Progress) -> Iterator[Matches]:
        size = len(self.vectors)
        for start in range(0, size, _TILE):
            for other in range(start, size, _TILE):
                tile = self._rough[start : start + _TILE] @ self._rough[other : other + _TILE].T
                rows, others = np.divmod(np.flatnonzero(tile >= self._cutoff), tile.shape[1])
                is_later = others + other > rows + start
                rows, others = rows[is_later] + start, others[is_later] + other
                scores = _products(self.vectors, rows, others)
                kept = scores >= self._threshold
                yield Matches(
                    rows[kept], others[kept], scores[kept].astype(np.float64).round(6).clip(max=1)
                )
            progress("Matching", size**2 - max(size - start - _TILE, 0) ** 2, size**2)

    def _rough_matches(self, documents: I64) -> F32:
        """The rough cosines of all the true matches of these documents."""
        found = [np.zeros(0, np.float32)]
        for other in range(0, len(self.vectors), _TILE):
            tile = self.vectors[documents] @ self.vectors[other : other + _TILE].T
            rows, others = np.nonzero(tile >= self._threshold)
            rows, others = documents[rows], others + other
            found.append(_products(self._rough, rows[rows != others], others[rows != others]))
        return np.concatenate(found)


def _products(vectors: F32, rows: I64, others: I64) -> F32:
    scores = np.empty(len(rows), np.float32)
    for start in range(0, len(rows), _CHECKED_TOGETHER):
        some = slice(start, start + _CHECKED_TOGETHER)
        scores[some] = np.einsum("ij,ij->i", vectors[rows[some]], vectors[others[some]])
    return scores

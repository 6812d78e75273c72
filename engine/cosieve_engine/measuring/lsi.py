"""Latent semantic indexing: project documents on the leading singular vectors of the corpus."""

from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import F32

_SAMPLES_FOR_A_DIMENSION = 8
_FEWEST_SAMPLES = 2000


def directions(rows: Any, dimensions: int, rng: np.random.Generator) -> F32:
    """Terms by dimensions, from a sample of the documents (LinearTimeSVD)."""
    from cosieve_engine.linalg.svd import linear_time_svd

    samples = max(_SAMPLES_FOR_A_DIMENSION * dimensions, _FEWEST_SAMPLES)
    rank = min(dimensions, *rows.shape)
    return np.asarray(linear_time_svd(rows.T, rank, samples, rng=rng).vectors, np.float32)


def normalised(vectors: F32) -> F32:
    """Rows of unit length. One that is only rounding noise becomes zero."""
    norms = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(norms > 1e-5, norms, np.inf), np.float32)

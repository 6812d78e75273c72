"""Keys, by which rows and pairs are sorted and looked up."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosieve_engine.compiled.jit import I64


def pair_keys(ones: I64, others: I64, size: int) -> I64:
    """One number for a pair, in either order. `divmod` by `size` gives the two, the lower first."""
    return np.asarray(np.minimum(ones, others) * size + np.maximum(ones, others))


def first_equals(keys: NDArray[Any]) -> I64:
    """For each key, the position of the first that equals it."""
    _, firsts, classes = np.unique(keys, return_index=True, return_inverse=True)
    return firsts[classes]

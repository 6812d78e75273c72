"""One number for a pair, so that pairs can be sorted and looked up."""

import numpy as np

from cosieve_engine.compiled.jit import I64


def pair_keys(ones: I64, others: I64, size: int) -> I64:
    """The same in either order. `divmod` by `size` gives the two back, the lower first."""
    return np.asarray(np.minimum(ones, others) * size + np.maximum(ones, others))

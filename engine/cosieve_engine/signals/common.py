"""What the modules of signals have to work with."""

import math
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, F64, I8, U32, signed, subroutine

_UNIT = 1 << 20


class Described(NamedTuple):
    """A query's vector, and what the signal's `describe` made of it."""

    terms: U32
    weights: F64
    description: F32


@subroutine
def likeness(query: F32, stored: I8) -> float:
    """The cosine, or 0 if that is negative. `query` has length 1."""
    product = square_sum = 0  # Integers add up fast, and alike in any order.
    for j in range(min(len(query), len(stored))):
        product += signed(np.int32(np.int32(query[j] * np.float32(_UNIT)) * stored[j]))
        square_sum += signed(np.int32(stored[j] * stored[j]))
    return min(product / _UNIT / math.sqrt(square_sum), 1.0) if product > 0 else 0.0

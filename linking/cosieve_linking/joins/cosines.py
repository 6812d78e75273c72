"""The cosines of given pairs of documents."""

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, kernel
from cosieve_engine.compiled.strings import batches, starts_of
from cosieve_engine.storage.rows import SparseRows
from cosieve_linking.vectors import Rowed
from cosieve_linking.vectors.unit_rows import TwoSides


def cosines_of(vectors: Rowed, ones: I64, others: I64, sides: TwoSides | None = None) -> F64:
    cosines, lengths = np.zeros(len(ones)), vectors.lengths()
    for start, stop in batches(starts_of(lengths[ones] + lengths[others]), 0, len(ones)):
        one, other = (vectors.rows(some[start:stop], sides) for some in (ones, others))
        _products(one, other, cosines[start:stop])
    return np.minimum(cosines, 1.0)


@kernel
def _products(ones: SparseRows, others: SparseRows, out: F64) -> None:
    """A row's terms rise."""
    for pair in range(len(out)):
        i, j = ones.starts[pair], others.starts[pair]
        while i < ones.starts[pair + 1] and j < others.starts[pair + 1]:
            one, other = ones.terms[i], others.terms[j]
            if one == other:
                out[pair] += ones.values[i] * others.values[j]
            i, j = i + (one <= other), j + (other <= one)

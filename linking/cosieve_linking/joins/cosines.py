"""The cosines of given pairs of documents."""

from collections.abc import Callable
from itertools import starmap

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, kernel
from cosieve_engine.compiled.strings import batches, starts_of
from cosieve_engine.parallel import in_parallel
from cosieve_engine.storage.rows import SparseRows
from cosieve_linking.vectors import Rowed
from cosieve_linking.vectors.unit_rows import TwoSides


def cosines_of(
    vectors: Rowed, ones: I64, others: I64, sides: TwoSides | None = None, threads: int | None = 1
) -> F64:
    cosines = np.zeros(len(ones))

    def multiply(span: slice, one: SparseRows, other: SparseRows) -> None:
        _products(one, other, cosines[span])

    with_rows(vectors, ones, others, multiply, sides, threads)
    return np.minimum(cosines, 1.0)


def with_rows(
    vectors: Rowed,
    ones: I64,
    others: I64,
    work: Callable[[slice, SparseRows, SparseRows], None],
    sides: TwoSides | None,
    threads: int | None,
) -> None:
    """Call `work` for spans of the pairs, with the rows of both their ends."""

    def on(span: slice) -> None:
        work(span, vectors.rows(ones[span], sides), vectors.rows(others[span], sides))

    lengths = vectors.lengths()
    spans = starmap(slice, batches(starts_of(lengths[ones] + lengths[others]), 0, len(ones)))
    list(in_parallel(on, spans, threads))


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

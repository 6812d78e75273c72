"""Find the documents that a join cannot tell apart: those with the same vector."""

import numpy as np

from cosieve_engine.compiled.jit import I64, U64
from cosieve_engine.compiled.strings import batches, starts_of
from cosieve_linking.joins.nearest_search import Rules
from cosieve_linking.vectors import Vectors


def first_copies(vectors: Vectors, documents: I64, rules: Rules | None = None) -> I64:
    """For each of the documents, the position of its first copy among them, which may be itself.

    Under `rules`, copies also have the same values. A blank document is a copy of no other.
    """
    digests = np.zeros((len(documents), 2), np.uint64)
    starts = starts_of(vectors.lengths()[documents])
    for start, stop in batches(starts, 0, len(documents)):
        rows = vectors.rows(documents[start:stop])
        entries = _mixed(rows.values.view(np.uint64)) + rows.terms
        digests[start:stop] = _sums(entries, rows.starts)
    # Texts without a term, such as "To be or not to be", are compared as they were written.
    wordless = np.flatnonzero(~digests.any(axis=1))
    for position, wording in zip(wordless, vectors.wordings(documents[wordless]), strict=True):
        digests[position] = np.frombuffer(wording, np.uint64) if wording else (position + 1, 0)
    if rules:
        values = rules.values.view(np.uint64) + np.uint64(1)
        for value_starts in rules.starts:
            digests = _mixed(digests) + _sums(values, value_starts)[documents]
    _, firsts, classes = np.unique(digests.view("V16"), return_index=True, return_inverse=True)
    return firsts[classes.ravel()]


def _sums(numbers: U64, starts: I64) -> U64:
    """Two independent digests of each run. With 128 bits, no two runs get the same by chance."""
    once = _mixed(numbers)
    totals = np.zeros((2, len(numbers) + 1), np.uint64)
    once.cumsum(out=totals[0, 1:])
    _mixed(once).cumsum(out=totals[1, 1:])
    return np.diff(totals[:, starts]).T


def _mixed(numbers: U64) -> U64:
    mixed = numbers * np.uint64(0x9E3779B97F4A7C15)
    mixed ^= mixed >> np.uint64(29)
    mixed *= np.uint64(0xBF58476D1CE4E5B9)
    mixed ^= mixed >> np.uint64(32)
    return mixed

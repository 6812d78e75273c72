"""Find the documents that a join cannot tell apart: those with the same vector."""

import numpy as np

from cosieve_engine.compiled.jit import I64, U32, U64, inline, kernel, unsigned
from cosieve_engine.compiled.strings import batches, starts_of
from cosieve_linking.joins.keys import first_equals
from cosieve_linking.joins.nearest_search import Rules
from cosieve_linking.vectors import Vectors


def first_copies(vectors: Vectors, documents: I64, rules: Rules) -> I64:
    """For each of the documents, the position of its first copy among them, which may be itself.

    Copies also have the same values under the `rules`. A blank document is a copy of no other.
    """
    digests = np.zeros((len(documents), 2), np.uint64)
    starts = starts_of(vectors.lengths()[documents])
    for start, stop in batches(starts, 0, len(documents)):
        rows = vectors.rows(documents[start:stop])
        _add_up(rows.starts, rows.values.view(np.uint64), rows.terms, digests[start:stop])
    # Texts without a term, such as "To be or not to be", are compared as they were written.
    wordless = np.flatnonzero(~digests.any(axis=1))
    for position, wording in zip(wordless, vectors.wordings(documents[wordless]), strict=True):
        digests[position] = np.frombuffer(wording, np.uint64) if wording else (position + 1, 0)
    values, no_terms = rules.values.view(np.uint64), np.ones(len(rules.values), np.uint32)
    for number, value_starts in enumerate(rules.starts, 1):
        of_values = np.zeros((len(value_starts) - 1, 2), np.uint64)
        _add_up(value_starts, values, no_terms * np.uint32(number), of_values)
        digests = digests * np.uint64(3) + of_values[documents]
    return first_equals(digests.view("V16").ravel())


@kernel
def _add_up(starts: I64, values: U64, terms: U32, digests: U64) -> None:
    """Two independent digests of each run. With 128 bits, no two runs get the same by chance."""
    for run in range(len(digests)):
        first = second = unsigned(0)
        for position in range(unsigned(starts[run]), unsigned(starts[run + 1])):
            once = _mixed(_mixed(values[position]) + unsigned(terms[position]))
            first, second = first + once, second + _mixed(once)
        digests[run, 0], digests[run, 1] = first, second


@inline
def _mixed(number: int) -> int:
    product = number * unsigned(0x9E3779B97F4A7C15)
    product = (product ^ product >> unsigned(29)) * unsigned(0xBF58476D1CE4E5B9)
    return product ^ product >> unsigned(32)

"""The exact entries of A where some documents and some terms meet."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, U32, kernel
from cosieve_engine.storage.rows import Rows, fill_counts
from cosieve_engine.weighting import local_weight


class Entries(NamedTuple):
    """Entry e is A[documents[rows[e]], terms[columns[e]]], in order of row and then column."""

    rows: I64
    columns: I64
    values: F64


def submatrix(rows: Rows, term_factors: F64, documents: U32, terms: U32) -> Entries:
    """`terms` must be in order."""
    lengths = rows.starts[documents + 1] - rows.starts[documents]
    stored = len(rows.entries) + len(rows.common)
    most = min(int(lengths.clip(0, len(terms)).sum()), stored)
    entries = Entries(np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most))
    longest = int(lengths.clip(0, stored).max(initial=0))
    room = np.empty(longest, np.uint32), np.empty(longest)
    size = _intersect(rows, term_factors, documents, terms, *room, entries)
    return Entries(entries.rows[:size], entries.columns[:size], entries.values[:size])


@kernel
def _intersect(
    rows: Rows, term_factors: F64, documents: U32, terms: U32, own: U32, counts: F64, out: Entries
) -> int:
    size = 0
    for row, document in enumerate(documents):
        position, end, column = 0, fill_counts(rows, document, len(term_factors), own, counts), 0
        while position < end and column < len(terms) and size < len(out.values):
            term, wanted = own[position], terms[column]
            if term == wanted:
                weight = local_weight(rows.scheme, counts[position], rows.factors[document])
                out.rows[size], out.columns[size] = row, column
                out.values[size] = weight * term_factors[term]
                size += 1
            position += term <= wanted
            column += term >= wanted
    return size

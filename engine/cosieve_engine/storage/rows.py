"""A shard's rows: each document's terms and raw counts, from which exact weights follow."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import (
    F64,
    I64,
    U32,
    Mask,
    brief_kernel,
    direct,
    inline,
    subroutine,
    unsigned,
)
from cosieve_engine.compiled.strings import span, starts_of
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.weighting import local_weight


class SparseRows(NamedTuple):
    """Row i holds `terms` and `values` from `starts[i]` to `starts[i + 1]`."""

    starts: I64
    terms: U32
    values: F64


class Rows(NamedTuple):
    """An entry is `term << count_bits | count`, and a row is sorted by term.

    A count that does not fit is stored as 0 and stands in `wide_counts`, at the index that its
    position has in `wide_positions`. Where every count is wide, the positions are left out.
    """

    entries: U32
    starts: I64
    factors: F64
    wide_positions: I64
    wide_counts: F64
    count_bits: int
    scheme: int


def open_rows(file: MappedFile, size: int, count_bits: int, scheme: int) -> Rows:
    return Rows(
        file.array("entries", np.uint32),
        file.array("starts", np.int64, size + 1),
        file.array("factors", np.float64, size),
        file.array("wide_positions", np.int64),
        file.array("wide_counts", np.float64),
        count_bits,
        scheme,
    )


def read_rows(rows: Rows, start: int, stop: int, term_factors: F64, weigh: bool) -> SparseRows:
    """Counts, or with `weigh` the rows of A, for the terms that `term_factors` covers."""
    most = min(max(int(rows.starts[stop]) - int(rows.starts[start]), 0), len(rows.entries))
    starts, terms = np.empty(stop - start + 1, np.int64), np.empty(most, np.uint32)
    values = np.empty(most)
    size = _fill_rows(rows, start, term_factors, weigh, starts, terms, values)
    return SparseRows(starts, terms[:size], values[:size])


def joined(parts: list[SparseRows]) -> SparseRows:
    return SparseRows(
        starts_of(np.concatenate([np.diff(part.starts) for part in parts])),
        np.concatenate([part.terms for part in parts]),
        np.concatenate([part.values for part in parts]),
    )


def kept_rows(rows: SparseRows, keep: Mask) -> SparseRows:
    if keep.all():
        return rows
    lengths = np.diff(rows.starts)
    kept = np.repeat(keep, lengths)
    return SparseRows(starts_of(lengths[keep]), rows.terms[kept], rows.values[kept])


@inline
def count_at(rows: Rows, position: int) -> float:
    count = rows.entries[unsigned(position)] & ((1 << rows.count_bits) - 1)
    return float(count) if count else _wide_count(rows.wide_positions, rows.wide_counts, position)


@subroutine
def _wide_count(positions: I64, counts: F64, position: int) -> float:
    if len(positions):
        position = first_at_least(positions, 0, len(positions), position)
    return float(counts[position]) if position < len(counts) else 1.0


@inline
def first_at_least(ordered: I64 | U32 | F64, start: int, end: int, value: float) -> int:
    while start < end:
        middle = (start + end) >> 1
        if ordered[unsigned(middle)] < value:
            start = middle + 1
        else:
            end = middle
    return start


@brief_kernel
def fill_rows(
    rows: Rows, first: int, term_factors: F64, weigh: bool, starts: I64, terms: U32, values: F64
) -> int:
    size = starts[0] = 0
    for row in range(len(starts) - 1):
        start, end = span(rows.starts, first + row, len(rows.entries))
        for position in range(start, min(end, start + len(terms) - size)):
            term = rows.entries[position] >> rows.count_bits
            if term < len(term_factors):
                value = count_at(rows, position)
                if weigh:
                    value = local_weight(rows.scheme, value, rows.factors[first + row])
                    value *= term_factors[term]
                terms[size], values[size] = term, value
                size += 1
        starts[row + 1] = size
    return size


_fill_rows = direct(fill_rows)

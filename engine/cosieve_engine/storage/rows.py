"""A shard's rows: each document's terms and raw counts, from which exact weights follow."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import (
    F64,
    I64,
    U16,
    U32,
    Mask,
    brief_kernel,
    direct,
    frozen,
    inline,
    signed,
    subroutine,
    unsigned,
)
from cosieve_engine.compiled.strings import span, starts_of
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.weighting import local_weight

COMMON_COUNT_BITS = 4
COMMON_TERMS = 1 << (16 - COMMON_COUNT_BITS)


class SparseRows(NamedTuple):
    """Row i holds `terms` and `values` from `starts[i]` to `starts[i + 1]`."""

    starts: I64
    terms: U32
    values: F64


class Rows(NamedTuple):
    """Row i has `starts[i + 1] - starts[i]` entries, in two runs that are each sorted by term.

    Its run of `common` has the commonest terms, as `term << COMMON_COUNT_BITS | count`. They are
    three quarters of a corpus's entries. Only a stored shard of version 3 has such runs.

    Its run of `entries` has all others, as `term << count_bits | count`. A count that does not fit
    is stored as 0 and stands in `wide_counts`, at the index that its position has in
    `wide_positions`. Where every count is wide, the positions are left out.
    """

    entries: U32
    starts: I64
    factors: F64
    wide_positions: I64
    wide_counts: F64
    count_bits: int
    scheme: int
    common: U16 = frozen(np.zeros(0, np.uint16))
    common_starts: I64 = frozen(np.zeros(0, np.int64))


def open_rows(file: MappedFile, size: int, count_bits: int, scheme: int) -> Rows:
    rows = Rows(
        file.array("entries", np.uint32),
        file.starts("starts", size),
        file.array("factors", np.float64, size),
        file.array("wide_positions", np.int64),
        file.array("wide_counts", np.float64),
        count_bits,
        scheme,
    )
    if "common" not in file.entry.arrays:
        return rows
    common = file.array("common", np.uint16)
    return rows._replace(common=common, common_starts=file.starts("common_starts", size))


@inline
def common_run(rows: Rows, row: int) -> tuple[int, int]:
    if not len(rows.common_starts):
        return signed(0), signed(0)
    return span(rows.common_starts, row, len(rows.common))


@inline
def other_run(rows: Rows, row: int) -> tuple[int, int]:
    """Where a row stands in `entries`, kept within it even where the file is damaged."""
    start, end = rows.starts[unsigned(row)], rows.starts[unsigned(row + 1)]
    if len(rows.common_starts):
        start -= rows.common_starts[unsigned(row)]
        end -= rows.common_starts[unsigned(row + 1)]
    start = min(max(start, 0), len(rows.entries))
    return start, min(max(end, start), len(rows.entries))


@inline
def length_of(rows: Rows, row: int) -> int:
    (first, last), (start, end) = common_run(rows, row), other_run(rows, row)
    return last - first + end - start


def read_rows(rows: Rows, start: int, stop: int, term_factors: F64, weigh: bool) -> SparseRows:
    """Counts, or with `weigh` the rows of A, for the terms that `term_factors` covers."""
    most = min(
        max(int(rows.starts[stop]) - int(rows.starts[start]), 0),
        len(rows.entries) + len(rows.common),
    )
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
def first_at_least(ordered: I64 | U32 | U16 | F64, start: int, end: int, value: float) -> int:
    while start < end:
        middle = (start + end) >> 1
        if ordered[unsigned(middle)] < value:
            start = middle + 1
        else:
            end = middle
    return start


@subroutine
def count_of(rows: Rows, row: int, term: int) -> float:
    """By bisection. 0 if the row lacks the term."""
    if term < COMMON_TERMS:
        start, end = common_run(rows, row)
        place = first_at_least(rows.common, start, end, term << COMMON_COUNT_BITS)
        if place < end and rows.common[place] >> COMMON_COUNT_BITS == term:
            return float(rows.common[place] & ((1 << COMMON_COUNT_BITS) - 1))
    start, end = other_run(rows, row)
    place = first_at_least(rows.entries, start, end, term << rows.count_bits)
    is_there = place < end and rows.entries[place] >> rows.count_bits == term
    return count_at(rows, place) if is_there else 0.0


@subroutine
def fill_counts(rows: Rows, row: int, searchable: int, terms: U32, counts: F64) -> int:
    """One row in order of term, as far as there is room. Returns its size."""
    (first, last), (start, end), size = common_run(rows, row), other_run(rows, row), 0
    for position in range(start, end + 1):
        term = (
            signed(rows.entries[unsigned(position)] >> rows.count_bits)
            if position < end
            else searchable
        )
        while first < last and size < len(terms):
            entry = signed(rows.common[unsigned(first)])
            if entry >> COMMON_COUNT_BITS >= min(term, searchable):
                break
            terms[unsigned(size)] = entry >> COMMON_COUNT_BITS
            counts[unsigned(size)] = entry & ((1 << COMMON_COUNT_BITS) - 1)
            first, size = first + 1, size + 1
        if term < searchable and size < len(terms):
            terms[unsigned(size)], counts[unsigned(size)] = term, count_at(rows, position)
            size += 1
    return size


@inline
def weigh_counts(rows: Rows, row: int, term_factors: F64, terms: U32, values: F64) -> None:
    """Turn the counts of these terms of a row into its weights."""
    for i, term in enumerate(terms):
        values[i] = local_weight(rows.scheme, values[i], rows.factors[row]) * term_factors[term]


@brief_kernel
def fill_rows(
    rows: Rows, first: int, term_factors: F64, weigh: bool, starts: I64, terms: U32, values: F64
) -> int:
    size = starts[0] = 0
    for row in range(len(starts) - 1):
        end = size + fill_counts(rows, first + row, len(term_factors), terms[size:], values[size:])
        if weigh:
            weigh_counts(rows, first + row, term_factors, terms[size:end], values[size:end])
        size = starts[row + 1] = end
    return size


_fill_rows = direct(fill_rows)

"""The rows and columns of the waiting documents, each made from the last ones and what is new."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, U32, Mask, frozen, kernel, unsigned
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.live.statistics import WEIGHT_BITS
from cosieve_engine.storage.columns import Columns
from cosieve_engine.storage.rows import Rows, SparseRows, read_rows
from cosieve_engine.storage.snapshot import Statistics
from cosieve_engine.weighting import local_weight, occurrences, row_factor

NO_COUNTS = SparseRows(np.zeros(1, np.int64), np.zeros(0, np.uint32), np.zeros(0))


class Weighed(NamedTuple):
    """New documents. `counts` and `weights` have the same terms; the rest is by document."""

    counts: SparseRows
    weights: SparseRows
    factors: F64
    lengths: F64
    """The documents' lengths, which BM25 needs in the second stage."""


def weighed(counts: SparseRows, scheme: int, statistics: Statistics) -> Weighed:
    size = len(counts.starts) - 1
    weights = counts._replace(values=np.empty(len(counts.values)))
    out = Weighed(counts, weights, np.empty(size), np.empty(size))
    _weigh(scheme, statistics.factors, statistics.mean_length, out)
    return out


def no_rows(scheme: int) -> Rows:
    return _packed(NO_COUNTS, np.zeros(0), 8, scheme)


def no_columns() -> Columns:
    nothing = np.zeros(0, np.uint32)
    return _columns(nothing, np.zeros(1, np.int64), np.zeros(0), 0)


def extended_rows(old: Rows, keep: Mask, new: Weighed, terms: int) -> Rows:
    bits, factors = (
        min(8, 32 - terms.bit_length()),
        np.concatenate([old.factors[keep], new.factors]),
    )
    if bits != old.count_bits:  # The terms have outgrown their part of an entry.
        counts = read_rows(old, 0, len(keep), frozen(np.empty(terms)), weigh=False)
        old = _packed(counts, old.factors, bits, old.scheme)
    added, lengths = _packed(new.counts, new.factors, bits, old.scheme), np.diff(old.starts)
    entries, wide = old.entries, np.ones(len(old.wide_counts), np.bool_)
    if not keep.all():
        is_kept = np.repeat(keep, lengths)
        entries, wide = entries[is_kept], is_kept[old.wide_positions]
    starts = starts_of(np.concatenate([lengths[keep], np.diff(added.starts)]))
    owners = old.starts.searchsorted(old.wide_positions[wide], "right") - 1
    moved = old.wide_positions[wide] - old.starts[owners] + starts[np.cumsum(keep)[owners] - 1]
    return old._replace(
        entries=frozen(np.concatenate([entries, added.entries])),
        starts=frozen(starts),
        factors=frozen(factors),
        wide_positions=frozen(np.concatenate([moved, len(entries) + added.wide_positions])),
        wide_counts=frozen(np.concatenate([old.wide_counts[wide], added.wide_counts])),
    )


def extended_columns(old: Columns, keep: Mask, new: SparseRows, steps: F64) -> Columns:
    """`new` has weights. A column is in order of slot, as it is always read whole."""
    kept, size = int(keep.sum()), len(new.starts) - 1
    slots = kept + np.repeat(np.arange(size), np.diff(new.starts))
    levels = np.ceil(new.values / steps[new.terms]).clip(1, (1 << WEIGHT_BITS) - 1).astype(np.int64)
    keys = np.sort(new.terms.astype(np.int64) << 32 | slots << WEIGHT_BITS | levels)
    entries = np.empty(len(old.entries) + len(keys) + 1, np.uint32)
    starts = np.empty(len(steps) + 1, np.int64)
    _merge(old, np.where(keep, np.cumsum(keep) - 1, -1), np.append(keys, -1), entries, starts)
    return _columns(entries[: starts[-1]], starts, steps, kept + size)


def _columns(entries: U32, starts: I64, steps: F64, size: int) -> Columns:
    same = frozen(np.arange(size, dtype=np.uint32))
    return Columns(frozen(entries), frozen(starts), frozen(steps), same, same, WEIGHT_BITS)


def _packed(counts: SparseRows, factors: F64, bits: int, scheme: int) -> Rows:
    is_wide = counts.values >= 1 << bits
    entries = counts.terms << np.uint32(bits) | np.where(is_wide, 0, counts.values).astype(
        np.uint32
    )
    arrays = entries, counts.starts, factors, np.flatnonzero(is_wide), counts.values[is_wide]
    return Rows(*map(frozen, arrays), bits, scheme)  # type: ignore[call-arg, arg-type]


@kernel
def _weigh(scheme: int, term_factors: F64, mean_length: float, out: Weighed) -> None:
    starts, terms, counts = out.counts
    for row in range(len(out.factors)):
        words = length = square_sum = 0.0
        for position in range(starts[row], starts[row + 1]):
            words, length = words + counts[position], length + occurrences(scheme, counts[position])
            square_sum += (
                local_weight(scheme, counts[position], 1.0) * term_factors[terms[position]]
            ) ** 2
        out.factors[row], out.lengths[row] = (
            row_factor(scheme, square_sum, words / mean_length),
            length,
        )
        for position in range(starts[row], starts[row + 1]):
            weight = local_weight(scheme, counts[position], out.factors[row])
            out.weights.values[position] = weight * term_factors[terms[position]]


@kernel
def _merge(old: Columns, new_slots: I64, keys: I64, entries: U32, starts: I64) -> None:
    """`keys` are the new entries below their terms, in order, and then -1."""
    size = key = starts[0] = 0
    for term in range(len(starts) - 1):
        if term + 1 < len(old.starts):
            for position in range(old.starts[unsigned(term)], old.starts[unsigned(term + 1)]):
                entry = old.entries[unsigned(position)]
                slot = new_slots[unsigned(entry >> WEIGHT_BITS)]
                entries[unsigned(size)] = slot << WEIGHT_BITS | entry & ((1 << WEIGHT_BITS) - 1)
                size += slot >= 0
        while keys[unsigned(key)] >> 32 == term:
            entries[unsigned(size)], size, key = keys[unsigned(key)] & 0xFFFFFFFF, size + 1, key + 1
        starts[unsigned(term + 1)] = size

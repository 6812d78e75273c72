"""Rows of unit length, with the live documents numbered through all shards."""

import math
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, F64, I64, frozen, kernel
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.storage.collection import Collection
from cosieve_engine.storage.contents import located
from cosieve_engine.storage.rows import Rows, SparseRows, fill_counts, joined
from cosieve_engine.weighting import TITLED, local_weight

_TEXT_BESIDE_A_TITLE = 0.5


class TwoSides(NamedTuple):
    """The weights for matching two lists of names: a scale for each term.

    The title and the text also get fixed lengths, since one list often has long descriptions where
    the other has none.
    """

    scales: F32


def unit_rows(collection: Collection, documents: I64, sides: TwoSides | None) -> SparseRows:
    shards, numbers = located(collection, documents)
    parts = []
    for number, shard in enumerate(collection.shards):
        chosen, factors = numbers[shards == number], shard.term_factors
        if sides:
            factors = factors * sides.scales
        most = int((shard.rows.starts[chosen + 1] - shard.rows.starts[chosen]).clip(0).sum())
        out = SparseRows(
            np.zeros(len(chosen) + 1, np.int64), np.empty(most, np.uint32), np.empty(most)
        )
        has_parts = bool(sides) and collection.scheme == TITLED
        size = _gather(shard.rows, chosen, frozen(factors), has_parts, out)
        parts.append(SparseRows(out.starts, out.terms[:size], out.values[:size]))
    rows = parts[0] if len(parts) == 1 else joined(parts)
    is_in_order = bool((np.diff(shards) >= 0).all())
    return rows if is_in_order else reordered(rows, shards.argsort(kind="stable").argsort())


def reordered(rows: SparseRows, order: I64) -> SparseRows:
    lengths = np.diff(rows.starts)[order]
    starts = starts_of(lengths)
    positions = np.arange(starts[-1]) + np.repeat(rows.starts[order] - starts[:-1], lengths)
    return SparseRows(starts, rows.terms[positions], rows.values[positions])


@kernel
def _gather(rows: Rows, numbers: I64, factors: F64, has_parts: bool, out: SparseRows) -> int:
    size = 0
    for i, row in enumerate(numbers):
        first, in_title, in_text = size, 1e-300, 1e-300
        size += fill_counts(rows, row, len(factors), out.terms[first:], out.values[first:])
        for place in range(first, size):
            count = out.values[place]
            value = local_weight(rows.scheme, count, rows.factors[row]) * factors[out.terms[place]]
            if has_parts and int(count) & 1:
                # Counts give no negative weight, so the sign can mark a term of the title.
                out.values[place], in_title = -value, in_title + value * value
            else:
                out.values[place], in_text = value, in_text + value * value
        text_length = (
            1.0 if in_title < 1e-200 else 0.0 if in_text < 1e-200 else _TEXT_BESIDE_A_TITLE
        )
        whole = math.sqrt(text_length**2 + (in_title >= 1e-200))
        for place in range(first, size):
            if has_parts and out.values[place] < 0:
                out.values[place] *= -1.0 / (math.sqrt(in_title) * whole)
            else:
                out.values[place] *= text_length / (math.sqrt(in_text) * whole)
        out.starts[i + 1] = size
    return size

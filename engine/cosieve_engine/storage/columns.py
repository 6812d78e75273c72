"""A shard's columns: for each term its documents, the likeliest winners first."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.instructions import BLOCK
from cosieve_engine.compiled.jit import F32, F64, I64, U32, Bytes, frozen
from cosieve_engine.storage.files import MappedFile

# On Wikipedia and Reuters this cuts the misses of a partial read by a third.
_BOOST_EXPONENT = 0.1


class Columns(NamedTuple):
    """An entry is `slot << weight_bits | level`, with (level - 1) * step < |A_ij| <= level * step.

    Slots number the documents from the longest to the shortest. Long documents hold most of the
    entries, so the busy end of an array of scores stays in the fastest cache.
    """

    entries: U32
    starts: I64
    steps: F64
    document_of_slot: U32
    slot_of_document: U32
    weight_bits: int


class DenseBlock(NamedTuple):
    """The first terms once more, in a form that is faster to read whole.

    For the first `slots` slots, `levels[term * slots + slot]` is a level under the block's own
    `steps`, or 0. The entries of the other slots are as in the columns, but in order of slot.
    """

    levels: Bytes
    steps: F64
    slots: int
    other_entries: U32
    other_starts: I64


class Tilt(NamedTuple):
    """What the sieve knows of the long documents, which a partial read underrates."""

    boosts: F32
    """For each block of slots: a factor for its partial sums, which grows with the rows' length."""
    hub: F32
    """For the commonest terms: their mean weight in the documents that are most like all others."""


def open_tilt(file: MappedFile, row_starts: I64, columns: Columns) -> Tilt:
    longest = columns.document_of_slot[::BLOCK].astype(np.int64).clip(0, len(row_starts) - 2)
    lengths = (row_starts[longest + 1] - row_starts[longest]).clip(1, 1 << 32)
    hub = file.array("hub", np.float32) if "hub" in file.entry.arrays else np.zeros(0, np.float32)
    return Tilt(frozen((lengths**_BOOST_EXPONENT).astype(np.float32)), frozen(hub))


def open_dense_block(file: MappedFile, size: int) -> DenseBlock:
    levels, steps = file.array("dense.levels", np.uint8), file.array("dense.steps", np.float64)
    slots = len(levels) // max(len(steps), 1)
    if slots > size:
        raise file.damaged("the manifest gives it an impossible layout")
    return DenseBlock(
        levels,
        steps,
        slots,
        file.array("dense.other_entries", np.uint32),
        file.array("dense.other_starts", np.int64, len(steps) + 1),
    )


def open_columns(file: MappedFile, size: int, terms: int, weight_bits: int) -> Columns:
    if not 10 <= weight_bits <= 26 or size > 1 << (32 - weight_bits):
        raise file.damaged("the manifest gives it an impossible layout")
    return Columns(
        file.array("entries", np.uint32),
        file.starts("starts", terms),
        file.array("steps", np.float64, terms),
        file.array("document_of_slot", np.uint32, size),
        file.array("slot_of_document", np.uint32, size),
        weight_bits,
    )

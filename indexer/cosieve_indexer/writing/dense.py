"""Copy the fullest corner of a shard's columns into a dense block."""

import numpy as np

from cosieve_engine.compiled.instructions import BLOCK
from cosieve_engine.compiled.jit import U32
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.storage.columns import Columns
from cosieve_engine.storage.files import MappedFile
from cosieve_indexer.writing.files import FileWriter

_SHARE_OF_SLOTS = 8  # The longest eighth of real documents holds about half of the entries.
_RAREST = 1 / 20  # Of the documents. A rarer term gains too little for the space that it takes.
_TOP_LEVEL = 255


def write_dense_block(file: FileWriter, columns: Columns, source: MappedFile) -> None:
    """`source` is where the columns' entries are mapped from."""
    bits = columns.weight_bits
    slots = len(columns.document_of_slot) // _SHARE_OF_SLOTS // BLOCK * BLOCK

    def part(term: int, is_inside: bool) -> U32:
        if term % 64 == 0:
            source.release()
        column = columns.entries[columns.starts[term] : columns.starts[term + 1]]
        return column.compress((column < slots << bits) == is_inside)

    is_common = np.diff(columns.starts) >= _RAREST * len(columns.document_of_slot)
    # A shard's own frequencies only roughly follow the order of the shared vocabulary.
    terms = int(is_common[: is_common.sum()].sum()) if slots else 0
    steps, lengths = np.zeros(terms), np.zeros(terms, np.int64)
    file.array("dense.levels", np.zeros(0, np.uint8))
    for term in range(terms):
        inside = part(term, is_inside=True)
        fine = inside & ((1 << bits) - 1)
        coarseness = -(-int(fine.max(initial=1)) // _TOP_LEVEL)
        levels = np.zeros(slots, np.uint8)
        levels[inside >> bits] = (fine + (coarseness - 1)) // coarseness
        steps[term] = coarseness * columns.steps[term]
        file.array("dense.levels", levels)
    file.array("dense.other_entries", np.zeros(0, np.uint32))
    for term in range(terms):
        others = np.sort(part(term, is_inside=False))
        lengths[term] = len(others)
        file.array("dense.other_entries", others)
    file.array("dense.other_starts", starts_of(lengths))
    file.array("dense.steps", steps)

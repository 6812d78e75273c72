"""Store a shard's rows with the entries of the commonest terms in half the bytes."""

import numpy as np

from cosieve_engine.compiled.jit import I64, U16, U32, inline, kernel, unsigned
from cosieve_engine.compiled.strings import batches
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.manifest import StoredFile
from cosieve_engine.storage.rows import COMMON_COUNT_BITS, COMMON_TERMS, Rows
from cosieve_indexer.writing.files import FileWriter

_TOGETHER = 1 << 21  # Entries.


def write_runs(file: FileWriter, source: MappedFile, rows: Rows) -> StoredFile:
    """`rows` have all their entries in one run, and are mapped from `source`."""
    common_starts, spans = (
        np.zeros(len(rows.starts), np.int64),
        list(batches(rows.starts, 0, len(rows.factors), _TOGETHER)),
    )
    # A file takes one array after another, so the rows are parted twice.
    for wanted, (name, dtype) in enumerate([("common", np.uint16), ("entries", np.uint32)]):
        file.array(name, np.zeros(0, dtype))
        for start, stop in spans:
            size = rows.starts[stop] - rows.starts[start]
            common, others = np.empty(size + 1, np.uint16), np.empty(size + 1, np.uint32)
            taken = _part(rows, start, stop, common_starts, common, others)
            file.array(name, (common[:taken], others[: size - taken])[wanted])
            source.release()
    file.starts("starts", rows.starts)
    file.starts("common_starts", common_starts)
    file.array("factors", rows.factors)
    positions = rows.wide_positions.copy()
    _move_wide(rows, common_starts, positions)
    file.array("wide_positions", positions)
    file.array("wide_counts", rows.wide_counts)
    return file.finish()


@inline
def _is_common(rows: Rows, entry: int) -> bool:
    count = entry & ((1 << rows.count_bits) - 1)
    return (
        (entry >> rows.count_bits < COMMON_TERMS) & (count > 0) & (count < 1 << COMMON_COUNT_BITS)
    )


@kernel
def _part(rows: Rows, start: int, stop: int, common_starts: I64, common: U16, others: U32) -> int:
    """Returns how many of these rows' entries are common."""
    taken = left = 0
    for row in range(start, stop):
        for entry in rows.entries[rows.starts[row] : rows.starts[row + 1]]:
            short = entry >> rows.count_bits << COMMON_COUNT_BITS | entry & (
                (1 << min(rows.count_bits, COMMON_COUNT_BITS)) - 1
            )
            common[unsigned(taken)], others[unsigned(left)] = short, entry
            is_common = _is_common(rows, entry)
            taken, left = taken + is_common, left + (not is_common)
        common_starts[row + 1] = common_starts[start] + taken
    return taken


@kernel
def _move_wide(rows: Rows, common_starts: I64, positions: I64) -> None:
    """Each moves forward by the common entries before it."""
    row = position = before = 0
    for i, wide in enumerate(rows.wide_positions):
        while rows.starts[row + 1] <= wide:
            row += 1
        if position < rows.starts[row]:
            position, before = rows.starts[row], common_starts[row]
        while position < wide:
            position, before = position + 1, before + _is_common(rows, rows.entries[position])
        positions[i] = wide - before

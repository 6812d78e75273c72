"""Transpose a shard's rows into columns in sieve order, a range of terms at a time."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from cosieve_engine.compiled.jit import F64, U32, U64, frozen, kernel
from cosieve_engine.compiled.strings import batches, starts_of
from cosieve_engine.storage.columns import Columns
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.manifest import StoredFile
from cosieve_engine.storage.rows import Rows, count_at, first_at_least
from cosieve_engine.weighting import local_weight
from cosieve_indexer.options import WriteOptions
from cosieve_indexer.writing.dense import write_dense_block
from cosieve_indexer.writing.files import FileWriter
from cosieve_indexer.writing.hub import hub_row
from cosieve_indexer.writing.rows import ColumnTotals

LARGEST_SHARD = 1 << 22

_LENGTH_EXPONENT = 0.45
"""A column is ordered by |A_ij| times this power of the row's length. By weight alone the stubs
would come first, and bury the long documents that win against a long query."""

_MAPPED_ENTRIES = 8 << 20
_BYTES_PER_ENTRY = 32  # A sort key and an entry, with room to spare.
_HIGHEST_GRADE = (127 + 12) << 4  # Of 2^12, as the top bits of a float32: 16 grades to a doubling.


def weight_bits(documents: int) -> int:
    return 32 - max((documents - 1).bit_length(), 6)


def write_columns(
    file: FileWriter,
    source: MappedFile,
    rows: Rows,
    term_factors: F64,
    totals: ColumnTotals,
    options: WriteOptions,
) -> StoredFile:
    document_of_slot = np.argsort(-np.diff(rows.starts), kind="stable").astype(np.uint32)
    bits = weight_bits(len(document_of_slot))
    columns = Columns(
        np.zeros(0, np.uint32),
        starts_of(totals.lengths),
        totals.largest / ((1 << bits) - 1),
        document_of_slot,
        document_of_slot.argsort().astype(np.uint32),
        bits,
    )
    factors = frozen(term_factors)

    def transpose(terms: tuple[int, int]) -> U32:
        keys = np.empty(columns.starts[terms[1]] - columns.starts[terms[0]], np.uint64)
        size = 0
        for documents in batches(rows.starts, 0, len(rows.factors), _MAPPED_ENTRIES):
            size += _sort_keys(rows, factors, columns, documents, terms, keys[size:])
            source.release()
        keys.sort()
        return keys.astype(np.uint32)

    workers = options.workers
    affordable = options.working_memory // (_BYTES_PER_ENTRY * workers)
    size = min(affordable, max(int(columns.starts[-1]) // (2 * workers) + 1, 1 << 20))
    ranges = list(batches(columns.starts, 0, len(factors), size))
    file.array("entries", columns.entries)
    with ThreadPoolExecutor(workers, "cosieve-transpose") as pool:
        for first in range(0, len(ranges), workers):
            for entries in pool.map(transpose, ranges[first : first + workers]):
                file.array("entries", entries)
    file.starts("starts", columns.starts)
    for name in ("steps", "document_of_slot", "slot_of_document"):
        file.array(name, getattr(columns, name))
    file.array("hub", hub_row(source, rows, term_factors, totals.sums))
    written = file.written_so_far()
    write_dense_block(file, columns._replace(entries=written.array("entries", np.uint32)), written)
    del written  # Windows cannot rename a file that is mapped.
    return file.finish()


@kernel
def _sort_keys(
    rows: Rows,
    term_factors: F64,
    columns: Columns,
    documents: tuple[int, int],
    terms: tuple[int, int],
    keys: U64,
) -> int:
    """22 bits of term, 10 of place in the column, then the entry. Equal places go by slot."""
    size, top_level = 0, (1 << columns.weight_bits) - 1
    for document in range(*documents):
        start, end = rows.starts[document], rows.starts[document + 1]
        boost = (end - start) ** _LENGTH_EXPONENT / top_level
        slot = columns.slot_of_document[document] << columns.weight_bits
        first = first_at_least(rows.entries, start, end, terms[0] << rows.count_bits)
        for position in range(first, end):
            term = rows.entries[position] >> rows.count_bits
            if term >= terms[1]:
                break
            weight = local_weight(rows.scheme, count_at(rows, position), rows.factors[document])
            level = abs(weight * term_factors[term]) / columns.steps[term]
            grade = np.float32(level * boost).view(np.int32) >> 19
            place = min(max(_HIGHEST_GRADE - int(grade), 0), 1023)
            entry = slot | min(max(math.ceil(level), 1), top_level)
            keys[size] = (term - terms[0]) << 42 | place << 32 | entry
            size += 1
    return size

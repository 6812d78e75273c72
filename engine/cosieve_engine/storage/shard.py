"""A run of documents, numbered from 0 in the order in which they were given."""

from dataclasses import dataclass

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, U32, Mask, frozen
from cosieve_engine.compiled.lookup import ABSENT, Lookup
from cosieve_engine.compiled.strings import Strings, pack
from cosieve_engine.storage.columns import (
    Columns,
    DenseBlock,
    Tilt,
    open_columns,
    open_dense_block,
    open_tilt,
)
from cosieve_engine.storage.fields import Fields, open_fields
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.manifest import Budgets, Manifest, ShardEntry
from cosieve_engine.storage.origins import Origins, open_origins, unknown_origins
from cosieve_engine.storage.rows import Rows, SparseRows, kept_rows, open_rows, read_rows
from cosieve_engine.storage.texts import LOCATION_WIDTH
from cosieve_engine.weighting import SCHEMES

_LONGEST_TITLE = 1000


class Run:
    """What a join or a filter needs of some documents."""

    size: int
    rows: Rows
    ids: Lookup
    fields: Fields
    term_factors: F64
    """Of the terms that it can hold. A higher number in its rows is a masked term."""
    is_live: Mask | None = None
    """False for each document that a waiting change has replaced or removed, if there is one."""

    @property
    def slots(self) -> U32:
        """Where each document stands in a filter's mask."""
        return frozen(np.arange(self.size, dtype=np.uint32))

    def number_of(self, id: str) -> int:
        number = self.ids.number_of(id)
        return (
            number if number == ABSENT or self.is_live is None or self.is_live[number] else ABSENT
        )

    @property
    def live_size(self) -> int:
        return self.size if self.is_live is None else int(np.count_nonzero(self.is_live))

    def live_numbers(self, places: I64) -> I64:
        """The documents that stand at these places among the live ones."""
        return places if self.is_live is None else np.flatnonzero(self.is_live)[places]

    def live_rows(self) -> SparseRows:
        """The weights of the live documents."""
        rows = read_rows(self.rows, 0, self.size, self.term_factors, weigh=True)
        return rows if self.is_live is None else kept_rows(rows, self.is_live)


@dataclass(eq=False)
class Shard(Run):
    """What a search needs too, whether the shard is stored or holds the waiting changes."""

    size: int
    rows: Rows
    columns: Columns
    dense: DenseBlock
    tilt: Tilt
    ids: Lookup
    id_ranks: U32
    titles: Strings
    short_fields: Strings
    """Empty if the index was written before version 3 of the format, or no document has a field."""
    fields: Fields
    term_factors: F64
    budgets = Budgets()
    has_negative_weights = False

    @property
    def slots(self) -> U32:
        return self.columns.slot_of_document

    def known_terms(self, terms: U32) -> U32:
        """Terms are in order, and those that only waiting changes have come last."""
        if len(terms) and terms[-1] >= len(self.term_factors):
            return terms[: terms.searchsorted(len(self.term_factors))]
        return terms

    def column_lengths(self, terms: U32) -> I64:
        known, lengths = self.known_terms(terms), np.zeros(len(terms), np.int64)
        lengths[: len(known)] = self.columns.starts[known + 1] - self.columns.starts[known]
        return lengths


@dataclass(eq=False, kw_only=True)
class StoredShard(Shard):
    entry: ShardEntry
    locations: U32
    origins: Origins
    budgets: Budgets
    has_negative_weights: bool
    is_live: Mask | None = None


def open_shard(
    entry: ShardEntry, files: dict[str, MappedFile], manifest: Manifest, term_factors: F64
) -> StoredShard:
    size, scheme = entry.size, SCHEMES[manifest.settings.weighting]
    rows_file, columns_file = files[entry.rows.name], files[entry.columns.name]
    rows = open_rows(rows_file, size, entry.count_bits, scheme)
    columns = open_columns(columns_file, size, manifest.terms, entry.weight_bits)
    rows_file.prefer_huge_pages()
    columns_file.prefer_huge_pages()
    documents = files[entry.documents.name]
    locations = documents.array("locations", np.uint32, size * LOCATION_WIDTH)
    return StoredShard(
        entry=entry,
        size=size,
        rows=rows,
        columns=columns,
        dense=open_dense_block(columns_file, size),
        tilt=open_tilt(columns_file, rows.starts, columns),
        ids=documents.lookup("ids", size),
        id_ranks=documents.array("id_ranks", np.uint32, size),
        titles=documents.strings("titles", size),
        short_fields=documents.strings("short_fields", size)
        if "short_fields.data" in documents.entry.arrays
        else pack([]),
        fields=open_fields(documents),
        term_factors=term_factors,
        locations=locations.reshape(size, LOCATION_WIDTH),
        origins=open_origins(documents, size) if manifest.version > 1 else unknown_origins(size),
        budgets=entry.budgets,
        has_negative_weights=entry.has_negative_weights,
    )


@dataclass(eq=False)
class RecentShard(Shard):
    """The documents of the waiting changes, in memory. A document's slot is its number."""

    lines: list[bytes]


def shown_title(title: str) -> str:
    """The title as a hit has it. The stored document keeps the whole title."""
    return title[:_LONGEST_TITLE].replace("\0", " ")

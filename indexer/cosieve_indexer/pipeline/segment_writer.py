"""Count the terms of new documents and spill them to a scratch file."""

from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.analysis.known_chunks import KnownChunks, keys_of
from cosieve_engine.compiled.jit import U32
from cosieve_engine.compiled.strings import Strings, concatenate, pack, pack_texts
from cosieve_engine.storage.fields import field_keys
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.manifest import StoredFile
from cosieve_engine.storage.origins import Origins, open_origins
from cosieve_engine.storage.rows import open_rows
from cosieve_engine.storage.shard import shown_title
from cosieve_engine.storage.texts import LOCATION_WIDTH
from cosieve_engine.weighting import GIVEN
from cosieve_indexer.documents import Document, Origin, Provenance, encode_origin
from cosieve_indexer.pipeline.chunk_table import grown
from cosieve_indexer.pipeline.counter import TermCounter
from cosieve_indexer.pipeline.terms import TermNumbering
from cosieve_indexer.segment import FieldValues, Segment, add_to_tally
from cosieve_indexer.writing.documents import write_origins
from cosieve_indexer.writing.files import FileWriter
from cosieve_indexer.writing.row_writer import WIDEST_COUNT_BITS, RowWriter

_TALLY = ("frequencies", "occurrences")
_MOST_TERMS = 1 << 22  # Far below what an entry can hold, whatever one more batch brings.


class Labels(NamedTuple):
    """All that a segment keeps of some documents besides their counts."""

    ids: Strings
    titles: Strings
    places: Strings
    field_keys: Strings
    field_counts: U32
    locations: U32
    origins: Strings
    origin_numbers: U32

    @property
    def memory(self) -> int:
        strings = (self.ids, self.titles, self.places, self.field_keys)
        return sum(s.data.nbytes + s.starts.nbytes for s in strings) + self.locations.nbytes


def labels_of(documents: Sequence[Document], locations: U32) -> Labels:
    keys = [list(dict.fromkeys(field_keys(d.fields))) if d.fields else [] for d in documents]
    origins: dict[tuple[Origin | None, Provenance], int] = {}
    origin_numbers = []
    for key, run in groupby(map(attrgetter("origin", "provenance"), documents)):
        origin_numbers += [origins.setdefault(key, len(origins))] * len(list(run))
    ids, titles, places = (map(attrgetter(name), documents) for name in ("id", "title", "place"))
    return Labels(
        pack_texts(ids),
        pack_texts([title and shown_title(title) for title in titles]),
        pack_texts(places),
        pack([key for some in keys for key in some]),
        np.fromiter(map(len, keys), np.uint32, len(keys)),
        locations,
        pack_texts(encode_origin(*origin) for origin in origins),
        np.array(origin_numbers, np.uint32),
    )


class SegmentWriter:
    def __init__(self, file: FileWriter, analyzer: Analyzer, titled: bool) -> None:
        self._file = file
        self._numbering = TermNumbering(analyzer)
        self._counter = TermCounter(analyzer, self._numbering.resolve, titled)
        self._rows = RowWriter(file, WIDEST_COUNT_BITS, GIVEN)
        self._labels: list[Labels] = []
        self._label_memory = 0
        self._tally: list[NDArray[Any]] = [np.zeros(0, np.int64), np.zeros(0)]

    def add(self, texts: Strings, labels: Labels) -> None:
        counts = self._counter.count(texts)
        self._tally = [grown(array, self._numbering.table.size) for array in self._tally]
        add_to_tally(counts, *self._tally)
        self._rows.append(self._rows.pack(counts, sort=False)[0])
        self._labels.append(labels)
        self._label_memory += labels.memory

    def is_full(self, memory: int) -> bool:
        table = self._numbering.table
        used = self._counter.memory + table.memory + self._label_memory
        return used > memory or table.size > _MOST_TERMS

    def finish(self) -> StoredFile:
        terms, chunks = self._numbering.table.chunks(), self._counter.known_chunks()
        self._rows.finish()
        for name, array in zip(_TALLY, self._tally, strict=True):
            self._file.array(name, array[: terms.size])
        return finish_segment(self._file, terms, chunks, self._labels)


def finish_segment(
    file: FileWriter,
    terms: Strings,
    chunks: tuple[Strings, U32],
    labels: list[Labels],
) -> StoredFile:
    file.strings("terms", terms)
    file.strings("chunks", chunks[0])
    file.array("chunk_keys", keys_of(chunks[0]))
    file.array("chunk_terms", chunks[1])
    for name in ("ids", "titles", "places", "field_keys"):
        file.strings(name, concatenate([getattr(some, name) for some in labels]))
    for name in ("field_counts", "locations"):
        file.array(name, np.concatenate([getattr(some, name) for some in labels]))
    write_origins(file, [Origins(some.origins, some.origin_numbers) for some in labels])
    return file.finish()


def open_segment(
    file: MappedFile, texts: list[StoredFile], count_bits: int = WIDEST_COUNT_BITS
) -> Segment:
    ids, keys = file.strings("ids"), file.strings("field_keys")
    owners = np.repeat(np.arange(ids.size, dtype=np.uint32), file.array("field_counts", np.uint32))
    return Segment(
        file=file,
        terms=file.strings("terms"),
        chunks=file.strings("chunks"),
        known=KnownChunks(file.array("chunk_keys", np.int64), file.array("chunk_terms", np.uint32)),
        rows=open_rows(file, ids.size, count_bits, GIVEN),
        ids=ids,
        titles=file.strings("titles"),
        places=file.strings("places"),
        locations=file.array("locations", np.uint32).reshape(-1, LOCATION_WIDTH),
        texts=texts,
        fields=FieldValues(keys, np.arange(keys.size), owners),
        origins=open_origins(file, ids.size),
        keep=np.ones(ids.size, np.bool_),
        whole_tally=(file.array(_TALLY[0], np.int64), file.array(_TALLY[1], np.float64))
        if count_bits
        else None,
    )

"""Spill new documents' counts to a scratch file, with their ids, titles and fields."""

from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.analysis.known_chunks import KnownChunks, keys_of
from cosieve_engine.compiled.jit import U32
from cosieve_engine.compiled.strings import Strings, concatenate, pack, pack_texts
from cosieve_engine.storage.fields import field_keys, short_fields
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.manifest import StoredFile
from cosieve_engine.storage.origins import Origins, open_origins
from cosieve_engine.storage.shard import shown_title
from cosieve_engine.storage.texts import LOCATION_WIDTH
from cosieve_indexer.pipeline.count_writer import CountWriter, open_counts
from cosieve_indexer.segment import FieldValues, Segment
from cosieve_indexer.writing.documents import write_origins
from cosieve_indexer.writing.files import FileWriter
from cosieve_indexer.writing.row_writer import WIDEST_COUNT_BITS
from cosieve_sources.documents import Document, Origin, Provenance, encode_origin


class Labels(NamedTuple):
    """All that a segment keeps of some documents besides their counts."""

    ids: Strings
    titles: Strings
    short_fields: Strings
    places: Strings
    field_keys: Strings
    field_counts: U32
    locations: U32
    origins: Strings
    origin_numbers: U32

    @property
    def memory(self) -> int:
        strings = (self.ids, self.titles, self.short_fields, self.places, self.field_keys)
        return sum(s.data.nbytes + s.starts.nbytes for s in strings) + self.locations.nbytes


def labels_of(documents: Sequence[Document], locations: U32, is_build: bool = False) -> Labels:
    keys = [list(dict.fromkeys(field_keys(d.fields))) if d.fields else [] for d in documents]
    origins: dict[tuple[Origin | None, Provenance], int] = {}
    origin_numbers = []
    for (origin, provenance), run in groupby(map(attrgetter("origin", "provenance"), documents)):
        key = origin, Provenance(built=True) if is_build and not provenance.file else provenance
        origin_numbers += [origins.setdefault(key, len(origins))] * len(list(run))
    ids, titles, places = (map(attrgetter(name), documents) for name in ("id", "title", "place"))
    return Labels(
        pack_texts(ids),
        pack_texts([title and shown_title(title) for title in titles]),
        pack([short_fields(document.fields) for document in documents]),
        pack_texts(map(str, places)),
        pack([key for some in keys for key in some]),
        np.fromiter(map(len, keys), np.uint32, len(keys)),
        locations,
        pack_texts(encode_origin(*origin) for origin in origins),
        np.array(origin_numbers, np.uint32),
    )


class SegmentWriter:
    def __init__(self, file: FileWriter, analyzer: Analyzer, titled: bool) -> None:
        self._counts = CountWriter(file, analyzer, titled)
        self._labels: list[Labels] = []
        self._label_memory = 0

    def add(self, texts: Strings, labels: Labels) -> None:
        self._counts.add(texts)
        self._labels.append(labels)
        self._label_memory += labels.memory

    def is_full(self, memory: int) -> bool:
        return self._counts.is_full(memory - self._label_memory)

    def finish(self) -> StoredFile:
        self._counts.finish()
        return finish_segment(self._counts.file, self._counts.counter.known_chunks(), self._labels)


def finish_segment(
    file: FileWriter, chunks: tuple[Strings, U32], labels: list[Labels]
) -> StoredFile:
    """The file has its rows and its terms already."""
    file.strings("chunks", chunks[0])
    file.array("chunk_keys", keys_of(chunks[0]))
    file.array("chunk_terms", chunks[1])
    for name in ("ids", "titles", "short_fields", "places", "field_keys"):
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
        **vars(open_counts(file, count_bits)),
        chunks=file.strings("chunks"),
        known=KnownChunks(file.array("chunk_keys", np.int64), file.array("chunk_terms", np.uint32)),
        ids=ids,
        titles=file.strings("titles"),
        short_fields=file.strings("short_fields"),
        places=file.strings("places"),
        locations=file.array("locations", np.uint32).reshape(-1, LOCATION_WIDTH),
        texts=texts,
        fields=FieldValues(keys, np.arange(keys.size), owners),
        origins=open_origins(file, ids.size),
    )

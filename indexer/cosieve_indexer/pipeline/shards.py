"""The shards of the last generation as segments, so that a change tokenizes nothing again."""

import numpy as np

from cosieve_engine.analysis.known_chunks import KnownChunks, keys_of
from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.compiled.strings import Strings, pack
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_indexer.segment import FieldValues, Segment


def segments_of(snapshot: Snapshot) -> list[Segment]:
    # A new generation gets new checksums, which would vouch for any damage carried into it.
    for entry in snapshot.manifest.files():
        if entry.name.startswith(("vocabulary", "rows", "documents")):
            snapshot.files[entry.name].verify()
    vocabulary, segments = snapshot.vocabulary, []
    if vocabulary.chunks.size:
        known = KnownChunks(keys_of(vocabulary.chunks), vocabulary.chunk_terms)
    else:
        is_used = vocabulary.known.keys != 0
        known = KnownChunks(vocabulary.known.keys[is_used], vocabulary.known.terms[is_used])
    for number, shard in enumerate(snapshot.stored_shards):
        fields = shard.fields
        numbers = np.repeat(np.arange(fields.keys.size), np.diff(fields.starts))
        segment = Segment(
            file=snapshot.files[shard.entry.rows.name],
            terms=snapshot.vocabulary.lookup.strings,
            chunks=pack([]) if number else vocabulary.chunks,
            known=KnownChunks(known.keys[:0], known.terms[:0]) if number else known,
            rows=shard.rows,
            ids=shard.ids.strings,
            titles=shard.titles,
            places=shard.ids.strings,
            locations=shard.locations,
            texts=snapshot.manifest.texts,
            fields=FieldValues(fields.keys, numbers, fields.documents),
            origins=shard.origins,
            keep=np.ones(shard.size, np.bool_),
        )
        segments.append(segment)
    return segments


def drop(snapshot: Snapshot, segments: list[Segment], ids: Strings) -> None:
    """Leave these documents out of the snapshot's segments."""
    for shard, segment in zip(snapshot.stored_shards, segments, strict=True):
        documents = shard.ids.find(ids)
        segment.keep[documents[documents != ABSENT]] = False

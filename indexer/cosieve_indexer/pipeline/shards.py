"""The shards of the last generation as segments, so that a change tokenizes nothing again."""

import numpy as np

from cosieve_engine.analysis.known_chunks import KnownChunks, keys_of
from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.compiled.strings import Strings, pack
from cosieve_engine.storage.fields import fields_of, short_fields
from cosieve_engine.storage.generation import Generation
from cosieve_engine.storage.shard import StoredShard
from cosieve_indexer.segment import FieldValues, Segment


def segments_of(generation: Generation) -> list[Segment]:
    # A new generation gets new checksums, which would vouch for any damage carried into it.
    for entry in generation.manifest.files():
        if entry.name.startswith(("vocabulary", "rows", "documents")):
            generation.files[entry.name].verify()
    vocabulary, segments = generation.vocabulary, []
    if vocabulary.chunks.size:
        known = KnownChunks(keys_of(vocabulary.chunks), vocabulary.chunk_terms)
    else:
        is_used = vocabulary.known.keys != 0
        known = KnownChunks(vocabulary.known.keys[is_used], vocabulary.known.terms[is_used])
    for number, shard in enumerate(generation.shards):
        fields = shard.fields
        numbers = np.repeat(np.arange(fields.keys.size), np.diff(fields.starts))
        segment = Segment(
            file=generation.files[shard.entry.rows.name],
            terms=generation.vocabulary.lookup.strings,
            chunks=pack([]) if number else vocabulary.chunks,
            known=KnownChunks(known.keys[:0], known.terms[:0]) if number else known,
            rows=shard.rows,
            ids=shard.ids.strings,
            titles=shard.titles,
            short_fields=_short_fields(generation, shard),
            places=shard.ids.strings,
            locations=shard.locations,
            texts=generation.manifest.texts,
            fields=FieldValues(fields.keys, numbers, fields.documents),
            origins=shard.origins,
            keep=np.ones(shard.size, np.bool_),
        )
        segments.append(segment)
    return segments


def _short_fields(generation: Generation, shard: StoredShard) -> Strings:
    """Before version 3 of the format, only the stored documents had them."""
    if shard.short_fields.size or not shard.size:
        return shard.short_fields
    if not shard.fields.keys.size:
        return pack([short_fields({})] * shard.size)
    documents = map(generation.text_reader().document, shard.locations)
    return pack([short_fields(fields_of(document)) for document in documents])


def drop(generation: Generation, segments: list[Segment], ids: Strings) -> None:
    """Leave these documents out of the generation's segments."""
    for shard, segment in zip(generation.shards, segments, strict=True):
        documents = shard.ids.find(ids)
        segment.keep[documents[documents != ABSENT]] = False

"""Write a shard's ids, titles, places of text and typed fields."""

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.lookup import make_lookup
from cosieve_engine.compiled.strings import Strings, batches, concatenate, starts_of, unique
from cosieve_engine.storage.fields import value_in
from cosieve_engine.storage.manifest import StoredFile
from cosieve_engine.storage.origins import Origins
from cosieve_engine.storage.texts import FILE
from cosieve_engine.storage.values import as_number, as_time
from cosieve_indexer.segment import Part
from cosieve_indexer.writing.files import FileWriter


def write_documents(
    file: FileWriter, parts: list[Part], text_numbers: dict[str, int]
) -> StoredFile:
    ids = concatenate([part.segment.ids.take(part.documents) for part in parts])
    file.lookup("ids", make_lookup(ids))
    file.array("id_ranks", unique(ids)[1].astype(np.uint32))
    file.strings("titles", concatenate([p.segment.titles.take(p.documents) for p in parts]))
    if any(part.segment.fields.keys.size for part in parts):
        lines = [part.segment.short_fields.take(part.documents) for part in parts]
        file.strings("short_fields", concatenate(lines))
    file.array("locations", np.zeros(0, np.uint32))
    for part in parts:
        locations = part.segment.locations[part.documents]
        numbers = np.array([text_numbers.get(text.name, 0) for text in part.segment.texts])
        locations[:, FILE] = numbers[locations[:, FILE]]
        file.array("locations", locations)
    _write_fields_of(file, parts)
    origins = [
        Origins(p.segment.origins.descriptions, p.segment.origins.numbers[p.documents])
        for p in parts
    ]
    write_origins(file, origins)
    return file.finish()


def write_origins(file: FileWriter, runs: list[Origins]) -> None:
    """Of these runs of documents, one after another. Each description is stored once."""
    used, numbers, first = [], [np.zeros(0, np.int64)], 0
    for descriptions, run_numbers in runs:
        distinct, among_distinct = np.unique(run_numbers, return_inverse=True)
        used.append(descriptions.take(distinct))
        numbers.append(first + among_distinct)
        first += len(distinct)
    descriptions, among_all = unique(concatenate(used))
    file.strings("origins", descriptions)
    file.array("origin_numbers", among_all[np.concatenate(numbers)].astype(np.uint32))


def _write_fields_of(file: FileWriter, parts: list[Part]) -> None:
    used_keys, numbers, owners = [], [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    first_key = first_document = 0
    for part in parts:
        fields, documents = part.segment.fields, part.documents
        renumbered = np.full(len(part.segment.keep), -1)
        renumbered[documents] = first_document + np.arange(len(documents))
        is_kept = renumbered[fields.documents] >= 0
        used, among_used = np.unique(fields.numbers[is_kept], return_inverse=True)
        used_keys.append(fields.keys.take(used))
        numbers.append(first_key + among_used)
        owners.append(renumbered[fields.documents[is_kept]])
        first_key, first_document = first_key + len(used), first_document + len(documents)
    keys, among_all = unique(concatenate(used_keys))
    write_fields(file, keys, among_all[np.concatenate(numbers)], np.concatenate(owners))


def write_fields(file: FileWriter, keys: Strings, numbers: I64, documents: I64) -> None:
    """`keys` are distinct and sorted. Document `documents[i]` has the key `keys[numbers[i]]`."""
    pairs = np.sort(numbers << 32 | documents)
    file.strings("field_keys", keys)
    for name, parse in (("field_numbers", as_number), ("field_times", as_time)):
        file.array(name, np.zeros(0))
        for start, stop in batches(keys.starts, 0, keys.size):
            values = [value_in(key) for key in keys.between(start, stop).texts()]
            file.array(name, np.array([parse(value) for value in values], np.float64))
    file.array("field_starts", starts_of(np.bincount(pairs >> 32)))
    file.array("field_documents", pairs.astype(np.uint32))

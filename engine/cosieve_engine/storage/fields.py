"""Typed columns for the fields beyond id, title and text."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import orjson

from cosieve_engine.compiled.jit import F64, I64, U32, Mask, frozen
from cosieve_engine.compiled.strings import Strings, concatenate, pack, starts_of, unique
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.values import as_number, as_time

LONGEST_VALUE = 256
"""Characters. A longer value is stored as its start and a digest, which is enough for equality."""
LEFT_OUT = "text"
"""Among a document's short fields, this lists the names of its others. No field is called so."""
NULLS = "\x01"
"""Stands for a field's name in a key whose value is the name of a field that is null."""


class Fields(NamedTuple):
    """One sorted key, `name NUL value`, for each distinct value, and the documents that have it.

    `numbers` and `times` hold the value read as a number and as seconds since 1970, or NaN.
    """

    keys: Strings
    numbers: F64
    times: F64
    starts: I64
    documents: U32


def open_fields(file: MappedFile) -> Fields:
    keys = file.strings("field_keys")
    return Fields(
        keys,
        file.array("field_numbers", np.float64, keys.size),
        file.array("field_times", np.float64, keys.size),
        file.array("field_starts", np.int64, keys.size + 1),
        file.array("field_documents", np.uint32),
    )


def field_key(name: str, value: str | float | bool) -> bytes:
    is_plain = isinstance(value, str) or type(value) is int  # JSON spells it alike, but slowly.
    text = str(value) if is_plain else json.dumps(value)
    if len(text) > LONGEST_VALUE:
        digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
        text = f"{text[:LONGEST_VALUE]}…{digest}"
    return f"{name.replace(chr(0), ' ')}\0{text}".encode(errors="replace")


def value_in(key: str) -> str:
    """The value of a key that `field_key` made."""
    return key.partition("\0")[2]


def field_keys(fields: Mapping[str, Any], prefix: str = "") -> Iterator[bytes]:
    """A key for each value. A list gives all its items, and an object gives `outer.inner`."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from field_keys(value, f"{prefix}{name}.")
        elif value is None or value == []:
            yield field_key(NULLS, prefix + name)
        elif isinstance(value, list):
            for item in value:
                yield from field_keys({name: item}, prefix)
        else:
            yield field_key(prefix + name, value)


def fields_of(document: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in document.items() if name not in ("id", "title", "text")}


def short_fields(fields: dict[str, Any]) -> bytes:
    """As JSON, or nothing where only the stored document can hold them exactly."""
    try:
        line = orjson.dumps(fields)
        if len(line) <= LONGEST_VALUE:
            return line
        long = [name for name, value in fields.items() if len(orjson.dumps(value)) > LONGEST_VALUE]
        kept = {name: value for name, value in fields.items() if name not in long}
        return orjson.dumps(kept | {LEFT_OUT: long}) if long else line
    except TypeError:  # Half a surrogate pair, or an integer of more than 64 bits.
        return b""


def extended_fields(old: Fields, keep: Mask, added: list[dict[str, Any]]) -> Fields:
    """Those of the documents that are kept, followed by those of more, given by their fields."""
    keys = [list({*field_keys(fields)}) for fields in added]
    new = [key for some in keys for key in some]
    if not new and keep.all():
        return old
    values = [value_in(key.decode()) for key in new]
    is_kept = keep[old.documents]
    places = np.repeat(np.arange(old.keys.size), np.diff(old.starts))[is_kept]
    used = np.concatenate([np.unique(places), old.keys.size + np.arange(len(new))])
    distinct, among = unique(concatenate([old.keys, pack(new)]).take(used))
    numbers, times = np.empty((2, distinct.size))
    numbers[among] = np.append(old.numbers, list(map(as_number, values)))[used]
    times[among] = np.append(old.times, list(map(as_time, values)))[used]
    owners = np.repeat(np.arange(len(keys)) + keep.sum(), list(map(len, keys)))
    owners = np.concatenate([(np.cumsum(keep) - 1)[old.documents[is_kept]], owners])
    held = np.concatenate([among[used.searchsorted(places)], among[len(used) - len(new) :]])
    return Fields(
        distinct,
        frozen(numbers),
        frozen(times),
        frozen(starts_of(np.bincount(held))),
        frozen(owners[held.argsort(kind="stable")].astype(np.uint32)),
    )


def no_fields() -> Fields:
    nothing, no_documents = frozen(np.zeros(0)), frozen(np.zeros(0, np.uint32))
    return Fields(pack([]), nothing, nothing, frozen(np.zeros(1, np.int64)), no_documents)

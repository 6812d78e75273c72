"""Typed columns for the fields beyond id, title and text."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import orjson

from cosieve_engine.compiled.jit import F64, I64, U32, frozen
from cosieve_engine.compiled.strings import Strings, pack, starts_of, unique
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
    text = value if isinstance(value, str) else json.dumps(value)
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


def fields_of_keys(keys: list[list[bytes]], parsed: dict[bytes, tuple[float, float]]) -> Fields:
    """From each document's keys. `parsed` remembers their values as numbers and as times."""
    distinct, numbers = unique(pack([key for some in keys for key in some]))
    owners = np.repeat(np.arange(len(keys), dtype=np.uint32), list(map(len, keys)))
    raws = distinct.raws()
    for key in raws:
        if key not in parsed:
            value = key.partition(b"\0")[2].decode()
            parsed[key] = as_number(value), as_time(value)
    values = np.array([parsed[key] for key in raws], np.float64).reshape(-1, 2).T.copy()
    return Fields(
        distinct,
        frozen(values[0]),
        frozen(values[1]),
        frozen(starts_of(np.bincount(numbers))),
        frozen(owners[numbers.argsort(kind="stable")]),
    )

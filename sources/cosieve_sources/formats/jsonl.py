"""JSON Lines: one object a line."""

import json
from collections.abc import Iterator
from typing import Any

import orjson

from cosieve_sources import limits
from cosieve_sources.decoding.lines import copy_lines, join_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.formats.json import is_page, unwrapped
from cosieve_sources.records.assembly import Records
from cosieve_sources.records.values import typed_number


def read(source: Source) -> Iterator[Document]:
    records = Records(source.record_id, source.options, source.journal)
    records.continue_after(source.records_before)
    return records.objects(_parsed_lines(source, records))


def _parsed_lines(source: Source, records: Records) -> Iterator[tuple[Place, Any]]:
    are_pages, id_field = None, (source.options.id_field or "id").casefold()
    for number, line in enumerate(source.lines(), source.lines_before + 1):
        if line.isspace() or line == b"\x1a":
            continue
        place = Place(source.name, number)
        try:
            record = _parse(line, id_field)
        except json.JSONDecodeError as error:
            records.broken(f"{place}: not valid JSON: {error.msg} at column {error.pos + 1}")
        except (RecursionError, ValueError) as error:
            records.broken(
                f"{place}: {limits.TOO_DEEP if type(error) is RecursionError else error}"
            )
        else:
            are_pages = is_page(record, source) if are_pages is None else are_pages
            if are_pages:
                yield from unwrapped(place, record, source)
            else:
                yield place, record


def _parse(line: bytes, id_field: str) -> Any:
    """orjson, unless that refuses (NaN, half a surrogate pair) or would round a number."""
    try:
        record = orjson.loads(line)
    except orjson.JSONDecodeError:
        return json.loads(line.decode().lstrip("\ufeff"), parse_float=typed_number)
    return json.loads(line, parse_float=typed_number) if _needs_digits(record, id_field) else record


def _needs_digits(record: Any, id_field: str) -> bool:
    for name, value in record.items() if isinstance(record, dict) else ():
        if type(value) is str or type(value) is int:
            continue
        is_id = type(value) is float and name.casefold().endswith(("id", "key", "no", id_field))
        if is_id or _has_huge_number(value):
            return True
    return False


def _has_huge_number(value: Any) -> bool:
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return any(_has_huge_number(item) for item in items if type(item) is not str)
    return isinstance(value, float) and abs(value) >= 2**63


copy, join = copy_lines, join_lines

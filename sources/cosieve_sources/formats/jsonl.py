"""JSON Lines: one object a line."""

import json
import re
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from typing import Any

import orjson

from cosieve_sources import limits
from cosieve_sources.decoding.lines import copy_lines, join_lines
from cosieve_sources.decoding.source import Merge, Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.formats.json import is_page, unwrapped
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.assembly import Records
from cosieve_sources.records.blanks import is_blank
from cosieve_sources.records.plain_lines import PlainLines
from cosieve_sources.records.values import plain, typed_number
from cosieve_sources.runs import Run

_BEFORE_A_NAME = re.compile(r'\s*[{,]\s*(?=")')
_START_OF_A_VALUE = re.compile(r"[^\s:]")


def read(source: Source) -> Iterator[Document]:
    records = Records(source.record_id, source.options, source.journal)
    records.continue_after(source.records_before)
    return records.objects(_parsed_lines(source, records))


def _parsed_lines(source: Source, records: Records) -> Iterator[tuple[Place, Any]]:
    are_pages, id_field = None, (source.options.id_field or "id").casefold()
    number, parse = source.lines_before, partial(_plain_record, id_field)
    plain_lines = PlainLines(
        source, records, parse, lambda: number + 1 if are_pages is False else 0
    )

    def parts() -> Iterator[bytes | Run]:
        for block in source.whole_lines():
            for part in plain_lines.parted(block):
                yield from [part] if isinstance(part, Run) else BytesIO(part).readlines()

    for line in parts():
        if isinstance(line, Run):
            yield line.lines.first, line
            number += line.size
            continue
        number += 1
        if line.isspace() or line == b"\x1a":
            continue
        place = Place(source.name, number)
        try:
            record = _parse(line, id_field)
        except json.JSONDecodeError as error:
            problem = error.msg.removesuffix(" at")
            records.broken(f"{place}: not valid JSON: {problem} at column {error.pos + 1}")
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


def _plain_record(id_field: str, line: bytes | bytearray) -> dict[str, Any]:
    record: dict[str, Any] = _parse(line, id_field)
    if {*map(type, record.values())} <= {str, int}:
        return record
    return {name: value if type(value) is str else plain(value) for name, value in record.items()}


def _parse(line: bytes | bytearray, id_field: str) -> Any:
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


def merger(first_lines: list[str], options: ReadOptions) -> Merge:
    return _merge


def _merge(kept: str, gone: str) -> str:
    """Each name and value stays as it was typed."""
    own, other = _members(kept), _members(gone)
    added = {n: m for n, m in other.items() if not m[0] and (n not in own or own[n][0])}
    if not (own and added):
        return kept
    members = ", ".join(text for _, text in (own | added).values())
    return f"{{{members}}}{kept[kept.rindex('}') + 1 :]}"


def _members(line: str) -> dict[str, tuple[bool, str]]:
    """For each name of an object: whether its value is blank, and the text of both."""
    decode, members, end = json.JSONDecoder(strict=False).raw_decode, {}, 0
    while start := _BEFORE_A_NAME.match(line, end):
        name, end = decode(line, start.end())
        value, end = decode(line, _START_OF_A_VALUE.search(line, end).start())  # type: ignore[union-attr]
        members[name] = is_blank(value), line[start.end() : end]
    return members


copy, join = copy_lines, join_lines

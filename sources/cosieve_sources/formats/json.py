"""JSON: an array of records, streamed; an object that wraps one; or objects one after another."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any

import orjson

from cosieve_engine.errors import InputError
from cosieve_sources import limits
from cosieve_sources.decoding.source import Selection, Source, TooLarge
from cosieve_sources.documents import Document, Place
from cosieve_sources.records.assembly import Records
from cosieve_sources.records.columns import familiar
from cosieve_sources.records.values import typed_number
from cosieve_sources.records.wrappers import CONTAINERS, records_in, rows_under_a_header

_SPACE = re.compile(r"[\s\x1a]*")
_DECODER = json.JSONDecoder(parse_float=typed_number)
_LIST_OF_RECORDS = re.compile(rf'"(?:{"|".join(sorted(CONTAINERS))})"\s*:\s*\[(?=\s*\{{)')
_LONGEST_TOKEN = 16  # An error this close to the end of the buffer may only need more text.


def read(source: Source) -> Iterator[Document]:
    records, scanner = Records(source.record_id, source.options, source.journal), _Scanner(source)
    return records.objects(_records(scanner, records, source))


def _records(scanner: "_Scanner", records: Records, source: Source) -> Iterator[tuple[Place, Any]]:
    while scanner.next_character():
        if scanner.take("["):
            yield from _items(scanner.items(records), source)
            continue
        try:
            place, value = scanner.place, scanner.value()
        except TooLarge:
            if not (scanner.next_character() == "{" and scanner.enter_list()):
                raise
            yield from scanner.items(records)
            source.journal.warn(source.name, "a large wrapper: only its first list was read")
            return
        yield from unwrapped(place, value, source)


def _items(items: Iterator[tuple[Place, Any]], source: Source) -> Iterator[tuple[Place, Any]]:
    """The first item tells whether they are records, pages of records, or rows under a header."""
    first = list(islice(items, 1))
    head = first[0][1] if first else None
    if isinstance(head, list) and rows_under_a_header([head], None, source.options):
        names = list(map(str, head))
        return ((p, dict(zip(names, r, strict=False)) if type(r) is list else r) for p, r in items)
    if is_page(head, source):
        return (record for page in chain(first, items) for record in unwrapped(*page, source))
    return ((place, _as_record(item)) for place, item in chain(first, items))


class _Scanner:
    def __init__(self, source: Source) -> None:
        self._source, self._blocks = source, source.blocks()
        self._text, self._position, self._line = "", 0, 1

    @property
    def place(self) -> Place:
        return Place(self._source.name, self._line)

    def next_character(self) -> str:
        """Skips white space. Empty at the end."""
        while True:
            space = _SPACE.match(self._text, self._position)
            self._advance(space.end() if space else self._position)
            if self._position < len(self._text) or not self._read_more():
                return self._text[self._position : self._position + 1]

    def take(self, character: str) -> bool:
        is_next = self.next_character() == character
        self._position += is_next
        return is_next

    def items(self, records: Records) -> Iterator[tuple[Place, Any]]:
        while not self.take("]"):
            line_start = self._text.rfind("\n", 0, self._position) + 1
            indent = (
                self._text[line_start : self._position] if self._position - line_start < 40 else "?"
            )
            try:
                yield self.place, self.value()
            except InputError as error:
                if not (self._source.options.skip_bad and self._skip_to(f"\n{indent}{{")):
                    raise
                records.broken(error)
                continue
            if not self.take(",") and self.next_character() != "]":
                raise InputError(f"{self.place}: not valid JSON: expected a comma or a closing ]")

    def enter_list(self) -> bool:
        """For a wrapper that is too large to parse whole: go to the start of its records."""
        found = _LIST_OF_RECORDS.search(self._text, self._position)
        self._advance(found.end() if found else self._position)
        return bool(found)

    def _skip_to(self, start: str) -> bool:
        """Go on to the next record that starts its line as the broken one did."""
        while (found := self._text.find(start, self._position)) < 0:
            if not self._read_more():
                return False
        self._advance(found)
        return True

    def value(self) -> Any:
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._position)
            except json.JSONDecodeError as error:
                is_cut = "Unterminated" in error.msg or len(self._text) - error.pos < _LONGEST_TOKEN
                if is_cut and self._read_more():
                    continue
                self._advance(error.pos)
                raise InputError(f"{self.place}: not valid JSON: {error.msg}") from None
            except RecursionError:
                raise InputError(f"{self.place}: {limits.TOO_DEEP}") from None
            self._advance(end)
            return value

    def _advance(self, position: int) -> None:
        self._line += self._text.count("\n", self._position, position)
        self._position = position

    def _read_more(self) -> bool:
        """At least doubles what is unread, so that a large value is not parsed again and again."""
        wanted, more = len(self._text) - self._position, b""
        self._source.check_size(wanted, self._line)
        while len(more) <= wanted and (block := next(self._blocks, b"")):
            more += block
        if more:
            self._text, self._position = self._text[self._position :] + more.decode(), 0
        return bool(more)


def _as_record(value: Any) -> Any:
    return {"text": value} if isinstance(value, str) else value


def is_page(value: Any, source: Source) -> bool:
    """Whether an item of a list holds records, and is none itself."""
    if isinstance(value, list):
        return bool(value) and isinstance(value[0], dict)
    if not isinstance(value, dict) or familiar(list(value), source.options):
        return False
    found = records_in(value, source.options)
    return bool(found and found.path.rpartition(".")[2] in CONTAINERS - {"messages"})


def unwrapped(place: Place, value: Any, source: Source) -> list[tuple[Place, Any]]:
    """The records of {"results": [...]} and its like, or else the value itself."""
    found = records_in(value, source.options)
    if not found and not isinstance(value, list):
        return [(place, _as_record(value))]
    if found and found.path:
        source.journal.chose(f"records = {found.path}")
    for other, count in found.others if found else ():
        source.journal.skip(f"a record of another kind, in the list {other[:100]}", count)
    return [
        (place._replace(record=n), record)
        for n, record in enumerate(found.records if found else value, 1)
    ]


def copy(source: Source, selection: Selection, output: IO[bytes]) -> None:
    """The structure, the types and the order of the values stay."""
    text = source.text(may_be_large=True)
    option = orjson.OPT_APPEND_NEWLINE | orjson.OPT_INDENT_2 * ("\n" in text.strip())
    for value in list(_thinned(text, selection.stays.tolist(), source)):
        output.write(orjson.dumps(value, option=option))


def _thinned(text: str, keeps: list[bool], source: Source) -> Iterator[Any]:
    """The file's values with only the records that stay. Numbers stay as they were typed."""
    exact = json.JSONDecoder(
        parse_float=orjson.Fragment, parse_int=orjson.Fragment, parse_constant=orjson.Fragment
    )
    flags, position = iter(keeps), 0

    def next_stays() -> bool:
        if (flag := next(flags, None)) is None:  # A broken record is no document, and has no flag.
            raise ValueError("some records are broken")
        return flag

    def stays(value: Any) -> bool:
        found = records_in(value, source.options)
        if found:
            found.keep([next_stays() for _ in found.records])
        elif isinstance(value, list) and value:
            is_header = isinstance(value[0], list) and rows_under_a_header(
                value[:1], None, source.options
            )
            start, are_pages = int(bool(is_header)), is_page(value[0], source)
            value[start:] = [
                item for item in value[start:] if (stays(item) if are_pages else next_stays())
            ]
        return bool(found) or isinstance(value, list) or next_stays()

    while start := re.compile(r"[^\s\x1a]").search(text, position):
        value, position = exact.raw_decode(text, start.start())
        if stays(value):
            yield value
    if next(flags, None) is not None:
        raise ValueError("its records cannot be told apart")

"""A mailbox: messages that each start with a "From " line."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import IO

from cosieve_engine.errors import InputError
from cosieve_sources import limits
from cosieve_sources.decoding.encodings import was_resaved
from cosieve_sources.decoding.lines import copy_lines, join_lines
from cosieve_sources.decoding.source import Selection, Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.formats.eml import message
from cosieve_sources.journal import reason_for

_SEPARATOR = re.compile(rb"From \S*\s(?=.*\d{4}).*\d:\d\d")
_HEADER = re.compile(rb">?[!-9;-~]+:")
_ESCAPED = re.compile(rb">+From ")


def read(source: Source) -> Iterator[Document]:
    for number, (place, raw) in enumerate(_messages(source), 1):
        try:
            source.check_size(len(raw), place.row)
            document = message(raw, source, source.record_id(number), place)
        except Exception as error:  # Whatever is wrong with one message, the others can be read.
            source.journal.bad(
                error if isinstance(error, InputError) else f"{place}: {reason_for(error)}"
            )
        else:
            yield document


def _messages(source: Source) -> Iterator[tuple[Place, bytes]]:
    # Each message names its own encoding, so the bytes stay as they are, unless resaved.
    raw_lines = iter(lambda: source.stream.readline(limits.LARGEST_DOCUMENT + 1), b"")
    lines = pairwise(chain(source.lines() if _is_resaved(source) else raw_lines, [b""]))
    content, start = bytearray(), 0
    for number, (line, following) in enumerate(lines, 1):
        # Not every program escapes a line of text that starts with "From".
        if line.startswith(b"From ") and (
            not start or (_HEADER.match(following) and _SEPARATOR.match(line[:300]))
        ):
            if start:
                yield Place(source.name, start, number - start), bytes(content)
            content, start = bytearray(), number
        elif start:
            if len(content) <= limits.LARGEST_DOCUMENT:
                content += line[1:] if _ESCAPED.match(line) else line
        elif line.strip():
            raise InputError(f'{source.name}:{number}: a mailbox starts with a "From " line')
    if start:
        yield Place(source.name, start, number + 1 - start), bytes(content)


def _is_resaved(source: Source) -> bool:
    head = source.stream.peek()
    return was_resaved(head) or b"\n" not in head


def copy(source: Source, selection: Selection, output: IO[bytes]) -> None:
    copy_lines(source, selection, output, only_line_feeds=not _is_resaved(source))


def join(source: Source, selection: Selection, output: IO[bytes]) -> None:
    """Each message names its own encoding, so the bytes stay as they are, unless resaved."""
    if _is_resaved(source):
        join_lines(source, selection, output)
        return
    dropped = selection.dropped_rows
    for number, line in enumerate(source.stream, 1):
        if number not in dropped:
            output.write(line if line.endswith(b"\n") else line + b"\n")

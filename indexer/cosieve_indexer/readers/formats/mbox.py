"""A mailbox: messages that each start with a "From " line."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise

from cosieve_engine.errors import InputError
from cosieve_indexer.documents import Document
from cosieve_indexer.readers import limits
from cosieve_indexer.readers.decoding.encodings import was_resaved
from cosieve_indexer.readers.decoding.source import Source
from cosieve_indexer.readers.formats.eml import message
from cosieve_indexer.readers.journal import reason_for

_SEPARATOR = re.compile(rb"From \S*\s(?=.*\d{4}).*\d:\d\d")
_HEADER = re.compile(rb">?[!-9;-~]+:")
_ESCAPED = re.compile(rb">+From ")


def read(source: Source) -> Iterator[Document]:
    for number, (line, raw) in enumerate(_messages(source), 1):
        place = f"{source.name}:{line}"
        try:
            source.check_size(len(raw), line)
            document = message(raw, source, source.record_id(number), place)
        except Exception as error:  # Whatever is wrong with one message, the others can be read.
            source.journal.bad(
                error if isinstance(error, InputError) else f"{place}: {reason_for(error)}"
            )
        else:
            yield document


def _messages(source: Source) -> Iterator[tuple[int, bytes]]:
    # Each message names its own encoding, so the bytes stay as they are, unless resaved.
    head = source.stream.peek()
    raw_lines = iter(lambda: source.stream.readline(limits.LARGEST_DOCUMENT + 1), b"")
    is_resaved = was_resaved(head) or b"\n" not in head
    lines = pairwise(chain(source.lines() if is_resaved else raw_lines, [b""]))
    content, start = bytearray(), 0
    for number, (line, following) in enumerate(lines, 1):
        # Not every program escapes a line of text that starts with "From".
        if line.startswith(b"From ") and (
            not start or (_HEADER.match(following) and _SEPARATOR.match(line[:300]))
        ):
            if start:
                yield start, bytes(content)
            content, start = bytearray(), number
        elif start:
            if len(content) <= limits.LARGEST_DOCUMENT:
                content += line[1:] if _ESCAPED.match(line) else line
        elif line.strip():
            raise InputError(f'{source.name}:{number}: a mailbox starts with a "From " line')
    if start:
        yield start, bytes(content)

"""SMART, the format of Cranfield, MED, CISI and CACM: a line such as ".T" starts each part."""

import re
from collections import defaultdict
from collections.abc import Iterator

from cosieve_engine.errors import InputError
from cosieve_sources.decoding.lines import copy_lines, join_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place

_MARKER = re.compile(r"\.(?:I[ \t]+(\S+)|([A-HJ-Z]))\s*")
_FIELDS = {"A": "author", "B": "source", "K": "keywords", "C": "categories", "X": "citations"}


def read(source: Source) -> Iterator[Document]:
    parts: dict[str, list[str]] = defaultdict(list)
    document_id, start, size, part = "", 0, 0, "W"
    for number, line in enumerate(map(bytes.decode, source.lines()), 1):
        marker = _MARKER.fullmatch(line)
        if marker and marker[1]:
            if start:
                yield _document(document_id, parts, Place(source.name, start, number - start))
            parts.clear()
            document_id, start, size, part = marker[1], number, 0, "W"
        elif not start and line.strip():
            raise InputError(f'{source.name}:{number}: a SMART file starts with a ".I" line')
        elif marker:
            part = marker[2]
        else:
            parts[part].append(line)
            size += len(line)
            source.check_size(size, start)
    if start:
        yield _document(document_id, parts, Place(source.name, start, number + 1 - start))


def _document(document_id: str, parts: dict[str, list[str]], place: Place) -> Document:
    texts = {part: "".join(lines).strip() for part, lines in parts.items()}
    title, text = " ".join(texts.pop("T", "").split()), texts.pop("W", "")
    fields = {_FIELDS.get(part, part.lower()): value for part, value in texts.items()}
    return Document(document_id, title, text, fields, place)


copy, join = copy_lines, join_lines

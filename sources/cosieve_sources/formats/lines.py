"""Plain text with one document on each line, such as a list of names. Only on request."""

from collections.abc import Iterator

from cosieve_sources.decoding.lines import copy_lines, join_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place


def read(source: Source) -> Iterator[Document]:
    for number, line in enumerate(source.lines(), 1):
        if text := line.decode().strip():
            yield Document(source.record_id(number), "", text, {}, Place(source.name, number))


copy, join = copy_lines, join_lines

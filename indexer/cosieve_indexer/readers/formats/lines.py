"""Plain text with one document on each line, such as a list of names. Only on request."""

from collections.abc import Iterator

from cosieve_indexer.documents import Document
from cosieve_indexer.readers.decoding.source import Source


def read(source: Source) -> Iterator[Document]:
    for number, line in enumerate(source.lines(), 1):
        if text := line.decode().strip():
            yield Document(source.record_id(number), "", text, {}, f"{source.name}:{number}")

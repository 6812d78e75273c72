"""Plain text. It has no title of its own."""

from collections.abc import Iterator

from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document


def read(source: Source) -> Iterator[Document]:
    return source.whole("", source.text())

"""Rich Text Format."""

from collections.abc import Iterator

from cosieve_sources.decoding.rtf import title_and_text
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document


def read(source: Source) -> Iterator[Document]:
    return source.whole(*title_and_text(source.content()))

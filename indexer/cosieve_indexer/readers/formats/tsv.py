"""Tab-separated values."""

from collections.abc import Iterator

from cosieve_indexer.documents import Document
from cosieve_indexer.readers.decoding.source import Source
from cosieve_indexer.readers.formats import csv


def read(source: Source) -> Iterator[Document]:
    return csv.read(source, prefers_tabs=True)  # Tabs win a tie, but a name can be wrong.

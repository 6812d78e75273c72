"""EndNote's tagged format."""

from collections.abc import Iterator

from cosieve_indexer.documents import Document
from cosieve_indexer.readers.decoding.source import Source
from cosieve_indexer.readers.records.citations import citations, tagged_records

_NAMES = {"T": "title", "X": "abstract", "A": "authors", "K": "keywords", "D": "year"}
_NAMES |= {"J": "journal", "R": "doi", "U": "url", "0": "type"}


def read(source: Source) -> Iterator[Document]:
    return citations(source, tagged_records(source, r"%(\S)(?: |$)", "0"), _NAMES)

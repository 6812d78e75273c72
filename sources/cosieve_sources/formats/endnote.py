"""EndNote's tagged format."""

from collections.abc import Iterator

from cosieve_sources.decoding.lines import copy_lines, join_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.citations import citations, tagged_records

_NAMES = {"T": "title", "X": "abstract", "A": "authors", "K": "keywords", "D": "year"}
_NAMES |= {"J": "journal", "R": "doi", "U": "url", "0": "type"}


def read(source: Source) -> Iterator[Document]:
    return citations(source, tagged_records(source, r"%(\S)(?: |$)", "0"), _NAMES)


copy, join = copy_lines, join_lines

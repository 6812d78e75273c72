"""The tagged format of Web of Science. The accession number is the id."""

from collections.abc import Iterator

from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.citations import citations, tagged_records

_NAMES = {"UT": "id", "TI": "title", "AB": "abstract", "AU": "authors", "DE": "keywords"}
_NAMES |= {"PY": "year", "SO": "journal", "DI": "doi", "PT": "type", "ID": "more_keywords"}


def read(source: Source) -> Iterator[Document]:
    return citations(source, tagged_records(source, r"([A-Z][A-Z0-9])(?: |$)", "PT"), _NAMES)

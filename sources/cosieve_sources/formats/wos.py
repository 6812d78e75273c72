"""The tagged format of Web of Science. The accession number is the id."""

import re
from collections.abc import Iterator

from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.citations import Tagging, citations, tagged_records

_FORM = Tagging(
    r"([A-Z][A-Z0-9])(?: |$)",
    "PT",
    re.compile("^E[RF](?=\ufeff?FN )"),
    by_line=("AU", "AF", "BA", "BF", "BE", "CA", "GP", "C1", "CR"),
    by_semicolon=("DE", "ID", "WC", "SC"),
    indents_items=True,
    has_ends=True,
)
_NAMES = {"UT": "id", "TI": "title", "AB": "abstract", "AU": "authors", "DE": "keywords"}
_NAMES |= {"PY": "year", "SO": "journal", "DI": "doi", "PT": "type", "ID": "more_keywords"}


def read(source: Source) -> Iterator[Document]:
    return citations(source, tagged_records(source, _FORM), _NAMES)

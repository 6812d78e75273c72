"""The tagged format of Web of Science. The accession number is the id."""

import re
from collections.abc import Iterator
from functools import partial

from cosieve_sources.decoding.lines import MARK, copy_lines, join_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.citations import Tagging, citations, tagged_records

_FORM = Tagging(
    r"([A-Z][A-Z0-9])(?:\s|$)",
    "PT",
    re.compile(f"^E[RF](?={MARK}FN )"),
    by_line=("AU", "AF", "BA", "BF", "BE", "CA", "GP", "C1", "CR"),
    by_semicolon=("DE", "ID", "WC", "SC"),
    indents_items=True,
    has_ends=True,
)
_NAMES = {"UT": "id", "TI": "title", "AB": "abstract", "AU": "authors", "DE": "keywords"}
_NAMES |= {"PY": "year", "SO": "journal", "DI": "doi", "PT": "type", "ID": "more_keywords"}


def read(source: Source) -> Iterator[Document]:
    return citations(source, tagged_records(source, _FORM), _NAMES)


copy, join = partial(copy_lines, seam=_FORM.seam), partial(join_lines, seam=_FORM.seam)

"""RIS, as reference managers and literature databases export it."""

from collections.abc import Iterator

from cosieve_sources.decoding.lines import copy_lines, join_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.citations import citations, tagged_records

_NAMES = {
    tag: name
    for name, tags in {
        "title": "TI T1",
        "abstract": "AB N2",
        "authors": "AU A1",
        "keywords": "KW",
        "year": "PY Y1",
        "date": "DA",
        "journal": "JO JF T2",
        "doi": "DO",
        "url": "UR",
        "type": "TY",
        "reference": "ID",  # No id, as exports that were joined repeat it.
    }.items()
    for tag in tags.split()
}


def read(source: Source) -> Iterator[Document]:
    return citations(
        source, tagged_records(source, r"([A-Z][A-Z0-9])\s{1,2}[-–](?:\s|$)", "TY"), _NAMES
    )


copy, join = copy_lines, join_lines

"""MEDLINE, as PubMed exports it. The PMID is the id."""

from collections.abc import Iterator

from cosieve_sources.decoding.lines import copy_lines, join_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.citations import citations, tagged_records

_NAMES = {"PMID": "id", "TI": "title", "AB": "abstract", "OAB": "abstract", "AU": "authors"}
_NAMES |= {"MH": "keywords", "OT": "keywords", "JT": "journal", "DP": "date", "PT": "type"}


def read(source: Source) -> Iterator[Document]:
    return citations(
        source, tagged_records(source, r"([A-Z]{2,4})\s{0,2}[-–](?:\s|$)", "PMID"), _NAMES
    )


copy, join = copy_lines, join_lines

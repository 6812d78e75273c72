"""MEDLINE, as PubMed exports it. The PMID is the id."""

import re
from collections.abc import Iterator
from functools import partial

from cosieve_sources.decoding.lines import MARK, copy_lines, join_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.citations import Tagging, citations, tagged_records

_FORM = Tagging(
    r"([A-Z]{2,4})\s{0,2}[-–](?:\s|$)",
    "PMID",
    re.compile(rf"\S(?={MARK}PMID- \d+\s*$)", re.ASCII),
)
_NAMES = {"PMID": "id", "TI": "title", "AB": "abstract", "OAB": "abstract", "AU": "authors"}
_NAMES |= {"MH": "keywords", "OT": "keywords", "JT": "journal", "DP": "date", "PT": "type"}


def read(source: Source) -> Iterator[Document]:
    return citations(source, tagged_records(source, _FORM), _NAMES, ["BTI", "TT"])


copy, join = partial(copy_lines, seam=_FORM.seam), partial(join_lines, seam=_FORM.seam)

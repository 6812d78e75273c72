"""EndNote's tagged format."""

import re
from collections.abc import Iterator
from functools import partial

from cosieve_sources.decoding.lines import MARK, copy_lines, join_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.citations import Tagging, citations, tagged_records

_FORM = Tagging(
    r"%(\S)(?: |$)",
    "0",
    re.compile(rf"\S *(?={MARK}%0 [A-Z][A-Za-z ]+\s*$)", re.ASCII),
    by_line=("A", "K", "U"),
    by_semicolon=("A", "K"),
)
_NAMES = {"T": "title", "X": "abstract", "A": "authors", "K": "keywords", "D": "year"}
_NAMES |= {"J": "journal", "R": "doi", "U": "url", "0": "type"}


def read(source: Source) -> Iterator[Document]:
    return citations(source, tagged_records(source, _FORM), _NAMES, ["B"])


copy, join = partial(copy_lines, seam=_FORM.seam), partial(join_lines, seam=_FORM.seam)

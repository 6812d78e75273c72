"""RIS, as reference managers and literature databases export it."""

import re
from collections.abc import Iterator
from functools import partial

from cosieve_sources.decoding.lines import copy_lines, join_lines
from cosieve_sources.decoding.source import Merge, Source
from cosieve_sources.documents import Document
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.citations import Tagging, citations, tagged_records

_FORM = Tagging(
    r"([A-Z][A-Z0-9])\s{1,2}[-–](?:\s|$)",
    "TY",
    re.compile(r"^ER {1,2}- *+(?=[^\s\x1a])", re.ASCII),
    by_line=("AU", "A1", "KW", "UR"),
    by_semicolon=("AU", "A1", "KW"),
    has_ends=True,
)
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
    return citations(source, tagged_records(source, _FORM), _NAMES, ["BT", "CT", "TT", "ST"])


def merger(first_lines: list[str], options: ReadOptions) -> Merge:
    return _merge


def _merge(kept: str, gone: str) -> str:
    """The entries that the kept record lacks go before its end."""
    own, other = (re.split(r"(?<=[\r\n])(?=[A-Z][A-Z0-9] {1,2}-)", text) for text in (kept, gone))
    filled = {_NAMES.get(entry[:2], entry[:2]) for entry in own if entry.partition("-")[2].strip()}
    filled |= {"ER", "type", "reference"}
    added = (
        e for e in other if e.partition("-")[2].strip() and _NAMES.get(e[:2], e[:2]) not in filled
    )
    end, ending = len(own) - own[-1].startswith("ER"), "\r\n" if "\r\n" in kept else "\n"
    return "".join([*own[:end], *(entry.rstrip("\r\n") + ending for entry in added), *own[end:]])


copy, join = partial(copy_lines, seam=_FORM.seam), partial(join_lines, seam=_FORM.seam)

"""BibTeX. An entry's key is its id, and LaTeX becomes plain text."""

import logging
import re
from collections.abc import Iterator
from typing import Any

import bibtexparser
from bibtexparser.model import Entry, ParsingFailedBlock
from pylatexenc.latex2text import LatexNodes2Text

from cosieve_sources.decoding.lines import copy_lines, join_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.records.citations import Tags, citations

_VERBATIM = ("url", "doi", "file", "eprint")
_NAMES = {"author": "authors", "id": "original_id"}


def read(source: Source) -> Iterator[Document]:
    for library in ("bibtexparser", "pylatexenc"):  # They log what we report ourselves.
        logging.getLogger(library).setLevel(logging.CRITICAL)
    return citations(source, _entries(source), _NAMES | {"@key": "id"})


def _entries(source: Source) -> Iterator[tuple[Place, Tags]]:
    for block in bibtexparser.parse_string(source.text()).blocks:
        lines = (block.raw or "").count("\n") + 1
        place = Place(source.name, (block.start_line or 0) + 1, lines)
        # One whose key is repeated is an entry all the same, and the build will name both places.
        entry = getattr(block, "ignore_error_block", None) or block
        if isinstance(entry, Entry):
            tags = [tag for field in entry.fields for tag in _tags(field.key.lower(), field.value)]
            yield place, [("@key", entry.key), ("type", entry.entry_type), *tags]
        elif isinstance(entry, ParsingFailedBlock):
            source.journal.bad(f"{place}: not a valid entry; a brace or a quote may be open")


def _tags(name: str, value: Any) -> Tags:
    text = " ".join(str(value).split())
    parts = re.split({"author": " and ", "keywords": "[,;]"}.get(name, "(?!)"), text)
    return [(name, part if name in _VERBATIM else _plain(part).strip()) for part in parts]


def _plain(latex: str) -> str:
    if "\\" not in latex:
        return re.sub("[{}]", "", latex)
    # Databases leave these unescaped, and to LaTeX the rest of the line would be a comment.
    escaped = re.sub(r"(?<!\\)[%&]", r"\\\g<0>", latex)
    try:
        return str(LatexNodes2Text().latex_to_text(escaped))
    except Exception:  # It trips over macros without their arguments.
        return re.sub(r"\\[a-zA-Z]*|[{}]", "", latex)


copy, join = copy_lines, join_lines

"""Word documents: paragraphs, tables, text boxes, notes, comments, headers and footers."""

import re
import zipfile
from collections.abc import Iterator

from cosieve_sources.decoding.office import paragraphs
from cosieve_sources.decoding.source import Source
from cosieve_sources.decoding.xml import stated_title
from cosieve_sources.documents import Document

_PARTS = [r"document\d*", "footnotes", "endnotes", r"header\d*", r"footer\d*", "comments"]


def read(source: Source) -> Iterator[Document]:
    with source.on_disk() as path, zipfile.ZipFile(path) as archive:
        names = sorted(archive.namelist())
        parts = (n for part in _PARTS for n in names if re.fullmatch(rf"word/{part}\.xml", n))
        found = (
            paragraph for part in parts for paragraph in paragraphs(archive, part, source.name)
        )
        title = stated_title(archive, "docProps/core.xml", source.name)
        return source.of_paragraphs(found, title, ("title", "heading1"))

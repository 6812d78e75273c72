"""Word documents: paragraphs, tables, text boxes, notes, comments, headers and footers."""

import re
import zipfile
from collections.abc import Iterator

from cosieve_indexer.documents import Document
from cosieve_indexer.readers.decoding.office import paragraphs
from cosieve_indexer.readers.decoding.source import Source
from cosieve_indexer.readers.decoding.xml import stated_title

_PARTS = [r"document\d*", "footnotes", "endnotes", r"header\d*", r"footer\d*", "comments"]


def read(source: Source) -> Iterator[Document]:
    with source.on_disk() as path, zipfile.ZipFile(path) as archive:
        names = sorted(archive.namelist())
        parts = (n for part in _PARTS for n in names if re.fullmatch(rf"word/{part}\.xml", n))
        found = (own for part in parts for own in paragraphs(archive, part, source.name))
        title = stated_title(archive, "docProps/core.xml", source.name)
        return source.of_paragraphs(found, title, ("title", "heading1"))

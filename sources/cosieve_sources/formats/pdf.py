"""PDF, by its layer of text. Scans are not recognised."""

import logging
import re
from collections.abc import Iterator

from cosieve_engine.extras import require
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document

_BROKEN = re.compile(r"\b([^\W\d_]{2,40}) ?([-\u2010\xad]) ?\n{1,2}([^\W\d_]{2,})")


def read(source: Source) -> Iterator[Document]:
    pypdf = require("pypdf", "pdf", f"reading {source.name}")
    logging.getLogger("pypdf").setLevel(logging.CRITICAL)  # It reports each flaw that it mends.
    with source.on_disk() as path, pypdf.PdfReader(path) as pdf:
        if pdf.is_encrypted and not pdf.decrypt(""):
            source.journal.skip("encrypted")
            return
        pages, size = [], 0
        for page in pdf.pages:
            pages.append(page.extract_text().strip())
            size += len(pages[-1])
            source.check_size(size)
        title = pdf.metadata.title if pdf.metadata else None
    if not size:
        source.journal.skip("a PDF without text")
        return
    # Some programs write a placeholder where the author gave no title.
    is_given = isinstance(title, str) and title.lower() not in ("untitled", "(anonymous)")
    yield from source.whole(
        str(title) if is_given else "", _rejoined("\n\n".join(filter(None, pages)))
    )


def _rejoined(text: str) -> str:
    """Words that a line's end has broken. A hyphen stays where the text shows it to be meant."""
    words = set(re.findall(r"\w+(?:-\w+)?", _BROKEN.sub(" ", text).casefold()))

    def join(broken: re.Match[str]) -> str:
        start, end = broken[1].casefold(), broken[3].casefold()
        is_known = f"{start}-{end}" in words or {start, end} <= words or not broken[3][0].islower()
        is_meant = broken[2] != "\xad" and is_known and start + end not in words
        return broken[0] if is_meant else broken[1] + broken[3]

    return _BROKEN.sub(join, text)

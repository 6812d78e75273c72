"""PDF, by its layer of text. Scans are not recognised."""

import logging
import re
from bisect import bisect_left
from collections.abc import Iterator

from cosieve_engine.extras import require
from cosieve_sources.decoding.bookmarks import as_headings, bookmarks_of
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.outline import Outline, concatenated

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
        bookmarks = bookmarks_of(pdf) if source.options.wants_outlines else []
    if not size:
        source.journal.skip("a PDF without text")
        return
    # Some programs write a placeholder where the author gave no title.
    is_given = isinstance(title, str) and title.lower() not in ("untitled", "(anonymous)")
    text, outline = concatenated((t, Outline([], [(0, n)], [])) for n, t in enumerate(pages, 1))
    text, starts = _rejoined(text, outline.pages)
    outline = Outline(as_headings(bookmarks, text, starts), starts, [])
    yield from source.whole(str(title) if is_given else "", text, outline)


def _rejoined(text: str, pages: list[tuple[int, int]]) -> tuple[str, list[tuple[int, int]]]:
    """Words that a line's end has broken. A hyphen stays where the text shows it to be meant.

    The pages' starts move with the text. A word that runs over two pages belongs to the first.
    """
    words = set(re.findall(r"\w+(?:-\w+)?", _BROKEN.sub(" ", text).casefold()))
    firsts, lasts, lost = [-1], [0], [0]

    def join(broken: re.Match[str]) -> str:
        start, end = broken[1].casefold(), broken[3].casefold()
        is_known = f"{start}-{end}" in words or {start, end} <= words or not broken[3][0].islower()
        if broken[2] != "\xad" and is_known and start + end not in words:
            return broken[0]
        firsts.append(broken.start())
        lasts.append(broken.end())
        lost.append(lost[-1] + broken.start(3) - broken.end(1))
        return broken[1] + broken[3]

    text = _BROKEN.sub(join, text)
    joins = (bisect_left(firsts, start) - 1 for start, _ in pages)
    return text, [(max(at, lasts[j]) - lost[j], n) for (at, n), j in zip(pages, joins, strict=True)]

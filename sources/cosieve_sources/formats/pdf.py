"""PDF, by its layer of text. Scans are not recognised."""

import logging
import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from cosieve_engine.extras import require
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.outline import LONGEST_HEADING, Heading, Outline, concatenated

_NUMBERING = (
    r"(?:(?:\w+ )?(?:[\dIVX.]{1,12}|[A-Z][\d.]{0,12})[.:)]?\s)?[^\w\n]{0,3}"  # As "Chapter 2 ".
)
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
        bookmarks = _bookmarks(pdf) if source.options.wants_outlines else []
    if not size:
        source.journal.skip("a PDF without text")
        return
    # Some programs write a placeholder where the author gave no title.
    is_given = isinstance(title, str) and title.lower() not in ("untitled", "(anonymous)")
    text, outline = concatenated((t, Outline([], [(0, n)], [])) for n, t in enumerate(pages, 1))
    text, starts = _rejoined(text, outline.pages)
    outline = Outline(_headings(text, starts, bookmarks), starts, [])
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


def _bookmarks(pdf: Any) -> list[tuple[int, int, str]]:
    """Each with its page and its level, in the order of the pages."""
    found = []

    def gather(items: list[Any], level: int) -> None:
        for item in items:
            if isinstance(item, list):
                gather(item, level + 1)
            elif (page := pdf.get_destination_page_number(item)) is not None and item.title:
                found.append((page + 1, level, str(item.title).strip("\0 ")[:LONGEST_HEADING]))

    with suppress(Exception):  # Broken bookmarks, of whatever kind, must not cost the text.
        gather(pdf.outline, 1)
    return sorted(found, key=lambda bookmark: bookmark[0])


def _headings(
    text: str, pages: list[tuple[int, int]], bookmarks: list[tuple[int, int, str]]
) -> list[Heading]:
    """A bookmark's heading is the line of its page that has its words, or else the page's top."""
    headings, numbers, done = list[Heading](), [number for _, number in pages], 0
    for page, level, title in bookmarks:
        if (place := bisect_left(numbers, page)) == len(pages):
            break
        top, bottom = pages[place][0], pages[place + 1][0] if pages[place + 1 :] else len(text)
        words = r"\W{0,5}".join(re.findall(r"\w+", title)) or "(?!)"
        line = re.compile(rf"^{_NUMBERING}{words}[^\w\n]*$", re.IGNORECASE | re.MULTILINE)
        if found := line.search(text, max(top, done), bottom):
            headings.append(Heading(*found.span(), level, title))
        elif top >= done:
            headings.append(Heading(top, top, level, title))
        done = headings[-1].end if headings else 0
    return headings

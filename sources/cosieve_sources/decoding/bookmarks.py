"""A PDF's bookmarks, as headings at their places in its text."""

import re
from bisect import bisect_left
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

from cosieve_sources.outline import LONGEST_HEADING, Heading

# Such as "2.1 " or "Chapter IV: ".
_NUMBERING = r"(?:(?:\w+ )?(?:[\dIVX.]{1,12}|[A-Z][\d.]{0,12})[.:)]?\s)?[^\w\n]{0,3}"
_TOP_OF_A_PAGE = 0.25


class Bookmark(NamedTuple):
    page: int
    depth: float
    """How far down the page it points, from 0 to 1."""
    level: int
    title: str


def bookmarks_of(pdf: Any) -> list[Bookmark]:
    """In the order of the pages."""
    found = []

    def gather(items: list[Any], level: int) -> None:
        for item in items:
            if isinstance(item, list):
                gather(item, level + 1)
            elif (page := pdf.get_destination_page_number(item)) is not None and item.title:
                box, depth = pdf.pages[page].mediabox, 0.0
                if isinstance(item.top, int | float) and box.height:
                    depth = min((box.top - item.top) / box.height, 1.0)
                title = str(item.title).strip("\0 ")[:LONGEST_HEADING]
                found.append(Bookmark(page + 1, depth, level, title))

    with suppress(Exception):  # Broken bookmarks, of whatever kind, must not cost the text.
        gather(pdf.outline, 1)
    return sorted(found, key=lambda bookmark: bookmark.page)


def as_headings(
    bookmarks: list[Bookmark], text: str, pages: list[tuple[int, int]]
) -> list[Heading]:
    """Each is the line of its page that has its letters, or else about where it points."""
    headings, numbers, done = list[Heading](), [number for _, number in pages], 0
    starts = [*(start for start, _ in pages), len(text)]
    first_lines = Counter(_form(text[s : s + 200].strip().partition("\n")[0]) for s in starts[:-1])
    for page, depth, level, title in bookmarks:
        if (place := bisect_left(numbers, page)) == len(pages):
            break
        top, bottom = starts[place : place + 2]
        letters = r"\W{0,5}".join(re.findall(r"\w", title)) or "(?!)"
        line = re.compile(rf"^{_NUMBERING}{letters}[^\w\n]*$", re.IGNORECASE | re.MULTILINE)
        if found := line.search(text, max(top, done), bottom):
            start, end = found.span()
            if top >= done and _is_running_head(text[top:start].strip(), first_lines):
                start = top  # Or it would be a passage of its own.
        else:
            is_low = depth > _TOP_OF_A_PAGE and numbers[place] == page
            guess = top + int(depth * (bottom - top)) * is_low
            start = end = max(text.rfind("\n", top, guess) + 1, top)
        if start >= done:
            headings.append(Heading(start, end, level, title))
            done = end
    return headings


def _is_running_head(above: str, first_lines: Counter[str]) -> bool:
    """One line, which starts other pages too or has the page's number at one end."""
    if not above or "\n" in above:
        return False
    return first_lines[_form(above)] > 1 or above[0].isdigit() or above[-1].isdigit()


def _form(line: str) -> str:
    return re.sub(r"[\d\s]", "", line)

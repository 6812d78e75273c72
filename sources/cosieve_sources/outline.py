"""Where a text has its headings, its pages, and the blocks that should stay whole."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

LONGEST_HEADING = 400
"""Characters. A longer one is a paragraph in the wrong style."""
_LINK_SIGNS = "\xb6\U0001f517 "  # A page may end each heading with a link to it.


class Heading(NamedTuple):
    """One that has no line in the text ends where it starts. An empty one ends those before it."""

    start: int
    end: int
    level: int
    text: str


class Outline(NamedTuple):
    """Each list is in the order of the text."""

    headings: list[Heading]
    pages: list[tuple[int, int]]
    """Where each starts, and its number from 1."""
    blocks: list[tuple[int, int]]
    """The start and the end of each table and block of code."""

    @classmethod
    def decoded(cls, stored: Sequence[Any]) -> "Outline":
        headings, pages, blocks = stored
        return cls([Heading(*one) for one in headings], [*map(tuple, pages)], [*map(tuple, blocks)])

    def encoded(self) -> list[Any]:
        return [list(map(list, part)) for part in self]


class Paragraph(NamedTuple):
    text: str
    style: str = ""
    level: int = 0
    """Of a heading, from 1."""
    block: int = 0
    """The paragraphs of one table or block of code share a number other than 0."""


class Border(NamedTuple):
    """A slide starts here, or another part that stands under none of the headings before it."""

    heading: str = ""
    page: int = 0


def outlined(parts: Iterable[Paragraph | Border]) -> tuple[str, Outline]:
    """The text, with a line for each paragraph."""
    lines, outline, start, last = list[str](), Outline([], [], []), 0, Paragraph("")
    for part in parts:
        if isinstance(part, Border):
            outline.headings.append(Heading(start, start, 1, part.heading[:LONGEST_HEADING]))
            outline.pages.extend([(start, part.page)] if part.page else [])
            last = Paragraph("")
            continue
        end, goes_on = start + len(part.text), part.block and part.block == last.block
        if part.level and len(part.text) <= LONGEST_HEADING:
            outline.headings.append(Heading(start, end, part.level, part.text.rstrip(_LINK_SIGNS)))
        elif part.block:
            was_listed = goes_on and outline.blocks and outline.blocks[-1][1] == start - 1
            outline.blocks.append((outline.blocks.pop()[0] if was_listed else start, end))
        lines.append(part.text)
        start, last = end + 1, part
    return "\n".join(lines), outline


def concatenated(parts: Iterable[tuple[str, Outline]]) -> tuple[str, Outline]:
    """Those that have any text, with a blank line between them."""
    texts, whole, at = list[str](), Outline([], [], []), 0
    for text, (headings, pages, blocks) in parts:
        if text:
            whole.headings.extend(h._replace(start=at + h.start, end=at + h.end) for h in headings)
            whole.pages.extend((at + start, number) for start, number in pages)
            whole.blocks.extend((at + start, at + end) for start, end in blocks)
            texts.append(text)
            at += len(text) + 2
    return "\n\n".join(texts), whole

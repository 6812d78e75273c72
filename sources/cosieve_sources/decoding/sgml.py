"""The loose SGML of test collections, which no XML parser accepts."""

import html
import re
from collections.abc import Iterator

from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Place

_TAG = re.compile(r"<(/?)([A-Za-z][\w.-]*)(?:\s[^<>]*)?>")
_CONTROL = re.compile(r"&#(?:[0-8]|1[124-9]|2\d|3[01]|127);|[\x00-\x08\x0b\x0e-\x1f\x7f]")


def elements(source: Source, tag: str, declared: str | None = None) -> Iterator[tuple[Place, str]]:
    """The place and the markup, with its start tag, of each element of one name."""
    border = re.compile(rf"(</?{tag}(?:\s[^<>]*)?>)", re.IGNORECASE)
    pieces: list[str] = []
    start = size = 0
    for number, line in enumerate(source.lines(declared), 1):
        for position, piece in enumerate(border.split(line.decode())):
            if position % 2 and piece.startswith("</"):
                if start:
                    yield Place(source.name, start, number - start + 1), "".join(pieces)
                else:
                    source.journal.bad(f"{source.name}:{number}: this </{tag}> has no <{tag}>")
                start = 0
            elif position % 2:
                if start:
                    source.journal.bad(f"{source.name}:{start}: this <{tag}> has no </{tag}>")
                pieces, start, size = [piece], number, 0
            elif start:
                pieces.append(piece)
                size += len(piece)
                source.check_size(size, start)
            elif re.sub(r"<[^<>]*>|[\s\x1a]", "", piece):
                source.journal.bad(f"{source.name}:{number}: text outside any <{tag}>")
    if start:
        source.journal.bad(f"{source.name}:{start}: this <{tag}> has no </{tag}>")


def children(markup: str) -> Iterator[tuple[str, str]]:
    """The upper-case name and inner markup of each outermost element. Loose text has no name."""
    tags = list(_TAG.finditer(markup))
    ends: dict[int, int] = {}
    next_end: dict[str, int] = {}
    for number in reversed(range(len(tags))):
        name = tags[number][2].upper()
        if tags[number][1]:
            next_end[name] = number
        elif name in next_end:
            ends[number] = next_end[name]
    position = number = 0
    while number < len(tags):
        yield "", markup[position : tags[number].start()]
        end = ends.get(number, number)
        if end > number:
            yield tags[number][2].upper(), markup[tags[number].end() : tags[end].start()]
        position, number = tags[end].end(), end + 1
    yield "", markup[position:]


def text_of(markup: str) -> str:
    return html.unescape(_CONTROL.sub("", _TAG.sub(" ", markup))).strip()

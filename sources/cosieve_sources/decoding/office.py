"""The paragraphs of Word and PowerPoint, which name their elements alike."""

from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from cosieve_sources.decoding.xml import attribute, events, local_name
from cosieve_sources.outline import Paragraph

_BREAKS = {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
# A text box once more for older programs, the old place of moved text, a ruby's reading, and the
# style that a paragraph had before a tracked change.
_NO_TEXT = ("Fallback", "moveFrom", "rt", "pPrChange")


def paragraphs(archive: ZipFile, part: str, place: str) -> Iterator[Paragraph]:
    """On a slide, the style is the role of the paragraph's shape."""
    with archive.open(part) as stream:
        yield from _paragraphs(stream, place)


def outline_level(element: Element) -> int:
    """Word counts from 0, and has 9 for ordinary text."""
    level = attribute(element, "val")
    return int(level) + 1 if level in tuple("012345678") else 0


def _paragraphs(stream: IO[bytes], place: str) -> Iterator[Paragraph]:
    style, role, pieces, skipping, level, tables, depth = "", "", [], 0, 0, 0, 0
    for event, element in events(stream, place):
        name = local_name(element)
        if name in _NO_TEXT:
            skipping += 1 if event == "start" else -1
        elif name == "tbl":
            tables += event == "start" and not depth
            depth += 1 if event == "start" else -1
        if skipping or (event == "start" and name != "p"):
            continue
        if name == "t":
            pieces.append(element.text or "")
        elif name == "text" and element.text:  # A comment, as PowerPoint wrote it until 2021.
            yield Paragraph(element.text.strip())
        elif name == "pStyle":
            style = next(iter(element.attrib.values()), "").lower()
        elif name == "outlineLvl":
            level = outline_level(element)
        elif name in ("ph", "sp"):
            role = element.get("type", "")
        elif name in _BREAKS:
            pieces.append(_BREAKS[name])
        elif name == "p":
            if text := "".join(pieces).strip():
                yield Paragraph(text, style or role, level, tables if depth else 0)
            style, pieces, level = "", [], 0
        if event == "end":
            element.clear()

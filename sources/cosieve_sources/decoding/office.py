"""The paragraphs of Word and PowerPoint, which name their elements alike."""

import re
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from cosieve_sources.decoding.symbol_font import as_shown, is_symbol
from cosieve_sources.decoding.xml import attribute, events, local_name
from cosieve_sources.outline import Paragraph

_BREAKS = {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
# A text box once more for older programs, the old place of moved text, a ruby's reading, and the
# style that a paragraph or a run had before a tracked change.
_NO_TEXT = ("Fallback", "moveFrom", "rt", "pPrChange", "rPrChange")
_CODE = re.compile(r"(?i)(f0|00)?[0-9a-f]{2}")
# These hold the names of a chart's series and categories.
_LABELS = ("strCache", "multiLvlStrCache", "strLit")


def paragraphs(archive: ZipFile, part: str, place: str) -> Iterator[Paragraph]:
    """On a slide, the style is the role of the paragraph's shape."""
    with archive.open(part) as stream:
        yield from _paragraphs(stream, place)


def outline_level(element: Element) -> int:
    """Word counts from 0, and has 9 for ordinary text."""
    level = attribute(element, "val")
    return int(level) + 1 if level in tuple("012345678") else 0


def _inserted_symbol(element: Element) -> str:
    """In Word, a `sym` is one character of a font."""
    code = attribute(element, "char")
    is_known = _CODE.fullmatch(code) and is_symbol(attribute(element, "font"))
    return as_shown(chr(int(code, 16))) if is_known else ""


def _paragraphs(stream: IO[bytes], place: str) -> Iterator[Paragraph]:
    style, role, pieces, skipping, level, tables, depth = "", "", [], 0, 0, 0, 0
    labels, is_in_labels = set[str](), False
    in_symbol = private_in_symbol = False  # PowerPoint gives private characters their own font.
    for event, element in events(stream, place):
        name = local_name(element)
        if name in _NO_TEXT:
            skipping += 1 if event == "start" else -1
        elif name == "tbl":
            tables += event == "start" and not depth
            depth += 1 if event == "start" else -1
        elif name in _LABELS:
            is_in_labels = event == "start"
        if skipping or (event == "start" and name != "p"):
            continue
        if name in ("r", "pPr", "p"):
            in_symbol = private_in_symbol = False
        if name == "t":
            text = element.text or ""
            if in_symbol or private_in_symbol:
                text = as_shown(text, only_private=not in_symbol)
            pieces.append(text)
        elif name in ("rFonts", "latin"):
            in_symbol = is_symbol(attribute(element, "ascii") or element.get("typeface", ""))
        elif name == "sym":
            private_in_symbol = is_symbol(element.get("typeface", ""))
            pieces.append(_inserted_symbol(element))
        elif name == "v" and is_in_labels and (label := element.text) and label not in labels:
            labels.add(label)  # Each series repeats the categories.
            yield Paragraph(label.strip())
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

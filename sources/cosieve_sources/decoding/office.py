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


class _Fonts:
    """Those of a run of text. PowerPoint has a second one, for the private characters."""

    usual = of_private = ""

    def text_of(self, element: Element) -> str:
        """Of a `t`, or of a `sym`, which is a character in Word and names a font in PowerPoint."""
        self.of_private = element.get("typeface", self.of_private)
        if _CODE.fullmatch(code := attribute(element, "char")):
            return as_shown(chr(int(code, 16))) if is_symbol(attribute(element, "font")) else ""
        text = element.text or ""
        if is_symbol(self.usual):
            return as_shown(text)
        return as_shown(text, only_private=True) if is_symbol(self.of_private) else text


def _paragraphs(stream: IO[bytes], place: str) -> Iterator[Paragraph]:
    style, role, pieces, skipping, level, tables, depth = "", "", [], 0, 0, 0, 0
    labels, is_in_labels, fonts = set[str](), False, _Fonts()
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
        if name in ("t", "sym"):
            pieces.append(fonts.text_of(element))
        elif name in ("rFonts", "latin"):
            fonts.usual = attribute(element, "ascii") or element.get("typeface", "")
        elif name in ("r", "pPr"):
            fonts = _Fonts()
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
            style, pieces, level, fonts = "", [], 0, _Fonts()
        if event == "end":
            element.clear()

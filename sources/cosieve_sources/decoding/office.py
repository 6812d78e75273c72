"""The paragraphs of Word and PowerPoint, which name their elements alike."""

from collections.abc import Iterator
from typing import IO
from zipfile import ZipFile

from cosieve_sources.decoding.xml import events, local_name

_BREAKS = {"tab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
# A text box once more for older programs, the old place of moved text, and a ruby's reading.
_REPEATS = ("Fallback", "moveFrom", "rt")


def paragraphs(archive: ZipFile, part: str, place: str) -> Iterator[tuple[str, str]]:
    """Each with its style, or on a slide with the role of its shape."""
    with archive.open(part) as stream:
        yield from _paragraphs(stream, place)


def _paragraphs(stream: IO[bytes], place: str) -> Iterator[tuple[str, str]]:
    style, role, pieces, skipping = "", "", [], 0
    for event, element in events(stream, place):
        name = local_name(element)
        if name in _REPEATS:
            skipping += 1 if event == "start" else -1
        if skipping or (event == "start" and name != "p"):
            continue
        if name == "t":
            pieces.append(element.text or "")
        elif name == "pStyle":
            style = next(iter(element.attrib.values()), "").lower()
        elif name in ("ph", "sp"):
            role = element.get("type", "")
        elif name in _BREAKS:
            pieces.append(_BREAKS[name])
        elif name == "p":
            if text := "".join(pieces).strip():
                yield style or role, text
            style, pieces = "", []
        if event == "end":
            element.clear()

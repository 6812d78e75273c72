"""The text of OpenDocument's paragraphs."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from cosieve_sources.decoding.xml import attribute, local_name

_UNSEEN = ("tracked-changes", "note-citation", "ruby-text", "creator", "date", "binary-data")
_BREAKS = {"tab": "\t", "line-break": "\n"}


def is_unseen(element: Element) -> bool:
    return local_name(element) in _UNSEEN and "opendocument:xmlns:text:1.0}date" not in element.tag


def text_of(paragraph: Element) -> str:
    return "".join(_pieces(paragraph)).strip()


def _pieces(element: Element) -> Iterator[str]:
    name = local_name(element)
    if is_unseen(element):
        return
    spaces = min(int(attribute(element, "c") or 1), 100) if name == "s" else 0
    yield _BREAKS.get(name, " " * spaces) + (element.text or "")
    for child in element:
        border = "\n" * (local_name(child) in ("p", "h"))  # Of a note or a text box.
        yield border
        yield from _pieces(child)
        yield border + (child.tail or "")

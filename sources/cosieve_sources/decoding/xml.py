"""Stream XML without ever opening another file or an address."""

from collections import deque
from collections.abc import Iterator
from functools import cache
from html.entities import html5
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers import expat
from zipfile import ZipFile

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, iterparse

from cosieve_engine.errors import InputError

_DEEPEST = 1000
_LARGEST_PART = 20 * 10**6


def events(
    stream: Any, place: str, encoding: str | None = None, knows_html: bool = False
) -> Iterator[tuple[str, Element]]:
    """("start", element) and ("end", element). `encoding` overrules what the stream declares.

    With `knows_html`, the stream may use HTML's entities, and declare texts of its own as such.
    """
    # From 2.4 on, the parser stops where entities make a file a hundred times as long.
    may_declare = knows_html and expat.version_info >= (2, 4)
    parser = DefusedXMLParser(
        target=TreeBuilder(), encoding=encoding, forbid_entities=not may_declare
    )
    if may_declare:
        _stand_in_for_the_dtd(parser, place)
    depth = 0
    try:
        for event, element in iterparse(stream, ("start", "end"), parser):
            depth += 1 if event == "start" else -1
            if depth > _DEEPEST:
                raise InputError(f"{place}: elements may be nested at most {_DEEPEST} levels deep")
            yield event, element
    except DefusedXmlException:
        raise InputError(f"{place}: XML that declares entities is not read") from None
    except ParseError as error:
        reason = str(error).partition(": line")[0]
        raise InputError(f"{place}:{error.position[0]}: not valid XML: {reason}") from None


def _stand_in_for_the_dtd(parser: Any, place: str) -> None:
    """A DTD in another file is not read. Most only name characters, and as HTML does."""
    inner = parser.parser

    def outside(context: str | None, base: Any, address: str | None, public_id: Any) -> int:
        if context is not None:
            reason = f"it declares entities in another file, {(address or '')[:200]}"
            raise InputError(f"{place}:{inner.CurrentLineNumber}: {reason}, which is not read")
        return int(inner.ExternalEntityParserCreate(None).Parse(_html_entities(), True))

    inner.ExternalEntityRefHandler = outside
    inner.SkippedEntityHandler = lambda name, is_in_dtd: (
        is_in_dtd or parser.target.data(f"&{name};")
    )
    inner.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_UNLESS_STANDALONE)
    inner.UseForeignDTD(True)


@cache
def _html_entities() -> bytes:
    codes = {name: "".join(f"&#38;#{ord(c)};" for c in text) for name, text in html5.items()}
    declared = (f'<!ENTITY {name[:-1]} "{codes[name]}">' for name in codes if name[-1] == ";")
    return "".join(declared).encode()


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def attribute(element: Element, name: str) -> str:
    """The value of the attribute of this name, in whatever namespace."""
    return next((v for key, v in element.attrib.items() if key.rpartition("}")[2] == name), "")


def parsed_member(archive: ZipFile, member: str, place: str) -> Element:
    """A small part of a package, whole. It is empty if the package lacks it."""
    if member not in archive.namelist():
        return Element("absent")
    if archive.getinfo(member).file_size > _LARGEST_PART:
        raise InputError(f"{place}: its part {member} is too large")
    with archive.open(member) as stream:
        return deque(events(stream, place), 1)[0][1]


def stated_title(archive: ZipFile, member: str, place: str) -> str:
    titles = (e for e in parsed_member(archive, member, place).iter() if local_name(e) == "title")
    return next(((title.text or "").strip() for title in titles), "")

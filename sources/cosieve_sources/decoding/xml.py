"""Stream XML without ever fetching or expanding an entity."""

from collections import deque
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from zipfile import ZipFile

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, iterparse

from cosieve_engine.errors import InputError

_DEEPEST = 1000
_LARGEST_PART = 20 * 10**6


def events(stream: Any, place: str, encoding: str | None = None) -> Iterator[tuple[str, Element]]:
    """("start", element) and ("end", element). `encoding` overrules what the stream declares."""
    depth, parser = 0, DefusedXMLParser(target=TreeBuilder(), encoding=encoding)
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

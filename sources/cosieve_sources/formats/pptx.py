"""PowerPoint: the slides in their order, each with its notes, diagrams and charts."""

import posixpath
import zipfile
from collections.abc import Iterator

from cosieve_sources.decoding.office import paragraphs
from cosieve_sources.decoding.source import Source
from cosieve_sources.decoding.xml import local_name, parsed_member, stated_title
from cosieve_sources.documents import Document

_WITH_TEXT = ("/diagramData", "/chart", "/notesSlide")
_FURNITURE = ("sldNum", "dt")


def read(source: Source) -> Iterator[Document]:
    with source.on_disk() as path, zipfile.ZipFile(path) as archive:
        parts = _parts(archive, source.name)
        found = (
            paragraph for part in parts for paragraph in paragraphs(archive, part, source.name)
        )
        title = stated_title(archive, "docProps/core.xml", source.name)
        title = "" if title == "PowerPoint Presentation" else title  # The template's.
        shown = (
            (role.replace("ctrTitle", "title"), t) for role, t in found if role not in _FURNITURE
        )
        return source.of_paragraphs(shown, title, ("title",))


def _parts(archive: zipfile.ZipFile, place: str) -> Iterator[str]:
    main = "ppt/presentation.xml"
    slides = _links(archive, main, ("/slide",), place)
    listed = (e for e in parsed_member(archive, main, place).iter() if local_name(e) == "sldId")
    ordered = [slides[link] for slide in listed for link in slide.attrib.values() if link in slides]
    for slide in dict.fromkeys(ordered):
        yield slide
        yield from _links(archive, slide, _WITH_TEXT, place).values()


def _links(
    archive: zipfile.ZipFile, part: str, kinds: tuple[str, ...], place: str
) -> dict[str, str]:
    folder, name = posixpath.split(part)
    return {
        link.get("Id", ""): posixpath.normpath(
            posixpath.join(folder, link.get("Target", ""))
        ).lstrip("/")
        for link in parsed_member(archive, f"{folder}/_rels/{name}.rels", place)
        if link.get("Type", "").endswith(kinds)
    }

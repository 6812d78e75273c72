"""PowerPoint: the slides in their order, each with its notes, comments, diagrams and charts."""

import posixpath
import zipfile
from collections.abc import Iterator

from cosieve_sources.decoding.office import paragraphs
from cosieve_sources.decoding.source import Source
from cosieve_sources.decoding.xml import local_name, parsed_member, stated_title
from cosieve_sources.documents import Document
from cosieve_sources.outline import Border, Paragraph

_WITH_TEXT = ("/diagramData", "/chart", "/notesSlide", "/comments")
_FURNITURE = ("sldNum", "dt")


def read(source: Source) -> Iterator[Document]:
    with source.on_disk() as path, zipfile.ZipFile(path) as archive:
        title = stated_title(archive, "docProps/core.xml", source.name)
        title = "" if title == "PowerPoint Presentation" else title  # The template's.
        return source.of_paragraphs(_contents(archive, source), title, ("title",))


def _contents(archive: zipfile.ZipFile, source: Source) -> Iterator[Paragraph | Border]:
    for number, slide in enumerate(_slides(archive, source.name), 1):
        shown, size = [], 0
        for part in (slide, *_links(archive, slide, _WITH_TEXT, source.name).values()):
            for one in paragraphs(archive, part, source.name):
                source.check_size(size := size + len(one.text))
                if one.style not in _FURNITURE:
                    shown.append(one._replace(style=one.style.replace("ctrTitle", "title")))
        yield Border(" ".join(one.text for one in shown if one.style == "title"), number)
        yield from shown


def _slides(archive: zipfile.ZipFile, place: str) -> list[str]:
    main = "ppt/presentation.xml"
    slides = _links(archive, main, ("/slide",), place)
    listed = (e for e in parsed_member(archive, main, place).iter() if local_name(e) == "sldId")
    ordered = [slides[link] for slide in listed for link in slide.attrib.values() if link in slides]
    return list(dict.fromkeys(ordered))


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

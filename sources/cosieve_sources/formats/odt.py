"""OpenDocument texts and presentations."""

import zipfile
from collections.abc import Iterator
from typing import IO

from cosieve_sources.decoding.opendocument import is_unseen, text_of
from cosieve_sources.decoding.source import Source
from cosieve_sources.decoding.xml import attribute, events, local_name, stated_title
from cosieve_sources.documents import Document
from cosieve_sources.outline import Border, Paragraph


def read(source: Source) -> Iterator[Document]:
    with (
        source.on_disk() as path,
        zipfile.ZipFile(path) as archive,
        archive.open("content.xml") as stream,
    ):
        title = stated_title(archive, "meta.xml", source.name)
        return source.of_paragraphs(_contents(stream, source), title, ("Title", "h"))


def _contents(stream: IO[bytes], source: Source) -> Iterator[Paragraph | Border]:
    """A slide's paragraphs wait for its end, since its title may be any of them."""
    inside = slides = tables = depth = size = 0
    on_slide: list[Paragraph] | None = None
    titles, is_title = list[str](), False
    for event, element in events(stream, source.name):
        name, step = local_name(element), 1 if event == "start" else -1
        if name in ("p", "h") or is_unseen(element):
            inside += step
        if inside:
            continue
        if name == "table":
            tables, depth = tables + (step > 0 and not depth), depth + step
        elif name == "frame":
            is_title = step > 0 and attribute(element, "class") == "title"
        elif name == "page" and step > 0:
            on_slide, titles, slides = [], [], slides + 1
        elif name == "page":
            yield Border(" ".join(titles), slides)
            yield from on_slide or ()
            on_slide = None
        elif name in ("p", "h") and (text := text_of(element)):
            source.check_size(size := size + len(text))
            style, block = attribute(element, "style-name"), tables if depth else 0
            if on_slide is not None:
                on_slide.append(Paragraph(text, name if name == "h" else style, 0, block))
                titles += [text] * is_title
            elif name == "h":
                level = attribute(element, "outline-level")
                yield Paragraph(text, name, int(level) if level in tuple("123456789") else 1)
            else:
                yield Paragraph(text, style, 0, block)
        if event == "end":
            element.clear()

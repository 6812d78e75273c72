"""OpenDocument texts and presentations."""

import zipfile
from collections.abc import Iterator
from typing import IO

from cosieve_sources.decoding.opendocument import is_unseen, text_of
from cosieve_sources.decoding.source import Source
from cosieve_sources.decoding.xml import attribute, events, local_name, stated_title
from cosieve_sources.documents import Document


def read(source: Source) -> Iterator[Document]:
    with (
        source.on_disk() as path,
        zipfile.ZipFile(path) as archive,
        archive.open("content.xml") as stream,
    ):
        title = stated_title(archive, "meta.xml", source.name)
        return source.of_paragraphs(_paragraphs(stream, source.name), title, ("Title", "h"))


def _paragraphs(stream: IO[bytes], place: str) -> Iterator[tuple[str, str]]:
    inside = 0
    for event, element in events(stream, place):
        name = local_name(element)
        if name in ("p", "h") or is_unseen(element):
            inside += 1 if event == "start" else -1
        if event == "end" and not inside:
            if name in ("p", "h") and (text := text_of(element)):
                yield name if name == "h" else attribute(element, "style-name"), text
            element.clear()

"""Word documents: the body with its boxes and diagrams, notes, comments, headers and footers."""

import re
import zipfile
from collections.abc import Iterator

from cosieve_sources.decoding.office import outline_level, paragraphs
from cosieve_sources.decoding.source import Source
from cosieve_sources.decoding.xml import attribute, local_name, parsed_member, stated_title
from cosieve_sources.documents import Document
from cosieve_sources.outline import Border, Paragraph

_PARTS = [r"document\d*", "footnotes", "endnotes", r"header\d*", r"footer\d*", "comments"]
_PARTS += [r"diagrams/data\d*", r"charts/chart\d*"]
_IMPORTED = re.compile(r"(?i)(word/)?(afchunk|altchunk|html?doc)\w*\.\w+")


def read(source: Source) -> Iterator[Document]:
    with source.on_disk() as path, zipfile.ZipFile(path) as archive:
        title = stated_title(archive, "docProps/core.xml", source.name)
        return source.of_paragraphs(_contents(archive, source), title, ("title", "heading1"))


def _contents(archive: zipfile.ZipFile, source: Source) -> Iterator[Paragraph | Border]:
    names = sorted(archive.namelist())
    levels = _levels(archive, source.name) if source.options.wants_outlines else {}
    for _ in filter(_IMPORTED.fullmatch, names):
        source.journal.skip("a page that Word imports when it opens the document; save it again")
    for part in (n for kind in _PARTS for n in names if re.fullmatch(rf"word/{kind}\.xml", n)):
        yield Border()
        for paragraph in paragraphs(archive, part, source.name):
            yield paragraph._replace(level=paragraph.level or levels.get(paragraph.style, 0))


def _levels(archive: zipfile.ZipFile, place: str) -> dict[str, int]:
    """Of the styles of headings. A style's id depends on Word's language, but its name does not."""
    levels, bases = {f"heading{level}": level for level in range(1, 10)}, {}
    for style in parsed_member(archive, "word/styles.xml", place).iterfind("{*}style"):
        id, parts = attribute(style, "styleId").lower(), {local_name(e): e for e in style.iter()}
        name = attribute(parts.get("name", style), "val").lower().replace(" ", "")
        if "outlineLvl" in parts:
            levels[id] = outline_level(parts["outlineLvl"])
        elif re.fullmatch(r"heading[1-9]", name):
            levels[id] = int(name[-1])
        elif "basedOn" in parts:
            bases[id] = attribute(parts["basedOn"], "val").lower()
    return {id: levels.get(base, 0) for id, base in bases.items()} | levels

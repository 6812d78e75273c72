"""The parts of a workbook's zip file, and the relationships between them."""

import posixpath
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

CONTENT_TYPES = "[Content_Types].xml"
_DECLARATION = b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'


class Relationship(NamedTuple):
    id: str
    kind: str
    part: str


def tag_of(element: Element) -> str:
    return element.tag.rpartition(":")[2]


def children(parent: Element, *tags: str) -> list[Element]:
    return [child for child in parent if tag_of(child) in tags]


def descendants(root: Element, *tags: str) -> list[Element]:
    return [element for element in root.iter() if tag_of(element) in tags]


def relationship_id(element: Element) -> str:
    return next((value for name, value in element.items() if name.endswith(":id")), "")


class Package:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.lower(): name for name in archive.namelist()}
        self._changed: dict[str, bytes | None] = {}

    def read(self, part: str) -> Element:
        """Prefixes stay in the names as they were written, since attributes refer to them."""
        content = self._changed.get(part) or self._archive.read(part)
        if part.endswith(".vml"):  # Excel leaves this tag open in the label of a button.
            content = content.replace(b"<br>", b"<br/>")
        builder, parser = TreeBuilder(), expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
        parser.CharacterDataHandler, parser.buffer_text = builder.data, True
        parser.EntityDeclHandler = _refuse_entities
        parser.Parse(content, True)
        return builder.close()

    @contextmanager
    def editing(self, part: str) -> Iterator[Element]:
        root = self.read(part)
        yield root
        content = tostring(root, "unicode").encode().replace(b"\r", b"&#13;")
        self._changed[part] = _DECLARATION * (not part.endswith(".vml")) + content

    def related(self, part: str, *kinds: str) -> list[Relationship]:
        """The parts of these kinds that `part` refers to, or all of them."""
        listing, found = self._listing(part), []
        for link in self.read(listing) if listing else ():
            kind = link.get("Type", "").rpartition("/")[2]
            path = posixpath.join("/", posixpath.dirname(part), link.get("Target", ""))
            path = posixpath.normpath(path).lstrip("/").lower()
            target = self._names.get(path) or self._names.get(unquote(path))
            if target and (kind in kinds or not kinds):
                found.append(Relationship(link.get("Id", ""), kind, target))
        return found

    def unlink(self, part: str, ids: set[str]) -> None:
        if ids and (listing := self._listing(part)):
            with self.editing(listing) as links:
                links[:] = [link for link in links if link.get("Id") not in ids]

    def remove(self, owner: str, link: Relationship) -> None:
        self.unlink(owner, {link.id})
        self._changed[link.part] = None
        with self.editing(CONTENT_TYPES) as types:
            types[:] = [entry for entry in types if entry.get("PartName") != f"/{link.part}"]

    def save(self, output: IO[bytes]) -> None:
        with ZipFile(output, "w") as archive:
            for name in self._names.values():
                old = self._archive.getinfo(name)
                new = ZipInfo(name, old.date_time)
                new.compress_type, new.file_size = ZIP_DEFLATED, old.file_size
                if name not in self._changed:
                    with self._archive.open(old) as source, archive.open(new, "w") as target:
                        shutil.copyfileobj(source, target)
                elif content := self._changed[name]:
                    archive.writestr(new, content)

    def _listing(self, part: str) -> str | None:
        folder, name = posixpath.split(part)
        return self._names.get(posixpath.join(folder, "_rels", f"{name}.rels").lower())


def _refuse_entities(*_: Any) -> None:
    raise ValueError("XML that declares entities is not read")

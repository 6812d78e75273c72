"""An EPUB book: its chapters in their order of reading."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from urllib.parse import unquote

from cosieve_engine.errors import InputError
from cosieve_sources.decoding.html import declared_charset, outlined_page
from cosieve_sources.decoding.labels import decoded
from cosieve_sources.decoding.source import Source
from cosieve_sources.decoding.xml import parsed_member
from cosieve_sources.documents import Document
from cosieve_sources.outline import Outline, concatenated


def read(source: Source) -> Iterator[Document]:
    with source.on_disk() as path, zipfile.ZipFile(path) as archive:
        root = parsed_member(archive, "META-INF/container.xml", source.name).find(".//{*}rootfile")
        if root is None:
            raise InputError(f"{source.name}: not an EPUB: it names no package")
        folder = posixpath.dirname(root.get("full-path", ""))
        package = parsed_member(archive, root.get("full-path", ""), source.name)
        files = {item.get("id"): item.get("href", "") for item in package.iterfind(".//{*}item")}
        order = (
            files.get(reference.get("idref")) for reference in package.iterfind(".//{*}itemref")
        )
        names = [
            posixpath.normpath(posixpath.join(folder, unquote(href))) for href in order if href
        ]
        locks = parsed_member(archive, "META-INF/encryption.xml", source.name)
        if any(unquote(lock.get("URI", "")) in names for lock in locks.iter()):
            source.journal.skip("encrypted")
            return
        source.check_size(sum(archive.getinfo(name).file_size for name in names))
        chapters = [_chapter(archive.read(name), source.name) for name in names]
    yield from source.whole(
        package.findtext(".//{*}title") or "",
        *concatenated(chapters),
        authors=[creator.text for creator in package.iterfind(".//{*}creator") if creator.text],
        date=package.findtext(".//{*}date"),
    )


def _chapter(raw: bytes, place: str) -> tuple[str, Outline]:
    is_wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    markup = raw.decode("utf-16") if is_wide else decoded(raw, declared_charset(raw))
    # To an HTML parser, XHTML's <title/> would never end.
    return outlined_page(re.sub(r"<(title|script|style)\b[^<>]*/>", "", markup), place)[1:]

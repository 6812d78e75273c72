"""Apple Mail: a message between its length and a list of properties."""

from collections.abc import Iterator

from cosieve_engine.errors import InputError
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.formats.eml import content, message


def read(source: Source) -> Iterator[Document]:
    length, _, rest = content(source).partition(b"\n")
    if not length.strip().isdigit():
        raise InputError(f"{source.name}:1: an EMLX file starts with the length of its message")
    # By the list's start, since the length no longer holds once line ends have been converted.
    end = rest.rfind(b"<?xml") if b"<plist" in rest else len(rest)
    yield message(
        rest[: end if end > 0 else len(rest)], source, source.document_id(), Place(source.name)
    )

"""Rich Text Format."""

import re
from collections.abc import Iterator

from striprtf.striprtf import rtf_to_text

from cosieve_sources.decoding.labels import encoding_of
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document


def read(source: Source) -> Iterator[Document]:
    raw = source.content()
    stated = re.search(rb"\{\\title ([^{}]*)\}", raw)
    page = b"".join(re.findall(rb"\\ansicpg\d+", raw[:4096])[:1])
    title = text_of(b"{\\rtf1%b %b}" % (page, stated[1])) if stated else ""
    return source.whole(title, text_of(raw))


def text_of(raw: bytes) -> str:
    page = re.search(rb"\\ansicpg(\d+)", raw[:4096])
    encoding = encoding_of(f"cp{page[1].decode()}" if page else None) or "cp1252"
    escaped = re.sub(rb"[\x80-\xff]", lambda byte: b"\\'%02x" % byte[0][0], raw).decode()
    # The library leaves notes and comments out, so they become paragraphs.
    escaped = re.sub(r"(?<=\{)(\\\*)?\\(footnote|annotation)\b", r"\\par", escaped)
    text: str = rtf_to_text(escaped, encoding, errors="replace")
    # A character beyond the first plane is written as its two halves.
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace").strip()

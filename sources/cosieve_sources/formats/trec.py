"""TREC: <DOC> elements with a <DOCNO>, with or without a root element."""

from collections import defaultdict
from collections.abc import Iterator

from cosieve_sources.decoding.sgml import children, elements, text_of
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document

_TITLES = ("TITLE", "HEADLINE", "HEAD", "HL", "TI")


def read(source: Source) -> Iterator[Document]:
    for number, (place, markup) in enumerate(elements(source, "DOC"), 1):
        found = defaultdict(list)
        for name, inner in children(markup):
            found[name].append(text_of(inner))
        parts = {name: "\n".join(filter(None, texts)) for name, texts in found.items()}
        document_id = parts.pop("DOCNO", "") or source.record_id(number)
        title = parts.pop(next((name for name in _TITLES if name in parts), "TITLE"), "")
        searched = ["TEXT", ""] if "TEXT" in parts else list(parts)
        text = "\n".join(filter(None, [parts.pop(name) for name in searched]))
        fields = {"original_id" if n == "ID" else n.lower(): value for n, value in parts.items()}
        yield Document(document_id, " ".join(title.split()), text, fields, place)

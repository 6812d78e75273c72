"""Documents to passages and back. The engine's `storage/passages.py` describes their form."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from cosieve_engine.storage.passages import FRAME, PASSAGE_FIELDS, joined
from cosieve_sources.decoding.markdown import markdown_outline
from cosieve_sources.documents import Document
from cosieve_sources.outline import Outline
from cosieve_sources.passages.cutting import cut

_LONGEST_TITLE = 1000
_LONGEST_SHARED = 4096
"""Characters of a field that every passage repeats. A longer one stays with the parent alone."""
_TAKEN = frozenset((*PASSAGE_FIELDS, FRAME))


def as_rows(documents: Iterable[Document], passage_size: int | None) -> Iterable[Document]:
    """What an index with this setting stores of them."""
    if passage_size is None:
        return documents
    return (one for document in documents for one in _passages(document, passage_size))


def parent_of(passages: Sequence[Document]) -> Document:
    """The document that was cut into these."""
    first = passages[0]
    whole = joined([{"id": "", "title": p.title, "text": p.text} | p.fields for p in passages])
    id, title, text = (whole.pop(name) for name in ("id", "title", "text"))
    stored = first.fields.get(FRAME, {}).get("outline")
    outline = Outline.decoded(stored) if stored else None
    return first._replace(id=id, title=title, text=text, fields=whole, outline=outline)


def _passages(parent: Document, size: int) -> Iterator[Document]:
    id, title, text, fields, *rest, given = parent
    outline = given or markdown_outline(text)
    pieces, frame, done = cut(text, outline, size), dict[str, Any](), 0
    if given:
        frame["outline"] = given.encoded()
    if fields or len(title) > _LONGEST_TITLE:
        title, fields = title[:_LONGEST_TITLE], _shared(fields, outline, len(pieces) > 1)
        if title != parent.title or len(fields) < len(parent.fields) or _TAKEN & {*parent.fields}:
            frame["parent"] = {"id": "", "title": parent.title, "text": ""} | parent.fields
    for number, (start, end, page, path) in enumerate(pieces, 1):
        own = {**fields, "document": id, "start": start, "end": end}
        if page:
            own["page"] = page
        if path and (headings := [" ".join(one.text.split()) for one in path if one.text]):
            own["heading"], frame["headings"] = headings[-1], headings
            if start < path[-1].end:
                frame["body"] = path[-1].end - start
        if start > done:
            frame["before"] = text[done:start]
        if number == len(pieces) and end < len(text):
            frame["after"] = text[end:]
        if frame:
            own[FRAME], frame = frame, {}
        done = end
        # A NamedTuple's own constructor takes twice as long as this.
        yield tuple.__new__(Document, (f"{id}#{number}", title, text[start:end], own, *rest, None))


def _shared(fields: dict[str, Any], outline: Outline, are_several: bool) -> dict[str, Any]:
    """The parent's own `page` or `heading` keeps its name, unless the passages have theirs."""
    is_free = {"page": not outline.pages, "heading": not outline.headings}
    shared = {}
    for name, value in fields.items():
        if name in _TAKEN and not is_free.get(name):
            while name in fields:
                name = f"original_{name}"
        if not (are_several and isinstance(value, str | list | dict) and _is_long(value)):
            shared[name] = value
    return shared


def _is_long(value: Any) -> bool:
    return len(value if isinstance(value, str) else str(value)) > _LONGEST_SHARED

"""Rows that go on with the row above, as a product's variants do in a shop's export."""

from typing import Any

from cosieve_sources.documents import Document

_BLANK: tuple[object, ...] = (None, "", [])


class Continuations:
    """Such a row repeats the first cell of its head, or has none, and leaves much else blank."""

    def __init__(self) -> None:
        self._head: tuple[Document, dict[str, Any]] | None = None

    def continues(self, document: Document, record: dict[str, Any]) -> bool:
        """Each row of a source is to be given, in order."""
        if self._head and _continues(document, record, *self._head):
            return True
        self._head = (document, record) if document.origin and document.origin.is_table else None
        return False


def _continues(
    row: Document, record: dict[str, Any], head: Document, above: dict[str, Any]
) -> bool:
    key = next(iter(above))
    has_key = record.get(key) not in _BLANK
    if above[key] in _BLANK or (has_key and record[key] != above[key]):
        return False
    if (row.place.file, row.place.sheet) != (head.place.file, head.place.sheet):
        return False
    own = [name for name, value in record.items() if value not in _BLANK]
    if len(own) > 1 and all(record[name] == above.get(name) for name in own):
        return False  # It adds nothing, so it is a copy with blanks.
    filled = [name for name, value in above.items() if value not in _BLANK]
    missing = [name for name in filled if record.get(name) in _BLANK]
    if (head.title and not row.title) or (head.text and not (row.title or row.text)):
        return has_key or len(missing) > 1
    if has_key:
        return len(missing) > 1 and 3 * len(missing) >= len(filled)
    return key == (head.origin and head.origin.id) or missing[:2] == filled[:2]

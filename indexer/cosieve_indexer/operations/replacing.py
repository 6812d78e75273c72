"""Keep a record that holds only some of a document's columns from wiping the whole document."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from cosieve_indexer.operations.stored import StoredDocuments
from cosieve_sources.documents import NO_COLUMNS, Document, Origin
from cosieve_sources.journal import Journal


def whole_replacements(
    documents: Iterable[Document], stored: StoredDocuments, journal: Journal
) -> Iterator[Document]:
    for document in documents:
        origin = document.origin or NO_COLUMNS
        found = None if origin == NO_COLUMNS else stored.find(document.id)
        if not found:
            yield document
            continue
        earlier = stored.origin(found)
        if lacking := _lacking(document, origin, earlier, partial(stored.document, found)):
            journal.bad(
                f"{document.place}: this would replace the document {document.id[:200]!r}, but it "
                f"lacks {lacking}; --update changes only the fields given, and --text-field "
                "names another column for the text"
            )
        else:
            yield with_known_columns(document, earlier)


def with_known_columns(document: Document, earlier: Origin | None) -> Document:
    """So that --update still knows the columns of the document that this one replaces."""
    if earlier and earlier.texts and _is_called_text(document.origin or NO_COLUMNS):
        return document._replace(origin=earlier)
    return document


def _is_called_text(origin: Origin) -> bool:
    """Such a column stands for whichever the text was built from, as it does in an export."""
    return [name.casefold() for name in origin.texts] == ["text"]


def _lacking(
    new: Document, origin: Origin, earlier: Origin | None, read_old: Callable[[], Document]
) -> str | None:
    if earlier and earlier.texts and not _is_called_text(origin):
        present = {
            name.casefold()
            for name in (origin.id, origin.title, *origin.texts, *new.fields)
            if name
        }
        if missing := [name for name in earlier.texts if name.casefold() not in present]:
            return f"the column {' and '.join(missing)} that it was built from"
        if not origin.is_blank:
            return None
    if origin.texts and not origin.is_blank and not origin.is_guess and earlier:
        return None
    # The columns do not settle it, so compare with the document itself.
    old = read_old()
    if origin.is_blank or not origin.texts:
        return "a text" if old.text or (old.title and not new.title) else None
    old_fields, new_fields = ({name.casefold() for name in d.fields} for d in (old, new))
    was_a_field = old_fields >= {name.casefold() for name in origin.texts}
    is_poorer = (old.title and not origin.title) or (
        old_fields and old_fields.isdisjoint(new_fields)
    )
    is_doubtful = origin.is_guess and (is_poorer or earlier == NO_COLUMNS)
    return "a column that plainly is its text" if was_a_field or is_doubtful else None

"""`add --update`: make whole documents from the stored ones and the fields that are given."""

from collections.abc import Iterable, Iterator
from typing import Any

from cosieve_indexer.operations.stored import StoredDocuments
from cosieve_sources.documents import NO_COLUMNS, Document, Origin
from cosieve_sources.journal import Journal
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.assembly import rename_reserved
from cosieve_sources.records.columns import choose, usual_roles
from cosieve_sources.records.paths import nested_paths, remove_path, value_at
from cosieve_sources.records.values import as_text


def updated(
    changes: Iterable[Document], stored: StoredDocuments, options: ReadOptions, journal: Journal
) -> Iterator[Document]:
    """`options` are those of a plain addition. A record comes with all its columns as fields."""
    for change in changes:
        found = stored.find(change.id)
        try:
            old = stored.document(found) if found else None
            document = apply_change(change, old, options)
        except ValueError as error:
            journal.bad(f"{change.place}: {str(error).removeprefix(f'{change.place}: ')}")
        else:
            for name in usual_roles(list(change.fields))[1]:
                if name in document.fields and old and name not in old.fields:
                    advice = "--text-field takes it for the text"
                    journal.warn(change.place, f"{name} is stored as a field; {advice}")
            yield document


def apply_change(change: Document, old: Document | None, options: ReadOptions) -> Document:
    """Raises ValueError where the change cannot be made without losing something."""
    origin = change.origin or NO_COLUMNS
    if origin == NO_COLUMNS:  # A whole file or message, which has no columns to tell apart.
        if old is None:
            return change
        return change._replace(title=change.title or old.title, fields=old.fields | change.fields)
    given = dict(change.fields)
    if old is None:
        names = [origin.id or "", *given]
        roles = choose(names, options, change.place, False, [given], may_guess=False)
        if not any(as_text(value_at(given, name), "text") for name in roles.texts):
            raise ValueError(f"no document has the id {change.id[:200]!r}, and this has no text")
        old, title_column, text_columns = (
            Document(change.id, "", "", {}, change.place, roles),
            roles.title,
            roles.texts,
        )
    else:
        title_column, text_columns = roles_in_change(given, old, options)
    titles = _taken(given, [title_column] if title_column else [], "title", origin.is_table)
    texts = _taken(given, text_columns, "text", origin.is_table)
    if origin.is_table:
        given = {name: value for name, value in given.items() if value not in (None, "")}
    rename_reserved(given)
    spelling = {name.casefold(): name for name in old.fields}
    respelled = {
        name if name in old.fields else spelling.get(name.casefold(), name): value
        for name, value in given.items()
    }
    fields = _merged(old.fields, respelled)
    title, text = (old.title if titles is None else titles), (old.text if texts is None else texts)
    return Document(change.id, title, text, fields, change.place, old.origin)


def roles_in_change(
    given: dict[str, Any], old: Document, options: ReadOptions
) -> tuple[str | None, tuple[str, ...]]:
    """Which columns are the title and the text: as the flags say, or as they were for `old`."""
    names = [*given, *nested_paths(given)]
    spelling = {name.casefold(): name for name in names}
    earlier: Origin = old.origin or NO_COLUMNS
    was_field = {name.casefold().removeprefix("original_") for name in old.fields}
    usual = usual_roles([name for name in given if name.casefold() not in was_field])

    def among(wanted: Iterable[str | None]) -> list[str]:
        return [
            spelling[name.casefold()] for name in wanted if name and name.casefold() in spelling
        ]

    def fallback(role: str, was_known: bool, guesses: list[str]) -> list[str]:
        if was_known:  # Then guess nothing, but accept a column called `title` or `text`.
            return [] if role in was_field else among([role])
        return guesses[:1]

    remembered = options.for_columns(names)
    texts = among(options.text_field)
    if not texts:
        texts = among(earlier.texts)
        if 0 < len(texts) < len(earlier.texts):
            columns = " and ".join(earlier.texts)
            raise ValueError(f"the text was built from {columns}, so give all of them or none")
    texts = texts or among(remembered.text_field) or fallback("text", bool(earlier.texts), usual[1])
    titles = among([options.title_field, earlier.title, remembered.title_field])
    titles = titles or fallback("title", old.origin not in (None, NO_COLUMNS), usual[0])
    return next((name for name in titles if name not in texts), None), tuple(texts)


def _merged(old: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Inside an object too, what is not given stays."""
    return old | {
        name: _merged(old[name], value) if type(value) is type(old.get(name)) is dict else value
        for name, value in given.items()
    }


def _taken(given: dict[str, Any], names: Iterable[str], role: str, is_table: bool) -> str | None:
    """Removes the columns from `given`. None if they hold nothing: a blank cell is no change."""
    values = []
    for name in names:
        values.append(value_at(given, name))
        remove_path(given, name)
    if all(value is None or (is_table and value == "") for value in values):
        return None
    return "\n\n".join(filter(None, (as_text(value, role) for value in values)))

"""The plans of the service's writes. A bad document is named by its id and the faulty field."""

from collections.abc import Mapping
from typing import Any

from cosieve_engine.errors import DocumentNotFound, InvalidRequest
from cosieve_indexer.operations.common import SingleRecords, options_for_records
from cosieve_indexer.operations.live import Edit
from cosieve_indexer.operations.replacing import with_known_columns
from cosieve_indexer.operations.stored import StoredDocuments, respelled
from cosieve_indexer.operations.updating import apply_change, roles_in_change
from cosieve_indexer.summary import Summary
from cosieve_sources.documents import NO_COLUMNS, Document, Origin, Place, is_storable
from cosieve_sources.limits import LONGEST_ID
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.values import plain

_NO_TEXT = "is missing; a document needs a text or a title, and PATCH changes only some fields"


def put(id: str, body: Mapping[str, Any], stored: StoredDocuments, summary: Summary) -> Edit:
    document = _document(_checked(body, id), _options(stored), stored)
    return Edit(list(stored.with_provenance([document], are_updates=False)), [])


def post(bodies: list[Any], stored: StoredDocuments, summary: Summary) -> Edit:
    documents: dict[str, Document] = {}
    options = _options(stored)
    for position, body in enumerate(bodies):
        if not isinstance(body, dict):
            raise InvalidRequest(f"documents.{position}", "must be a JSON object")
        try:
            document = _document(_checked(body), options, stored)
            if documents.setdefault(document.id, document) is not document:
                raise _fault(document.id, "id", "is given twice")
        except InvalidRequest as error:
            raise InvalidRequest(f"documents.{position}.{error.field}", error.reason) from None
    return Edit(list(stored.with_provenance(documents.values(), are_updates=False)), [])


def patch(id: str, body: Mapping[str, Any], stored: StoredDocuments, summary: Summary) -> Edit:
    given = _checked(body, id)
    change, old = (
        Document(given.pop("id"), "", "", given, Place(), Origin("id")),
        _found(id, stored),
    )
    options = _options(stored)
    try:
        title, texts = roles_in_change(given, old, options)
        for name in _checked_texts(id, given, [title, *texts]):
            given[name] = given[name] or ""  # To `--update`, null means that nothing was given.
        document = apply_change(change, old, options)
    except InvalidRequest:
        raise
    except ValueError as error:
        raise _fault(id, "text", str(error)) from None
    if not (document.title or document.text) and (old.title or old.text):
        raise _fault(id, "text", "would be empty, like the title; DELETE removes a document")
    return Edit(list(stored.with_provenance([document], are_updates=True)), [], is_relative=True)


def delete(id: str, stored: StoredDocuments, summary: Summary) -> Edit:
    _found(id, stored)
    return Edit([], [id])


def _found(id: str, stored: StoredDocuments) -> Document:
    if not (found := stored.find(id)):
        stored.refuse_passage(id, "id")
        raise DocumentNotFound("id", f"no document has the id {id[:200]!r}")
    return stored.document(found)


def _options(stored: StoredDocuments) -> ReadOptions:
    settings = stored.generation.manifest.settings
    if settings.weighting == "given":
        raise InvalidRequest("body", "the index of a ready matrix takes no documents")
    return options_for_records(settings)


def _checked(body: Mapping[str, Any], id: str | None = None) -> dict[str, Any]:
    given_id = body.get("id", id)
    given_id = str(given_id) if type(given_id) is int else given_id
    if id is not None and given_id != id:
        raise _fault(id, "id", "differs from the id in the URL")
    if not (
        isinstance(given_id, str) and 0 < len(given_id) <= LONGEST_ID and is_storable(given_id)
    ):
        raise InvalidRequest(
            "id", f"must be a text of 1 to {LONGEST_ID} characters, without NUL or a lone surrogate"
        )
    record = {}
    for name, value in body.items():
        if name in ("title", "text") and not isinstance(value, str | None):
            raise _fault(given_id, name, "must be a string")
        try:
            record[name] = plain(value)
        except ValueError as error:
            raise _fault(given_id, name, str(error)) from None
    return record | {"id": given_id}


def _checked_texts(id: str, record: Mapping[str, Any], names: list[str | None]) -> list[str]:
    """Those of the columns for a title or a text that the record has."""
    present = [name for name in names if name and name in record]
    for name in present:
        if not isinstance(record[name], str | None):
            raise _fault(id, name, "must be a string")
    return present


def _document(record: dict[str, Any], options: ReadOptions, stored: StoredDocuments) -> Document:
    stored.refuse_passage(id := record["id"], "id")
    if id.isspace():
        raise InvalidRequest("id", "is blank")
    try:
        document = SingleRecords(options).document(record)
    except ValueError as error:
        raise _fault(id, "text", str(error)) from None
    origin = document.origin or NO_COLUMNS
    _checked_texts(id, record, [origin.title, *origin.texts])
    if not (document.title.strip() or document.text.strip()):
        raise _fault(id, "text", _NO_TEXT)
    found, document = (
        stored.find(id),
        document._replace(fields=respelled(document.fields, stored.spellings)),
    )
    return with_known_columns(document, stored.origin(found) if found else None)


def _fault(id: str, field: str, reason: str) -> InvalidRequest:
    return InvalidRequest(field[:200], f"{reason} (in the document {id[:200]!r})")

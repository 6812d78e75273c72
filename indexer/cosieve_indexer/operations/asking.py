"""Read the record of a search by `document` as a write would, so that it ranks as once stored."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.storage.generation import Generation
from cosieve_indexer.operations.common import SingleRecords, options_for_records, reading_options
from cosieve_indexer.operations.stored import StoredDocuments, respelled
from cosieve_indexer.options import AddOptions
from cosieve_sources.documents import NO_COLUMNS
from cosieve_sources.records.blanks import is_blank


class _Reader:
    def __init__(self, generation: Generation) -> None:
        settings = generation.manifest.settings
        self.id_field, self.spellings = (
            settings.columns.get("id_field"),
            StoredDocuments(generation).spellings,
        )

        # One for each set of `names`, as choosing among the columns takes longer than a search.
        @lru_cache(256)
        def records_for(names: tuple[Any, ...], has_own_id: bool) -> SingleRecords:
            if has_own_id:
                return SingleRecords(reading_options(settings, AddOptions()))
            return SingleRecords(options_for_records(settings))

        self.records_for = records_for


_readers: WeakKeyDictionary[Generation, _Reader] = WeakKeyDictionary()


def as_stored(record: Any, generation: Generation) -> dict[str, Any]:
    """With its `id`, if it has one, its `title`, its `text` and its fields."""
    record = record._asdict() if hasattr(record, "_asdict") else record
    if not hasattr(record, "keys"):
        raise InvalidRequest(
            "document", f"must be a record with a text, not {type(record).__name__}"
        )
    record, reader = (
        {**record},
        _readers.get(generation) or _readers.setdefault(generation, _Reader(generation)),
    )
    # Jira's records have both an id and a key. As in `add`, the index's own column wins.
    has_own_id = reader.id_field in record and not (
        "id" in record and is_blank(record[reader.id_field])
    )
    try:
        document = reader.records_for(tuple(record), has_own_id).document(record)
    except ValueError as error:
        raise InvalidRequest("document", str(error)) from None
    if not ((origin := document.origin or NO_COLUMNS).texts or origin.title):
        raise InvalidRequest("document", "needs a title or a text")
    parts = {"id": document.id or None, "title": document.title, "text": document.text}
    return respelled(document.fields, reader.spellings) | parts


def with_document(search: Mapping[str, Any], generation: Generation, position: int) -> Any:
    """One search of a batch."""
    if (record := search.get("document")) is None:
        return search
    try:
        return {**search, "document": as_stored(record, generation)}
    except InvalidRequest as error:
        raise error.in_batch(position) from None


def with_documents(searches: Mapping[str, Any], generation: Generation) -> dict[str, Any]:
    """Searches by their names."""
    return {
        name: with_document(search, generation, n)
        for n, (name, search) in enumerate(searches.items())
    }

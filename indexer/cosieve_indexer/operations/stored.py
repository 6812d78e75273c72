"""The documents that an index holds already, as a change needs them."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice, takewhile
from typing import Any

import numpy as np

from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.errors import DocumentNotFound, InvalidRequest
from cosieve_engine.storage.catalog import Catalog
from cosieve_engine.storage.changes import Change
from cosieve_engine.storage.contents import all_ids
from cosieve_engine.storage.generation import Generation
from cosieve_engine.storage.passages import (
    FIRST,
    PASSAGE_FIELDS,
    parent_id,
    parents_among,
    passage_ids,
)
from cosieve_engine.storage.shard import StoredShard
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.storage.texts import parse_line
from cosieve_indexer.segment import Segment
from cosieve_sources.documents import Document, Origin, Provenance, decode_origin
from cosieve_sources.passages import parent_of

Found = Change | tuple[StoredShard, int]


class StoredDocuments:
    """A generation's documents, with the waiting changes applied.

    `last_change` gives the newest change of one id, and `changes` gives them all. A document is
    stored as one row, or as a row for each passage. Unless a name says "row", it means the whole.
    """

    def __init__(
        self,
        generation: Generation,
        last_change: Callable[[str], Change | None] = lambda id: None,
        changes: Callable[[], Iterable[Change]] = list,
    ) -> None:
        self.generation, self._last_change, self._changes = generation, last_change, changes

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        """The names of the generation's fields, by their lower case."""
        found: dict[str, list[str]] = {}
        for name in dict.fromkeys(
            n.partition(".")[0] for n in Catalog(self.generation.shards).spans
        ):
            if not (self.generation.has_passages and name in PASSAGE_FIELDS):
                found.setdefault(name.casefold(), []).append(name)
        return found

    def find(self, id: str) -> Found | None:
        """The document's first row."""
        return self._find_row(id + FIRST if self.generation.has_passages else id)

    def _find_row(self, id: str) -> Found | None:
        if change := self._last_change(id):
            return change if change.line else None
        for shard in self.generation.shards:
            if (number := shard.ids.number_of(id)) != ABSENT:
                return shard, number
        return None

    def has(self, id: str) -> bool:
        return self.find(id) is not None

    def has_row(self, id: str) -> bool:
        return self._find_row(id) is not None

    def row_ids(self, ids: Iterable[str]) -> list[str]:
        """The ids of these documents' rows. An id that no document has may come back as it is."""
        if not self.generation.has_passages:
            return list(ids)
        return [row for id in ids for row in takewhile(self.has_row, passage_ids(id))]

    def document_ids(self, rows: Iterable[str]) -> list[str]:
        """The ids of the documents that start with one of these rows."""
        return parents_among(rows) if self.generation.has_passages else list(rows)

    def removed_by(self, changes: Iterable[Change]) -> list[str]:
        return self.document_ids(change.id for change in changes if not change.line)

    def objection_to(self, id: str) -> str | None:
        """Why no write may have this id, if it is a passage's and no document's."""
        if self.generation.has_passages and self.has_row(id) and not self.has(id):
            return f"{id[:200]!r} is a passage; a write takes all of {parent_id(id)[:200]!r}"
        return None

    def refuse_passage(self, id: str, field: str) -> None:
        if reason := self.objection_to(id):
            raise InvalidRequest(field, reason)

    def used_ids(self) -> list[str]:
        """Also those that a waiting change has removed, which a client may still have in mind."""
        stored = all_ids(Snapshot(self.generation))
        return self.document_ids([*stored, *(change.id for change in self._changes())])

    def require(self, ids: list[str]) -> None:
        if unknown := [id for id in ids if not self.has(id)]:
            self.refuse_passage(unknown[0], "ids")
            named = ", ".join(repr(id[:200]) for id in unknown[:10])
            more = f" or {len(unknown) - 10:,} more" if len(unknown) > 10 else ""
            raise DocumentNotFound(
                "ids", f"no document has the id {named}{more}; nothing was removed"
            )

    def origin(self, found: Found) -> Origin | None:
        return decode_origin(_description(found))[0]

    def provenance(self, found: Found) -> Provenance:
        return decode_origin(_description(found))[1]

    def document(self, found: Found) -> Document:
        first = self.row(found)
        if not self.generation.has_passages:
            return first
        others = map(self._find_row, islice(passage_ids(parent_id(first.id)), 1, None))
        return parent_of([first, *(self.row(row) for row in takewhile(bool, others) if row)])

    def row(self, found: Found) -> Document:
        if isinstance(found, Change):
            return row_of(found)
        shard, number = found
        fields = self.generation.text_reader().document(shard.locations[number])
        return Document.stored(shard.ids.strings.text(number), fields, _description(found))

    def kept(self, segments: list[Segment]) -> Iterator[Document]:
        """The rows that `segments` keep, which are the generation's own shards."""
        for shard, segment in zip(self.generation.shards, segments, strict=True):
            for number in np.flatnonzero(segment.keep).tolist():
                yield self.row((shard, number))

    def with_provenance(
        self, documents: Iterable[Document], are_updates: bool
    ) -> Iterator[Document]:
        """A document that replaces a source's row remembers that row's digest, so that `sync`
        leaves it alone until the row changes. An update also keeps the name of the row's file.

        One whose text stays the same keeps the pages and headings that its format once gave.
        """
        for document in documents:
            has_none = self.generation.has_passages and not document.outline
            if has_none and (found := self.find(document.id)):
                old = self.document(found)
                document = document._replace(
                    outline=old.outline if old.text == document.text else None
                )
            found = self.find(document.id) if self.generation.manifest.sources else None
            if found and ((earlier := self.provenance(found)).file or earlier.as_read):
                as_read = earlier.as_read or self.document(found).digest_of_values()
                provenance = Provenance(earlier.file if are_updates else "", as_read)
                document = document._replace(provenance=provenance)
            yield document


def row_of(change: Change) -> Document:
    return Document.stored(change.id, parse_line(change.line or b""), change.origin)


def respelled(given: dict[str, Any], spellings: dict[str, list[str]]) -> dict[str, Any]:
    """A name that differs from one of the index's only in letter case means that field."""
    fields: dict[str, Any] = {}
    for name, value in given.items():
        known = spellings.get(name.casefold(), [name])
        is_meant = name not in known and known[0] not in given and known[0] not in fields
        fields[known[0] if is_meant else name] = value
    return fields


def _description(found: Found) -> str:
    if isinstance(found, Change):
        return found.origin
    shard, number = found
    return shard.origins.descriptions.text(shard.origins.numbers[number])

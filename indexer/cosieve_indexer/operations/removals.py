"""Remember which rows of the sources were removed, so that `sync` does not bring them back."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from cosieve_engine.storage.generation import Generation
from cosieve_indexer.operations.stored import StoredDocuments
from cosieve_sources.documents import Document
from cosieve_sources.stamps import RemovedRow, Sources, key_of

_ENDS_IN_A_NUMBER = re.compile(r":[0-9]+$")


def recorded_sources(generation: Generation, removed: Iterable[str] = ()) -> Sources | None:
    """With the rows of the `removed` documents added to those that it lists already."""
    if not (entry := generation.manifest.sources):
        return None
    file, stored = generation.files[entry.name], StoredDocuments(generation)
    file.verify()
    sources = Sources.decode(file.array("json", np.uint8).tobytes())
    for found in filter(None, map(stored.find, removed)):
        name, as_read, _ = stored.provenance(found)
        if name or as_read:
            document = stored.document(found)
            content = "" if as_read else _content_digest(document)
            digest = as_read or document.digest_of_values()
            sources.removed[key_of(document.id)] = RemovedRow(
                name and key_of(name), digest, content
            )
    return sources


class RemovedRows:
    """Recognises them while `sync` reads. Each removal hides one row, also among equal ones."""

    def __init__(self, before: dict[str, RemovedRow]) -> None:
        self._unseen, self._seen = dict(before), dict[str, RemovedRow]()
        self._read_ids: set[str] = set()
        self._by_content: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
        for key, row in before.items():
            if row.content:
                self._by_content[row.file, row.content].append(key)

    def hides(self, document: Document) -> bool:
        """Whether this row was removed. Ask only if the index lacks it or has another form."""
        if not self._unseen:
            return False
        key, file = key_of(document.id), key_of(document.provenance.file)
        self._read_ids.add(key)
        content = _content_digest(document)
        # A row that has only its number for an id gets another when a row above it comes or goes.
        moved = (old for old in self._by_content.get((file, content), ()) if old in self._unseen)
        is_in_place = key in self._unseen and document.had_digest(self._unseen[key].digest)
        if (old_key := key if is_in_place else next(moved, None)) is None:
            return False
        del self._unseen[old_key]
        self._seen[key] = RemovedRow(file, document.digest_of_values(), content)
        return True

    def remaining(self, files_read: set[str]) -> dict[str, RemovedRow]:
        """Without the rows that have changed, or have gone from a file that was read whole."""
        return {
            key: row
            for key, row in self._unseen.items()
            if row.file not in files_read and key not in self._read_ids
        } | self._seen


def _content_digest(document: Document) -> str:
    has_no_id = not (document.origin and document.origin.id)
    is_numbered = has_no_id and _ENDS_IN_A_NUMBER.search(document.id)
    return document._replace(id="").digest_of_values() if is_numbered else ""

"""`add --quick` and `remove --quick`."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.progress import Progress
from cosieve_engine.storage.manifest import read_manifest
from cosieve_indexer.operations.change import refuse_matrix, whole_documents
from cosieve_indexer.operations.common import reading_options, refuse_empty_sources
from cosieve_indexer.operations.live import Edit, LiveWriter
from cosieve_indexer.operations.stored import StoredDocuments
from cosieve_indexer.options import LARGEST_QUICK_WRITE, AddOptions, WriteOptions
from cosieve_indexer.summary import Summary
from cosieve_sources.documents import Document
from cosieve_sources.journal import Journal, UsedIds
from cosieve_sources.reading import read


def add(
    sources: Any, path: Path, options: AddOptions, summary: Summary, progress: Progress
) -> None:
    settings, path = read_manifest(path).settings, path.absolute()
    refuse_matrix(path, settings, options)
    writer, reading = LiveWriter(path), Journal(summary, options.skip_bad)
    reading.used_ids = UsedIds(lambda: writer.stored().used_ids(), is_recording=True)
    every = read(sources, reading_options(settings, options), reading, path, progress)
    records = list(islice(every, LARGEST_QUICK_WRITE + 1))
    if len(records) > LARGEST_QUICK_WRITE:
        raise InvalidRequest(
            "quick", f"takes at most {LARGEST_QUICK_WRITE:,} documents; add so many without it"
        )
    reading.close()
    made = {r.id: asked for r in records if (asked := reading.used_ids.made.get(r.id))}

    def plan(stored: StoredDocuments, summary: Summary) -> Edit:
        # Another writer may have taken a made-up id while the sources were being read.
        journal, used = Journal(summary, options.skip_bad), UsedIds(stored.used_ids)
        numbered = (r._replace(id=used.again(*made[r.id])) if r.id in made else r for r in records)
        documents = _without_repeats(whole_documents(numbered, stored, options, journal), journal)
        refuse_empty_sources(bool(documents), summary)
        journal.close()
        return Edit(documents, [], is_relative=options.update or bool(made))

    writer.write(plan, summary)


def remove(
    ids: list[str], path: Path, options: WriteOptions, summary: Summary, progress: Progress
) -> None:
    def plan(stored: StoredDocuments, summary: Summary) -> Edit:
        stored.require(ids)
        return Edit([], ids)

    LiveWriter(path).write(plan, summary)


def _without_repeats(documents: Iterable[Document], journal: Journal) -> list[Document]:
    first: dict[str, Document] = {}
    for document in documents:
        if (earlier := first.setdefault(document.id, document)) is not document:
            journal.repeated_id(document.id, document.place, earlier.place)
    return list(first.values())

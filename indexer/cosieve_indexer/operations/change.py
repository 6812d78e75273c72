"""Add, remove and merge. Each writes a whole new generation, and folds the waiting changes in."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from cosieve_engine.errors import InputError
from cosieve_engine.progress import Progress
from cosieve_engine.storage.manifest import IndexSettings, read_manifest
from cosieve_indexer.operations.common import new_segments, reading_options
from cosieve_indexer.operations.replacing import whole_replacements
from cosieve_indexer.operations.rewriting import ids_in, rewriting
from cosieve_indexer.operations.stored import StoredDocuments
from cosieve_indexer.operations.updating import updated
from cosieve_indexer.options import AddOptions, MergeOptions, WriteOptions
from cosieve_indexer.summary import Summary
from cosieve_indexer.writing.locks import merging
from cosieve_indexer.writing.sweeping import check_swept
from cosieve_sources.documents import Document
from cosieve_sources.journal import Journal, UsedIds
from cosieve_sources.reading import read


def add(
    sources: Any, path: Path, options: AddOptions, summary: Summary, progress: Progress
) -> None:
    with rewriting(path, options, summary, progress) as rewrite:
        settings, stored, folder = rewrite.settings, rewrite.stored, rewrite.folder
        refuse_matrix(path, settings, options)
        journal = Journal(summary, options.skip_bad)
        journal.used_ids = UsedIds(stored.used_ids)
        records = read(sources, reading_options(settings, options), journal, folder.path, progress)
        documents = whole_documents(records, stored, options, journal)
        new = new_segments(documents, folder, settings, options, journal)
        ids = stored.document_ids(ids_in(new))
        summary.added, summary.replaced = len(ids), list(filter(stored.has, ids))
        if ids:
            rewrite.write(new)
        else:
            rewrite.skip()


def remove(
    ids: list[str], path: Path, options: WriteOptions, summary: Summary, progress: Progress
) -> None:
    with rewriting(path, options, summary, progress) as rewrite:
        rewrite.stored.require(ids)
        summary.removed = len(ids)
        if ids:
            rewrite.write([], ids)
        else:
            rewrite.skip()


def merge(_: None, path: Path, options: MergeOptions, summary: Summary, progress: Progress) -> None:
    read_manifest(path)
    if options.erase:
        options = options.model_copy(update={"grace": 0.0})
    with merging(path):
        with rewriting(path, options, summary, progress, is_merge=True) as rewrite:
            if rewrite.changes or options.erase:
                rewrite.write([], anew=options.erase)
            else:
                rewrite.skip()
        if options.erase:
            check_swept(path)


def whole_documents(
    records: Iterable[Document], stored: StoredDocuments, options: AddOptions, journal: Journal
) -> Iterator[Document]:
    """What was read, as it is to be stored in view of what the index holds."""
    records = _without_passages(records, stored, journal)
    if options.update:
        plain = options.model_copy(update={"update": False})
        reading = reading_options(stored.generation.manifest.settings, plain)
        records = updated(records, stored, reading, journal)
    elif not options.text_field:
        records = whole_replacements(records, stored, journal)
    return stored.with_provenance(records, options.update)


def _without_passages(
    records: Iterable[Document], stored: StoredDocuments, journal: Journal
) -> Iterator[Document]:
    """A new document with a passage's id would hide that passage."""
    for record in records:
        if reason := stored.objection_to(record.id):
            journal.bad(f"{record.place}: {reason}")
        else:
            yield record


def refuse_matrix(path: Path, settings: IndexSettings, options: AddOptions) -> None:
    if settings.weighting == "given" or options.format == "matrix":
        raise InputError(f"{path}: a ready matrix cannot be added, or added to; build it again")

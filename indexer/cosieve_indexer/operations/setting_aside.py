"""Put another index in the place of one, and save the documents that only the old one had.

A document that came from a build's sources can be had from there again. One that came through the
service or through `add` may exist nowhere else.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from itertools import chain, count, groupby
from pathlib import Path

import numpy as np

from cosieve_engine.errors import StorageError
from cosieve_engine.storage.changes import Change, ChangeLog, by_id
from cosieve_engine.storage.contents import all_ids
from cosieve_engine.storage.generation import Generation
from cosieve_engine.storage.manifest import Manifest, read_manifest
from cosieve_engine.storage.passages import parent_id, parents_among
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.syncing import sync_file, sync_folder
from cosieve_engine.weighting import GIVEN
from cosieve_indexer.operations.removals import recorded_sources
from cosieve_indexer.operations.stored import StoredDocuments, row_of
from cosieve_indexer.writing.files import Folder, writing
from cosieve_indexer.writing.handover import growth_of, retiring, with_new_log
from cosieve_indexer.writing.transaction import commit
from cosieve_sources.documents import Document, decode_origin
from cosieve_sources.passages import parent_of
from cosieve_sources.stamps import key_of

_MOST_NAMED = 10


def commit_in_place(
    folder: Folder, manifest: Manifest, changes: Sequence[Change] = ()
) -> list[str]:
    """`changes` wait beside the new generation. Returns warnings.

    No damage to the old index may stop this, since a new build is how one recovers from damage.
    """
    generation = Generation(folder.path, manifest)
    new = StoredDocuments(generation, by_id(changes).get)
    old_manifest, waiting, warnings = None, list[Change](), list[str]()
    with suppress(StorageError):
        old_manifest = read_manifest(folder.path)
    with ExitStack() as stack:
        if old_manifest and old_manifest.changes:
            try:
                log = stack.enter_context(closing(ChangeLog(folder.path, old_manifest.changes)))
                waiting = stack.enter_context(retiring(log, 0))
            except StorageError as error:
                warnings.append(f"dropped any changes that were waiting: {error}")
        # A backup that nobody has written to holds nothing that its original has not had.
        is_copy = manifest.copied_changes is not None
        if old_manifest and not (is_copy and old_manifest.copied_changes == len(waiting)):
            warnings += _set_aside(folder.path, old_manifest, by_id(waiting), new)
        if changes or (old_manifest and old_manifest.changes and manifest.version > 1):
            growth = growth_of(changes, StoredDocuments(generation).has_row)
            manifest = with_new_log(folder, manifest, changes, growth)
        commit(folder, manifest)
    return warnings


def _set_aside(
    folder: Path, manifest: Manifest, changes: dict[str, Change], new: StoredDocuments
) -> list[str]:
    def is_lost(document: Document) -> bool:
        found = new.find(document.id)
        return not found or new.document(found).line() != document.line()

    warnings, waiting = [], _documents_of(changes, manifest.settings.passage_size is not None)
    dropped = [id for id, last in waiting.items() if (is_lost(last) if last else new.has(id))]
    if dropped:
        warnings.append(
            f"dropped the changes to {_counted(dropped)} that were waiting for a merge: "
            + _named(dropped)
        )

    def merged() -> Iterator[Document]:
        try:
            old = Generation(folder, manifest)
            if back := _removed_and_back(old, new):
                warnings.append(f"{_counted(back)} that had been removed came back: {_named(back)}")
            yield from (d for d in _without_a_source(old) if d.id not in waiting)
        except Exception as error:  # Damage can show as any error.
            reason = error if isinstance(error, StorageError) else f"{folder} is damaged"
            warnings.append(f"could not look for documents that only the old index had: {reason}")

    recent = filter(None, map(waiting.get, dropped))
    lost = chain(filter(is_lost, merged()), recent)
    if first := next(lost, None):
        path, ids = _save(folder, chain([first], lost))
        warnings.append(
            f"the new index lacks, or has in another form, {_counted(ids)} that came through the "
            f"service or `add`: {_named(ids)}; saved in {path}, which `cosieve add` reads"
        )
    return warnings


def _documents_of(changes: dict[str, Change], has_passages: bool) -> dict[str, Document | None]:
    """None for a removed one. A write brings all of a document's passages, so no file is needed."""
    rows = {id: row_of(change) if change.line else None for id, change in changes.items()}
    if not has_passages:
        return rows
    parents: dict[str, Document | None] = dict.fromkeys(parents_among(rows))
    for id, passages in groupby(filter(None, rows.values()), lambda row: parent_id(row.id)):
        parents[id] = parent_of(list(passages))
    return parents


def _without_a_source(old: Generation) -> Iterator[Document]:
    stored = StoredDocuments(old)
    for shard in old.shards if old.scheme != GIVEN else ():
        kinds = (decode_origin(text)[1] for text in shard.origins.descriptions.texts())
        is_written = np.array([bool(p.as_read or not (p.file or p.built)) for p in kinds], np.bool_)
        for number in np.flatnonzero(is_written[shard.origins.numbers]).tolist():
            if stored.document_ids([shard.ids.strings.text(number)]):
                yield stored.document((shard, number))


def _removed_and_back(old: Generation, new: StoredDocuments) -> list[str]:
    sources = recorded_sources(old)
    if not (sources and sources.removed):
        return []
    ids = new.document_ids(all_ids(Snapshot(new.generation)))
    was_there = StoredDocuments(old).has
    return [id for id in ids if key_of(id) in sources.removed and new.has(id) and not was_there(id)]


def _save(folder: Path, documents: Iterable[Document]) -> tuple[Path, list[str]]:
    """Beside the folder if that may be written to and is on the same disk, or else inside it."""
    is_beside = os.access(folder.parent, os.W_OK) and not os.path.ismount(folder)
    where, prefix = (folder.parent, f"{folder.name[:200]}.") if is_beside else (folder, "")
    paths = (where / f"{prefix}set-aside-{number}.jsonl" for number in count(1))
    path, ids = next(path for path in paths if not os.path.lexists(path)), []
    with writing(where), path.open("xb") as file:
        try:
            for document in documents:
                file.write(document.line())
                ids.append(document.id)
            file.flush()
            sync_file(file.fileno())
        except BaseException:
            path.unlink()
            raise
    with suppress(OSError):
        sync_folder(where)
    return path, ids


def _counted(ids: Sequence[str]) -> str:
    return "1 document" if len(ids) == 1 else f"{len(ids):,} documents"


def _named(ids: list[str]) -> str:
    more = f" and {len(ids) - _MOST_NAMED:,} more" if len(ids) > _MOST_NAMED else ""
    return ", ".join(id[:200] for id in ids[:_MOST_NAMED]) + more

"""Write the next generation from the last one's stored counts, its waiting changes and new ones."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from cosieve_engine.analysis.analyzer import library_versions
from cosieve_engine.compiled.strings import concatenate, pack_names
from cosieve_engine.errors import StorageError
from cosieve_engine.info import describe
from cosieve_engine.progress import Progress
from cosieve_engine.storage.changes import Change, by_id
from cosieve_engine.storage.generation import Generation
from cosieve_engine.storage.head import Head
from cosieve_engine.storage.manifest import Manifest, read_manifest
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.weighting import GIVEN
from cosieve_indexer.calibration import with_budgets_of
from cosieve_indexer.operations.common import finished, summarise, summarise_waiting, write_sources
from cosieve_indexer.operations.removals import recorded_sources
from cosieve_indexer.operations.stored import StoredDocuments, row_of
from cosieve_indexer.options import WriteOptions
from cosieve_indexer.pipeline.ingest import ingest
from cosieve_indexer.pipeline.shards import drop, segments_of
from cosieve_indexer.segment import Segment
from cosieve_indexer.summary import Summary
from cosieve_indexer.writing.files import Folder
from cosieve_indexer.writing.generation import write_generation
from cosieve_indexer.writing.handover import growth_of, retiring, with_new_log
from cosieve_indexer.writing.transaction import commit, transaction
from cosieve_sources.stamps import Sources


def ids_in(segments: list[Segment]) -> list[str]:
    return concatenate([s.ids.take(np.flatnonzero(s.keep)) for s in segments]).texts()


class Rewrite:
    def __init__(
        self, folder: Folder, options: WriteOptions, summary: Summary, progress: Progress
    ) -> None:
        self.folder, self._options, self._summary, self._progress = (
            folder,
            options,
            summary,
            progress,
        )
        self._head = Head.open(folder.path)
        self.old, self.settings = self._head.generation, self._head.generation.manifest.settings
        try:
            self.changes = self._head.verified_changes()
        except BaseException:
            self.close()
            raise
        self.waiting = by_id(self.changes)
        self.stored = StoredDocuments(self.old, self.waiting.get, self.waiting.values)

    def skip(self, sources: Sources | None = None) -> None:
        """There are no documents to write. `sync` may still have a new record of the `sources`."""
        if sources:
            file = write_sources(self.folder, sources)
            commit(self.folder, self.old.manifest.model_copy(update={"sources": file}))
        summarise(describe(Snapshot(self.old)), self._summary)
        if self._head.log:
            summarise_waiting(self._head.log.backlog(), self._summary)

    def write(
        self,
        new: list[Segment],
        removed: Sequence[str] = (),
        anew: bool = False,
        sources: Sources | None = None,
    ) -> None:
        """With `anew`, all text is stored and analysed again, so no removed text is carried on."""
        old, settings, options = self.old, self.settings, self._options
        rows = ids_in(new)
        written = {*self.stored.document_ids(rows), *removed}
        touched = {*rows, *self.stored.row_ids(written)}
        kept, changes = segments_of(old), len(touched | self.waiting.keys())
        drop(old, kept, pack_names([*touched, *self.waiting]))
        if old.scheme != GIVEN and settings.analysis.versions != library_versions():
            # Terms from two stemmers must not meet in one index, or equal words would not match.
            analysis = settings.analysis.model_copy(update={"versions": library_versions()})
            settings, changes = (
                settings.model_copy(update={"analysis": analysis}),
                changes + old.size,
            )
            anew = True
        if anew and old.scheme != GIVEN:
            self._progress("Rewriting", 0, None)
            kept = ingest(self.stored.kept(kept), self.folder, settings, options)
        if recent := [c for c in self.waiting.values() if c.line and c.id not in touched]:
            kept += ingest(map(row_of, recent), self.folder, settings, options)
        number = old.manifest.generation + 1
        manifest = write_generation(
            self.folder, kept + new, settings, number, options, self._progress
        )
        manifest = with_budgets_of(old.manifest, manifest, changes)
        manifest = finished(self.folder, manifest, options, self._progress)
        removed = [*removed, *self.stored.removed_by(self.changes)]
        if removed and not sources:
            sources = recorded_sources(old, removed)
        file = write_sources(self.folder, sources) if sources else old.manifest.sources
        self._commit(manifest.model_copy(update={"sources": file}), written)

    def _commit(self, manifest: Manifest, written: set[str]) -> None:
        generation, summary = Generation(self.folder.path, manifest), self._summary
        summarise(describe(Snapshot(generation)), summary)
        summary.merged = len(self.changes)
        if not self._head.log:
            commit(self.folder, manifest)
            return
        with retiring(self._head.log, len(self.changes)) as late:
            new, last = StoredDocuments(generation), by_id(late)
            # A late change takes the place of a document, which may have more passages by now.
            overtaken = new.row_ids(self._overtaken(late, written))
            late = late + [Change(id) for id in overtaken if id not in last]
            growth = growth_of(late, new.has_row)
            commit(self.folder, with_new_log(self.folder, manifest, late, growth))
        summary.documents, summary.waiting_changes = summary.documents + growth, len(late)

    def _overtaken(self, late: list[Change], written: set[str]) -> set[str]:
        """A late change counts as made after this write, unless that would make its answer false:
        it built on the old document, or was told that its id was free."""
        found = set()
        for change in late:
            for id in written.intersection(self.stored.document_ids([change.id])):
                if change.is_relative or not self.stored.has(id):
                    raise StorageError(
                        f"a quick write changed the document {id[:200]!r} meanwhile; "
                        "nothing else was written, so try again"
                    )
                found.add(id)
        return found

    def close(self) -> None:
        if self._head.log:
            self._head.log.close()


@contextmanager
def rewriting(
    path: Path, options: WriteOptions, summary: Summary, progress: Progress, is_merge: bool = False
) -> Iterator[Rewrite]:
    read_manifest(path)  # Before the lock, which would leave a file in a folder that is not ours.
    with (
        transaction(path, options.grace, waits_for_merge=not is_merge) as folder,
        closing(Rewrite(folder, options, summary, progress)) as rewrite,
    ):
        yield rewrite

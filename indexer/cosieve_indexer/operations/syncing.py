"""`sync`: read the files of the build's sources that have changed, and make the index agree."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from cosieve_engine.errors import InputError
from cosieve_engine.info import describe
from cosieve_engine.live.following import open_newest
from cosieve_engine.progress import Progress
from cosieve_engine.storage.changes import Change, by_id
from cosieve_engine.storage.generation import Generation
from cosieve_indexer.operations.common import reading_options, summarise
from cosieve_indexer.operations.removals import RemovedRows, recorded_sources
from cosieve_indexer.operations.rewriting import rewriting
from cosieve_indexer.operations.stored import Found, StoredDocuments
from cosieve_indexer.options import BuildOptions, SyncOptions
from cosieve_indexer.pipeline.ingest import ingest
from cosieve_indexer.summary import SyncSummary
from cosieve_sources.documents import Document, Place, decode_origin
from cosieve_sources.files.paths import MissingSource, Walk, printable_path
from cosieve_sources.journal import Journal
from cosieve_sources.passages import as_rows
from cosieve_sources.reading import read_files
from cosieve_sources.stamps import SourceRecord, Sources, key_of


def sync(
    _: None, path: Path, options: SyncOptions, summary: SyncSummary, progress: Progress
) -> None:
    if options.dry_run:  # It takes no lock, and so also works on a read-only mount.
        head, snapshot = open_newest(path)
        changes = head.changes(0, snapshot.backlog.changes)
        for _document in _Comparison(head.generation, changes, options, summary).changed(progress):
            pass
        summarise(describe(snapshot), summary)
        return
    with rewriting(path, options, summary, progress) as rewrite:
        comparison = _Comparison(rewrite.old, rewrite.changes, options, summary)
        rows = as_rows(comparison.changed(progress), rewrite.settings.passage_size)
        new = ingest(rows, rewrite.folder, rewrite.settings, options)
        if new or summary.gone:
            rewrite.write(new, summary.gone, sources=comparison.now)
        else:
            rewrite.skip(comparison.now if comparison.now != comparison.before else None)


class _Comparison:
    def __init__(
        self,
        generation: Generation,
        changes: list[Change],
        options: SyncOptions,
        summary: SyncSummary,
    ) -> None:
        self._generation, self._options, self._summary = generation, options, summary
        waiting = by_id(changes)
        self._stored = StoredDocuments(generation, waiting.get)
        self.before = _recorded(generation, self._stored.removed_by(changes))
        self.now = Sources(self.before.options, [])
        self._removed = RemovedRows(self.before.removed)
        given = self.before.options | ({"skip_bad": True} if options.skip_bad else {})
        self._reading = reading_options(generation.manifest.settings, BuildOptions(**given))
        self._journal = Journal(summary, self._reading.skip_bad)
        self._journal.sources = self.now
        self._ids_by_file = _ids_by_file(self._stored, waiting)
        self._places: dict[str, Place] = {}
        self._hidden: set[str] = set()
        """The ids of the rows that stay removed."""
        self._unchanged: set[str] = set()

    def changed(self, progress: Progress) -> Iterator[Document]:
        """The documents to add or replace. At its end, the summary also has those that are gone."""
        summary, exclude = self._summary, self._reading.exclude
        walk = Walk(self._generation.folder, self._journal, exclude)
        sources = [self._listed(walk, record) for record in self.before.records]
        may_go: set[str] = set()
        for before, (files, is_whole), now in zip(
            self.before.records, sources, self.now.records, strict=True
        ):
            filled, base = set(), Path(before.base)
            for document in read_files(files, self._reading, self._journal, progress, base):
                filled.add(key_of(document.provenance.file))
                if self._differs(document):
                    yield document
            self._check_filled(before, now, filled)
            # A file that could not be read to its end may still have the rest of its documents.
            may_go |= {key for key in before.stamps if is_whole and key not in now.stamps}
            may_go |= {key_of(printable_path(p)) for p, _ in files} - self.now.broken
            if not is_whole:
                now.stamps.update(dict.fromkeys(before.stamps.keys() - now.stamps.keys()))
        may_go -= self._unchanged | self.now.broken
        ids = (id for key, in_file in self._ids_by_file.items() if key in may_go for id in in_file)
        summary.gone = [id for id in ids if id not in self._places or id in self._hidden]
        self.now.removed = self._removed.remaining(may_go)
        summary.added, summary.removed = len(summary.new) + len(summary.replaced), len(summary.gone)
        summary.sources, summary.unchanged_files = len(sources), len(self._unchanged)
        self._journal.close()

    def _listed(self, walk: Walk, before: SourceRecord) -> tuple[list[tuple[Path, bool]], bool]:
        """The files to read, and whether all of the source could be looked at."""
        problems, base = len(self._summary.bad), Path(before.base)
        try:
            files = walk.files(Path(before.given), base)
        except MissingSource as error:
            self._stop_if_it_had_documents(before, str(error))
            self.now.records.append(before._replace(stamps={}, mounts=[]))
            files = []
        now = self.now.records[-1]
        for mount in before.mounts if now.stamps else ():
            if not any(Path(mount) in path.parents for path, _ in files):
                self._stop_if_it_had_documents(before, f"{base / mount} is empty or gone")
        self._unchanged |= {
            k for k, stamp in now.stamps.items() if stamp and stamp == before.stamps.get(k)
        }
        to_read = [file for file in files if key_of(printable_path(file[0])) not in self._unchanged]
        return to_read, len(self._summary.bad) == problems

    def _check_filled(self, before: SourceRecord, now: SourceRecord, filled: set[str]) -> None:
        filled = filled | (self._unchanged & now.stamps.keys() & self._ids_by_file.keys())
        shown = Path(before.base, before.given)
        if not filled:
            self._stop_if_it_had_documents(before, f"{shown} holds no documents any more")
        for key in now.stamps.keys() - filled - self.now.broken:
            if len(ids := self._ids_by_file.get(key, [])) > 1:  # An export that is being written.
                found = self._stored.find(ids[0])
                name = self._stored.provenance(found).file if found else shown
                self._stop_if_it_had_documents(before, f"{name} holds no documents any more")

    def _stop_if_it_had_documents(self, record: SourceRecord, problem: str) -> None:
        if not self._options.allow_missing and record.stamps.keys() & self._ids_by_file.keys():
            raise InputError(
                f"{problem}; nothing was changed, and --allow-missing removes its documents"
            )

    def _differs(self, document: Document) -> bool:
        id, found = document.id, self._stored.find(document.id)
        earlier = self._stored.provenance(found) if found else None
        if id in self._places or (earlier and key_of(earlier.file) in self._unchanged):
            place = self._places.get(id) or (earlier.file if earlier else "")
            self._journal.repeated_id(id, document.place, place, document.provenance.file)
            return False
        self._places[id] = document.place
        is_same = found is not None and self._is_as_read(document, found)
        if not is_same and self._removed.hides(document):
            self._hidden.add(id)
            return False
        if not (found and earlier):
            self._summary.new.append(id)
            return True
        if not (is_same or earlier.file or earlier.as_read):
            message = "a row took the place of a document with its id that came by another way"
            self._journal.warn(document.place, message)
        # One that is the same but has moved to another file must be stored with that file's name.
        if is_same and (
            earlier.file == document.provenance.file or (earlier.as_read and not earlier.file)
        ):
            return False
        self._summary.replaced.append(id)
        return True

    def _is_as_read(self, row: Document, found: Found) -> bool:
        """Whether the row is the one that the stored document came from."""
        if digest := self._stored.provenance(found).as_read:
            return row.had_digest(digest)
        stored = self._stored.document(found)
        return row.line() == stored.line() and row.outline == stored.outline


def _recorded(generation: Generation, removed: list[str]) -> Sources:
    sources = recorded_sources(generation, removed)
    if sources is None:
        raise InputError(
            f"{generation.folder} has no record of its sources: it was built empty, from a pipe, "
            "from Python's objects, from a matrix or by an earlier release; "
            "`cosieve index` makes one"
        )
    return sources


def _ids_by_file(stored: StoredDocuments, waiting: dict[str, Change]) -> dict[str, list[str]]:
    by_description = defaultdict(list)
    for shard in stored.generation.shards:
        descriptions = shard.origins.descriptions.texts()
        for id, number in zip(
            shard.ids.strings.texts(), shard.origins.numbers.tolist(), strict=True
        ):
            if id not in waiting:
                by_description[descriptions[number]].append(id)
    for change in waiting.values():
        by_description[change.origin].append(change.id)
    by_file: dict[str, list[str]] = defaultdict(list)
    for description, ids in by_description.items():
        if name := decode_origin(description)[1].file:
            by_file[key_of(name)] += stored.document_ids(ids)
    return dict(by_file)

"""What a build and a change have in common."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import Mask
from cosieve_engine.compiled.strings import Strings, concatenate, unique
from cosieve_engine.errors import InputError
from cosieve_engine.info import IndexInfo, describe
from cosieve_engine.memory import release_free_memory
from cosieve_engine.progress import Progress
from cosieve_engine.storage.changes import Backlog
from cosieve_engine.storage.manifest import IndexSettings, Manifest, StoredFile
from cosieve_engine.storage.passages import FIRST, parent_id
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_indexer.calibration import calibrated
from cosieve_indexer.language import LanguageCheck
from cosieve_indexer.operations.setting_aside import commit_in_place
from cosieve_indexer.options import AddOptions, BuildOptions, WriteOptions
from cosieve_indexer.pipeline.ingest import ingest
from cosieve_indexer.segment import Segment
from cosieve_indexer.signals import with_signals
from cosieve_indexer.summary import Summary
from cosieve_indexer.writing.files import Folder
from cosieve_sources.documents import Document, Place, decode_origin
from cosieve_sources.journal import Journal, Report
from cosieve_sources.options import ReadOptions, RememberingOptions, SourceOptions
from cosieve_sources.passages import as_rows
from cosieve_sources.records.assembly import Records
from cosieve_sources.stamps import Sources


def reading_options(settings: IndexSettings, options: AddOptions | BuildOptions) -> ReadOptions:
    write = "build" if isinstance(options, BuildOptions) else "update" if options.update else "add"
    return RememberingOptions.model_validate(
        options.model_dump(include=set(SourceOptions.model_fields))
        | {"language": settings.analysis.language, "remembered": settings.columns, "write": write}
        | {"preset": settings.preset, "passages": settings.passage_size is not None}
    )


def options_for_records(settings: IndexSettings) -> ReadOptions:
    """For single records. The index's columns count as for `add`, but the id is always `id`."""
    columns = {role: names for role, names in settings.columns.items() if role != "id_field"}
    return reading_options(settings.model_copy(update={"columns": columns}), AddOptions())


class SingleRecords:
    """Reads the records of requests, in which no column is ever guessed to be the text."""

    def __init__(self, options: ReadOptions) -> None:
        self._records = Records(lambda number: "", options, Journal())
        self._records.continue_after(1)

    def document(self, record: dict[str, Any]) -> Document:
        """A ValueError has the reason alone, without a place or advice on flags."""
        try:
            [document] = self._records.object(record, Place())
        except InputError as error:
            raise ValueError(str(error).removeprefix(": ").partition("; choose")[0]) from None
        return document


def new_segments(
    documents: Iterable[Document],
    folder: Folder,
    settings: IndexSettings,
    options: WriteOptions,
    journal: Journal,
) -> list[Segment]:
    check = LanguageCheck(settings.analysis.language)
    rows = as_rows(check.watching(documents), settings.passage_size)
    segments = ingest(rows, folder, settings, options)
    release_free_memory()
    refuse_empty_sources(bool(segments), journal.summary)
    report_repeated_ids(segments, settings, journal)
    journal.close()
    journal.summary.warnings += check.warnings()
    return segments


def finished(
    folder: Folder, manifest: Manifest, options: WriteOptions, progress: Progress
) -> Manifest:
    """Add the sieve's budgets to the manifest, and what the second stage needs."""
    release_free_memory()  # Calibration maps much of the new index.
    manifest = calibrated(Snapshot.of(folder.path, manifest), options, progress)
    if manifest.settings.blend:
        manifest = with_signals(folder, Snapshot.of(folder.path, manifest), options, progress)
    return manifest


def no_sources_yet(options: SourceOptions) -> Sources:
    given = options.model_dump(include=set(SourceOptions.model_fields), exclude_defaults=True)
    return Sources(given, [])


def write_sources(folder: Folder, sources: Sources | None) -> StoredFile | None:
    if not (sources and sources.records):
        return None
    file = folder.create("sources")
    file.array("json", np.frombuffer(sources.encode(), np.uint8))
    return file.finish()


def commit_build(
    folder: Folder, manifest: Manifest, sources: Sources | None, summary: Summary
) -> None:
    manifest = manifest.model_copy(update={"sources": write_sources(folder, sources)})
    info = describe(Snapshot.of(folder.path, manifest))
    summary.warnings += commit_in_place(folder, manifest)
    summarise(info, summary)


def summarise_waiting(backlog: Backlog, summary: Summary) -> None:
    """Add the waiting changes to a summary of their generation."""
    summary.documents += backlog.growth
    summary.bytes += backlog.bytes
    summary.waiting_changes = backlog.changes


def summarise(info: IndexInfo, summary: Summary) -> None:
    summary.documents, summary.terms, summary.entries = info.documents, info.terms, info.entries
    summary.bytes, summary.generation = info.bytes["total"], info.generation
    summary.passage_size = info.passage_size
    if info.documents and not info.terms:
        summary.warnings.append("no term is left to search by; check the text and the options")


def refuse_empty_sources(has_documents: bool, summary: Report) -> None:
    if not has_documents and (summary.sources or summary.bad):
        skipped = "".join(f"; skipped {n:,}: {why}" for why, n in summary.skipped.items())
        first = f" ({summary.bad[0]})" if summary.bad else ""
        raise InputError(f"the sources hold no documents{skipped}{first}; nothing was written")


def documents_in(segments: list[Segment], settings: IndexSettings) -> int:
    """A document that was cut into passages counts once."""
    return sum(int((s.keep & _are_openings(s.ids, settings)).sum()) for s in segments)


def _are_openings(ids: Strings, settings: IndexSettings) -> Mask:
    """Whether each row is the first of its document."""
    are_first = np.ones(ids.size, np.bool_)
    for back, byte in enumerate(FIRST.encode()[::-1] if settings.passage_size else b"", 1):
        are_first &= ids.data[ids.starts[1:] - back] == byte
    return are_first


def report_repeated_ids(segments: list[Segment], settings: IndexSettings, journal: Journal) -> None:
    """Where the journal lets the build go on, the first document with an id is the one kept."""
    ids = concatenate([segment.ids for segment in segments])
    distinct, numbers = unique(ids)
    if distinct.size == ids.size:
        return
    firsts = np.unique(numbers, return_index=True)[1][numbers]
    opens = _are_openings(ids, settings)
    stays = (firsts == np.arange(ids.size))[opens][np.cumsum(opens) - 1]
    places = concatenate([segment.places for segment in segments])
    start = 0
    for segment in segments:
        own, origins = slice(start, start + len(segment.keep)), segment.origins
        segment.keep = stays[own]
        for row in np.flatnonzero(opens[own] & ~stays[own]).tolist():
            file = decode_origin(origins.descriptions.text(origins.numbers[row]))[1].file
            id, earlier = segment.ids.text(row), places.text(firsts[start + row])
            id = parent_id(id) if settings.passage_size else id
            journal.repeated_id(id, segment.places.text(row), earlier, file)
        start = own.stop

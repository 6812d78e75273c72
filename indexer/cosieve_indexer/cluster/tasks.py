"""The steps of a build as tasks. They pass their data through scratch files in the index's folder,
and return only descriptions of files. Any of them can be run again after its worker has died."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.analyzer import library_versions
from cosieve_engine.cluster.worker import worker_name
from cosieve_engine.errors import StorageError
from cosieve_engine.progress import no_progress
from cosieve_engine.storage.manifest import IndexSettings, Manifest, ShardEntry, StoredFile
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_indexer import calibration, signals
from cosieve_indexer.language import LanguageCheck
from cosieve_indexer.operations.common import documents_in, no_sources_yet, report_repeated_ids
from cosieve_indexer.options import BuildOptions
from cosieve_indexer.pipeline.ingest import ingest
from cosieve_indexer.pipeline.segment_writer import open_segment
from cosieve_indexer.segment import Part, Segment
from cosieve_indexer.signals.embeddings import Embedder
from cosieve_indexer.summary import Summary
from cosieve_indexer.writing import generation, vocabulary
from cosieve_indexer.writing.files import Folder
from cosieve_indexer.writing.vocabulary import MergedVocabulary, Weights
from cosieve_sources.files.pieces import Span, read_piece
from cosieve_sources.journal import Journal
from cosieve_sources.passages import as_rows

StoredSegment = tuple[StoredFile, list[StoredFile]]
"""A scratch file, and the files of its text."""


class Job(NamedTuple):
    """`base` is the client's working folder."""

    folder: Path
    base: Path
    settings: IndexSettings
    options: BuildOptions

    @contextmanager
    def writing(self) -> Iterator[Folder]:
        with closing(Folder(self.folder)) as folder:
            yield folder


class Layout(NamedTuple):
    """`file` has the merged vocabulary, and each segment's new term numbers and kept documents."""

    file: StoredFile
    segments: list[StoredSegment]
    scheme: int
    mean_length: float
    count_bits: int
    terms: int
    texts: list[StoredFile]
    shards: list[list[tuple[int, int, int]]]
    """For each of a shard's parts: its segment's number, its start and its stop."""

    def weights(self, folder: Folder) -> Weights:
        factors = np.array(folder.open(self.file).array("factors", np.float64))
        return Weights(self.scheme, factors, self.mean_length, self.count_bits)

    def part(self, folder: Folder, number: int, start: int = 0, stop: int = 0) -> Part:
        file, segment = folder.open(self.file), _open(folder, self.segments[number])
        segment.keep = file.array(f"keep {number}", np.bool_)
        return Part(segment, start, stop, file.array(f"numbers {number}", np.uint32))


def check_visible(paths: list[Path]) -> None:
    for path in paths:
        if not path.exists():
            shown = path.parent if path.suffix == ".cosieve" else path
            raise StorageError(
                f"{worker_name()} cannot see {shown}; all must share it, under the same path"
            )


def ingest_piece(job: Job, piece: list[Span]) -> tuple[list[StoredSegment], Summary]:
    analysis, summary = job.settings.analysis, Summary()
    journal = Journal(summary, job.options.skip_bad)
    check, journal.sources = LanguageCheck(analysis.language), no_sources_yet(job.options)
    if analysis.versions != library_versions():
        raise StorageError(
            f"{worker_name()} analyses text with {library_versions()}, but the client with "
            f"{analysis.versions}; install the same versions on all"
        )
    with job.writing() as folder:
        documents = check.watching(read_piece(job.base, piece, job.options, journal))
        segments = ingest(
            as_rows(documents, job.settings.passage_size), folder, job.settings, job.options
        )
    journal.close()
    summary.warnings += check.warnings()
    return [(segment.file.entry, segment.texts) for segment in segments], summary


def merge(job: Job, stored: list[StoredSegment]) -> tuple[Layout, Summary]:
    summary = Summary()
    journal = Journal(summary, job.options.skip_bad)
    with job.writing() as folder:
        segments = [_open(folder, segment) for segment in stored]
        report_repeated_ids(segments, job.settings, journal)
        summary.added = documents_in(segments, job.settings)
        merged, file = vocabulary.merge_vocabularies(segments, job.settings), folder.scratch()
        file.strings("terms", merged.terms)
        file.array("factors", merged.weights.term_factors)
        for number, segment in enumerate(segments):
            file.array(f"numbers {number}", merged.numbers[number])
            file.array(f"keep {number}", segment.keep)
        entry = file.finish()
    numbers = {id(segment): number for number, segment in enumerate(segments)}
    shard_parts = generation.split_into_shards(segments, merged.numbers, job.settings.shards)
    shards = [[(numbers[id(p.segment)], p.start, p.stop) for p in parts] for parts in shard_parts]
    scheme, factors, mean_length, count_bits = merged.weights
    texts = generation.live_texts(segments)
    return Layout(
        entry, stored, scheme, mean_length, count_bits, len(factors), texts, shards
    ), summary


def write_shard(job: Job, layout: Layout, number: int) -> tuple[ShardEntry, StoredFile]:
    """Also returns a file with the shard's part of each squared column norm."""
    text_numbers = {text.name: position for position, text in enumerate(layout.texts)}
    with job.writing() as folder:
        parts = [layout.part(folder, *part) for part in layout.shards[number]]
        shard, square_sums = generation.write_shard(
            folder, parts, layout.weights(folder), text_numbers, job.options
        )
        file = folder.scratch()
        file.array("square_sums", square_sums)
        return shard, file.finish()


def write_lookups(job: Job, layout: Layout) -> StoredFile:
    with job.writing() as folder:
        parts = [layout.part(folder, number) for number in range(len(layout.segments))]
        terms, numbers = folder.open(layout.file).strings("terms"), [p.term_numbers for p in parts]
        merged, file = (
            MergedVocabulary(terms, layout.weights(folder), numbers),
            folder.scratch(),
        )
        vocabulary.write_lookups(file, merged, [part.segment for part in parts], job.settings)
        return file.finish()


def finish_vocabulary(job: Job, lookups: StoredFile, square_sums: list[StoredFile]) -> StoredFile:
    with job.writing() as folder:
        source, file = folder.open(lookups), folder.create("vocabulary")
        for name, (dtype, _, _) in lookups.arrays.items():
            file.array(name, source.array(name, dtype))
        total = sum(folder.open(entry).array("square_sums", np.float64) for entry in square_sums)
        file.array("column_norms", np.sqrt(total))
        return file.finish()


def fit_topics(job: Job, manifest: Manifest) -> StoredFile:
    with job.writing() as folder:
        return signals.write_corpus_signals(folder, Snapshot.of(job.folder, manifest))


def write_signals(job: Job, manifest: Manifest, corpus: StoredFile, number: int) -> StoredFile:
    with job.writing() as folder:
        snapshot = Snapshot.of(job.folder, manifest)
        embedder = Embedder(snapshot, job.options, no_progress)
        return signals.write_shard_signals(folder, snapshot, number, corpus, embedder, job.options)


def calibrate(job: Job, manifest: Manifest, number: int, length: int) -> calibration.ClassPlans:
    return calibration.calibrate_class(
        Snapshot.of(job.folder, manifest), number, job.options, length
    )


def _open(folder: Folder, segment: StoredSegment) -> Segment:
    return open_segment(folder.open(segment[0]), segment[1])

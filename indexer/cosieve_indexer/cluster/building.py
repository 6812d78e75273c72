"""Direct a build. This process holds the lock and commits, and sees no text and no entries."""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from cosieve_engine.cluster.connection import Cluster, connect
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.progress import Progress
from cosieve_engine.storage.manifest import Manifest
from cosieve_indexer.calibration import LENGTH_CLASSES, budgets_of
from cosieve_indexer.cluster import tasks
from cosieve_indexer.operations.common import commit_build, no_sources_yet, refuse_empty_sources
from cosieve_indexer.operations.rebuild import text_settings, warn_if_tuned
from cosieve_indexer.options import BuildOptions
from cosieve_indexer.signals import with_signal_files
from cosieve_indexer.summary import Summary
from cosieve_indexer.writing.transaction import check_replaceable, last_generation, transaction
from cosieve_sources.files import pieces
from cosieve_sources.files.paths import STANDARD_INPUT, Walk
from cosieve_sources.journal import Journal

Run = Callable[[str, Iterable[Callable[[], Any]]], list[Any]]


def build_on_cluster(
    sources: Any, path: Path, options: BuildOptions, summary: Summary, progress: Progress
) -> None:
    check_replaceable(path)
    settings = text_settings(options)
    journal = Journal(summary, options.skip_bad)
    recorded = journal.sources = no_sources_yet(options)
    files = _files(sources, path, options, journal)
    cluster: Cluster = connect(options.cluster or "local")
    # A worker's threads are Dask's to fill, each with a task of its own.
    one_thread = options.model_copy(update={"threads": options.threads or 1})
    job = tasks.Job(path.absolute(), Path.cwd(), settings, one_thread)

    def run(stage: str, calls: Iterable[Callable[[], Any]]) -> list[Any]:
        return cluster.run_all(calls, partial(progress, stage))

    with transaction(path, options.grace) as folder:
        # A new name, so that an older folder at the same path is not taken for this one.
        token = job.folder / folder.scratch().finish().name
        some_files = [job.base / file for file, _ in files[:: len(files) // 100 + 1]]
        cluster.on_each_worker(partial(tasks.check_visible, [token, *some_files]))
        segments = _ingest(run, job, files, summary)
        manifest = _write(run, job, segments, last_generation(folder.path) + 1, summary)
        warn_if_tuned(folder.path, summary)
        for record in recorded.records if summary.bad else ():  # Which files broke is not known.
            record.stamps.update(dict.fromkeys(record.stamps))
        commit_build(folder, manifest, recorded, summary)


def _files(
    sources: Any, index: Path, options: BuildOptions, journal: Journal
) -> list[tuple[Path, bool]]:
    is_one = isinstance(sources, str | os.PathLike)
    paths = (
        [Path(sources)] if is_one else list(sources) if isinstance(sources, Iterable) else [None]
    )
    if options.format == "matrix" or not all(
        isinstance(p, Path) and p != STANDARD_INPUT for p in paths
    ):
        raise InvalidRequest("cluster", "builds from files of documents that the workers can read")
    walk, journal.summary.sources = Walk(index, journal, options.exclude), len(paths)
    return [file for path in filter(None, paths) for file in walk.files(path)]


def _ingest(
    run: Run, job: tasks.Job, files: list[tuple[Path, bool]], summary: Summary
) -> list[tasks.StoredSegment]:
    [divided] = run(
        "Dividing", [partial(pieces.divide, job.base, files, job.settings.shards, job.options)]
    )
    cut = [span for piece in divided for span in piece if span.stop is not None]
    counts = run("Dividing", (partial(pieces.count_lines, job.base, span) for span in cut))
    numbered = pieces.numbered(divided, dict(zip(cut, counts, strict=True)))
    segments = []
    for stored, piece_summary in run(
        "Reading", (partial(tasks.ingest_piece, job, piece) for piece in numbered)
    ):
        segments += stored
        _absorb(summary, piece_summary)
    refuse_empty_sources(bool(segments), summary)
    return segments


def _write(
    run: Run, job: tasks.Job, segments: list[tasks.StoredSegment], generation: int, summary: Summary
) -> Manifest:
    [(layout, merged)] = run("Merging", [partial(tasks.merge, job, segments)])
    _absorb(summary, merged)
    numbers = range(len(layout.shards))
    calls = [partial(tasks.write_shard, job, layout, number) for number in numbers]
    *written, lookups = run("Writing", [*calls, partial(tasks.write_lookups, job, layout)])
    shards, square_sums = map(list, zip(*written, strict=True))
    [vocabulary] = run("Writing", [partial(tasks.finish_vocabulary, job, lookups, square_sums)])
    manifest = Manifest(
        generation=generation,
        settings=job.settings,
        terms=layout.terms,
        vocabulary=vocabulary,
        shards=shards,
        texts=layout.texts,
    )
    trials = product(LENGTH_CLASSES, numbers)
    plans = run("Calibrating", (partial(tasks.calibrate, job, manifest, n, c) for c, n in trials))
    budgets = [budgets_of(plans[number :: len(numbers)]) for number in numbers]
    shards = [
        s.model_copy(update={"budgets": b}) for s, b in zip(manifest.shards, budgets, strict=True)
    ]
    manifest = manifest.model_copy(update={"shards": shards})
    if not job.settings.blend:
        return manifest
    [corpus] = run("Ranking", [partial(tasks.fit_topics, job, manifest)])
    files = run(
        "Ranking", (partial(tasks.write_signals, job, manifest, corpus, n) for n in numbers)
    )
    return with_signal_files(manifest, corpus, files)


def _absorb(summary: Summary, part: Summary) -> None:
    summary.files, summary.added = summary.files + part.files, summary.added + part.added
    summary.bad += part.bad
    summary.skipped = dict(Counter(summary.skipped) + Counter(part.skipped))
    summary.columns = list(dict.fromkeys(summary.columns + part.columns))
    summary.warnings = list(dict.fromkeys(summary.warnings + part.warnings))

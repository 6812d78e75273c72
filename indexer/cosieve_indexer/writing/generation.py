"""Write a whole generation from segments: every file but the stored text, and its manifest."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

from cosieve_engine.compiled.jit import F64, U32
from cosieve_engine.progress import Progress
from cosieve_engine.storage.manifest import IndexSettings, Manifest, ShardEntry, StoredFile
from cosieve_engine.storage.rows import open_rows
from cosieve_engine.storage.texts import FILE
from cosieve_indexer.options import WriteOptions
from cosieve_indexer.segment import Part, Segment
from cosieve_indexer.writing.columns import LARGEST_SHARD, weight_bits, write_columns
from cosieve_indexer.writing.compaction import compact
from cosieve_indexer.writing.documents import write_documents
from cosieve_indexer.writing.files import Folder
from cosieve_indexer.writing.row_runs import write_runs
from cosieve_indexer.writing.rows import write_rows
from cosieve_indexer.writing.vocabulary import Weights, merge_vocabularies, write_lookups

Result = TypeVar("Result")


def write_generation(
    folder: Folder,
    segments: list[Segment],
    settings: IndexSettings,
    generation: int,
    options: WriteOptions,
    progress: Progress,
) -> Manifest:
    progress("Writing", 0, None)
    vocabulary = merge_vocabularies(segments, settings)
    compact(folder, segments)
    texts = live_texts(segments)
    text_numbers = {text.name: number for number, text in enumerate(texts)}
    square_sums = np.zeros(len(vocabulary.weights.term_factors))
    layout = split_into_shards(segments, vocabulary.numbers, settings.shards)
    shards, file = [], folder.create("vocabulary")
    with aside(options, write_lookups, file, vocabulary, segments, settings):
        for parts in layout:
            shard, shard_sums = write_shard(
                folder, parts, vocabulary.weights, text_numbers, options
            )
            shards.append(shard)
            square_sums += shard_sums
            progress("Writing", len(shards), len(layout))
    file.array("column_norms", np.sqrt(square_sums))
    return Manifest(
        generation=generation,
        settings=settings,
        terms=len(square_sums),
        vocabulary=file.finish(),
        shards=shards,
        texts=texts,
    )


def split_into_shards(
    segments: list[Segment], term_numbers: list[U32], wanted: int
) -> list[list[Part]]:
    """Runs of documents of equal length, in order."""
    total = sum(int(segment.keep.sum()) for segment in segments)
    count = max(min(wanted, total), -(-total // LARGEST_SHARD), 1)
    borders = np.arange(count + 1) * total // count
    shards: list[list[Part]] = [[] for _ in range(count)]
    before = 0
    for segment, numbers in zip(segments, term_numbers, strict=True):
        kept = np.flatnonzero(segment.keep)
        segment_borders = (borders - before).clip(0, len(kept))
        for parts, start, stop in zip(shards, segment_borders, segment_borders[1:], strict=False):
            if start < stop:
                parts.append(Part(segment, int(kept[start]), int(kept[stop - 1]) + 1, numbers))
        before += len(kept)
    return shards


def write_shard(
    folder: Folder,
    parts: list[Part],
    weights: Weights,
    text_numbers: dict[str, int],
    options: WriteOptions,
) -> tuple[ShardEntry, F64]:
    """Also returns the shard's part of each squared column norm."""
    size = sum(len(part.documents) for part in parts)
    with aside(
        options, write_documents, folder.create("documents"), parts, text_numbers
    ) as documents:
        batches = (
            batch for p in parts for batch in p.segment.renumbered(p.term_numbers, p.start, p.stop)
        )
        rows_file, totals, has_negative = write_rows(
            folder.scratch(), batches, weights, options.workers
        )
    source = folder.open(rows_file)
    rows = open_rows(source, size, weights.count_bits, weights.scheme)
    with aside(options, write_runs, folder.create("rows"), source, rows) as stored_rows:
        columns = write_columns(
            folder.create("columns"), source, rows, weights.term_factors, totals, options
        )
    with suppress(OSError):  # Windows cannot remove it while it is mapped, and it is swept later.
        source.path.unlink()
    entry = ShardEntry(
        size=size,
        count_bits=weights.count_bits,
        weight_bits=weight_bits(size),
        has_negative_weights=has_negative,
        rows=stored_rows.result(),
        documents=documents.result(),
        columns=columns,
    )
    return entry, totals.square_sums


@contextmanager
def aside(
    options: WriteOptions, work: Callable[..., Result], *arguments: Any
) -> Iterator[Future[Result]]:
    """Do some work on another thread while the block runs, if more than one is allowed."""
    with ThreadPoolExecutor(1, "cosieve-aside") as pool:
        future = pool.submit(work, *arguments)
        if options.workers == 1:
            future.result()
        yield future
        future.result()


def live_texts(segments: list[Segment]) -> list[StoredFile]:
    live = {}
    for segment in segments:
        for number in np.unique(segment.locations[segment.keep, FILE]):
            live[segment.texts[number].name] = segment.texts[number]
    return list(live.values())

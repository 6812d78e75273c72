"""From documents straight to their weighed rows, for a job that needs no index.

The rows are what a build with the same settings would store. They go to scratch files, so that
their size is not bounded by memory.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.strings import Strings
from cosieve_engine.memory import release_free_memory
from cosieve_engine.options import ResourceOptions
from cosieve_engine.storage.manifest import IndexSettings, StoredFile
from cosieve_indexer.pipeline.count_writer import CountWriter, open_counts
from cosieve_indexer.pipeline.ingest import searched_texts
from cosieve_indexer.writing.files import Folder
from cosieve_indexer.writing.rows import write_rows
from cosieve_indexer.writing.vocabulary import Weights, merge_vocabularies
from cosieve_sources.documents import Document

_BATCH_CHARACTERS = 2 << 20
_BATCHES_AHEAD = 5

OnWordless = Callable[[int, Document], None]


class WeighedRows(NamedTuple):
    rows: StoredFile
    size: int
    terms: Strings
    weights: Weights


def count_and_weigh(
    documents: Iterable[Document],
    folder: Folder,
    settings: IndexSettings,
    options: ResourceOptions,
    on_wordless: OnWordless,
) -> WeighedRows:
    """`on_wordless` gets each document that has no term, with its number."""
    counter = _Counter(folder, settings, options.working_memory // 3, on_wordless)
    pending: deque[Future[None]] = deque()
    with ThreadPoolExecutor(1, "cosieve-count") as thread:
        for batch in _batches(documents):
            texts = searched_texts(batch, counter.analyzer, counter.is_titled)
            pending.append(thread.submit(counter.add, batch, texts))
            if len(pending) > (_BATCHES_AHEAD if options.workers > 1 else 0):
                pending.popleft().result()
        for future in pending:
            future.result()
    counter.flush()
    release_free_memory()
    parts = [open_counts(folder.open(file)) for file in counter.finished]
    vocabulary = merge_vocabularies(parts, settings)
    batches = (
        batch
        for part, numbers in zip(parts, vocabulary.numbers, strict=True)
        for batch in part.renumbered(numbers, 0, len(part.keep))
    )
    rows = write_rows(folder.scratch(), batches, vocabulary.weights, options.workers)[0]
    searchable = vocabulary.terms.between(0, len(vocabulary.weights.term_factors))
    return WeighedRows(rows, counter.size, searchable, vocabulary.weights)


class _Counter:
    """Starts a new file whenever its tables have outgrown their share of the memory."""

    def __init__(
        self, folder: Folder, settings: IndexSettings, memory: int, on_wordless: OnWordless
    ) -> None:
        self.analyzer, self.is_titled = settings.analysis.analyzer(), settings.weighting == "titled"
        self._folder, self._memory, self._on_wordless = folder, memory, on_wordless
        self._writer: CountWriter | None = None
        self.finished: list[StoredFile] = []
        self.size = 0

    def add(self, batch: list[Document], texts: Strings) -> None:
        if not self._writer:
            self._writer = CountWriter(self._folder.scratch(), self.analyzer, self.is_titled)
        for position in np.flatnonzero(self._writer.add(texts)).tolist():
            self._on_wordless(self.size + position, batch[position])
        self.size += len(batch)
        if self._writer.is_full(self._memory):
            self.flush()

    def flush(self) -> None:
        if self._writer:
            self._writer.finish()
            self.finished.append(self._writer.file.finish())
        self._writer = None


def _batches(documents: Iterable[Document]) -> Iterator[list[Document]]:
    batch, size = [], 0
    for document in documents:
        batch.append(document)
        size += len(document.title) + len(document.text) + 200 * (1 + len(document.fields))
        if size >= _BATCH_CHARACTERS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch

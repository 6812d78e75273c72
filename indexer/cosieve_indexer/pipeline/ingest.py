"""Stream documents into segments. One thread reads, another compresses and a third counts."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain

import numpy as np

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.compiled.jit import U32
from cosieve_engine.compiled.strings import Strings, pack_texts
from cosieve_engine.memory import rare_collections
from cosieve_engine.storage.manifest import IndexSettings, StoredFile
from cosieve_engine.storage.passages import FRAME, searched_parts
from cosieve_indexer.options import BuildOptions, WriteOptions
from cosieve_indexer.pipeline.counting import searched_texts
from cosieve_indexer.pipeline.segment_writer import Labels, SegmentWriter, labels_of, open_segment
from cosieve_indexer.segment import Segment
from cosieve_indexer.writing.files import Folder
from cosieve_indexer.writing.texts import TextWriter
from cosieve_sources.documents import Document

_BATCH_BYTES = 4 << 20
_BATCHES_AHEAD = 4
_NO_LOCATIONS = np.zeros(0, np.uint32)


class _Segments:
    """Starts a new segment whenever the current one has outgrown its share of the memory."""

    def __init__(self, folder: Folder, analyzer: Analyzer, titled: bool, memory: int) -> None:
        self._titled = titled
        self._folder, self._analyzer, self._memory = folder, analyzer, memory
        self._writer: SegmentWriter | None = None
        self.finished: list[StoredFile] = []

    def add(self, texts: Strings, labels: Labels, locations: Future[U32]) -> None:
        self._writer = self._writer or SegmentWriter(
            self._folder.scratch(), self._analyzer, self._titled
        )
        self._writer.add(texts, labels._replace(locations=locations.result()))
        if self._writer.is_full(self._memory):
            self.flush()

    def flush(self) -> None:
        if self._writer:
            self.finished.append(self._writer.finish())
        self._writer = None


def ingest(
    documents: Iterable[Document], folder: Folder, settings: IndexSettings, options: WriteOptions
) -> list[Segment]:
    """In an index of passages, the documents must have been cut."""
    analyzer, titled = settings.analysis.analyzer(), settings.weighting == "titled"
    segments = _Segments(folder, analyzer, titled, options.working_memory // 3)
    store, is_build = TextWriter(folder), isinstance(options, BuildOptions)
    pending: deque[Future[None]] = deque()
    with (
        rare_collections(),
        ThreadPoolExecutor(1, "cosieve-store") as storer,
        ThreadPoolExecutor(1, "cosieve-count") as counter,
    ):
        for batch, lines in _batches(documents):
            parts = _titles_and_texts(batch, settings.passage_size is not None)
            texts = searched_texts(parts, analyzer, titled)
            labels, locations = (
                labels_of(batch, _NO_LOCATIONS, is_build),
                storer.submit(store.write, lines),
            )
            pending.append(counter.submit(segments.add, texts, labels, locations))
            if len(pending) > (_BATCHES_AHEAD if options.workers > 1 else 0):
                pending.popleft().result()
        for future in pending:
            future.result()
    segments.flush()
    text_files = store.finish()
    return [open_segment(folder.open(file), text_files) for file in segments.finished]


def _titles_and_texts(batch: list[Document], has_passages: bool) -> Strings:
    """This takes each passage's frame from its fields, so the stored lines must be made first."""
    if not has_passages:
        return pack_texts([part for row in batch for part in (row.title, row.text)])
    pairs = (searched_parts(row.title, row.text, row.fields.pop(FRAME, None)) for row in batch)
    return pack_texts(chain.from_iterable(pairs))


def _batches(documents: Iterable[Document]) -> Iterator[tuple[list[Document], list[bytes]]]:
    batch, lines, size = [], [], 0
    for document in documents:
        batch.append(document)
        lines.append(document.line())
        size += max(len(lines[-1]), len(document.text)) + 200
        if size >= _BATCH_BYTES:
            yield batch, lines
            batch, lines, size = [], [], 0
    if batch:
        yield batch, lines

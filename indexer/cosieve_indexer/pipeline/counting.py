"""From documents straight to their weighed rows, for a job that needs no index.

The rows are what a build with the same settings would store. They go to scratch files, so that
their size is not bounded by memory.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.compiled.jit import I64, frozen
from cosieve_engine.compiled.strings import Strings, concatenate, pack_texts
from cosieve_engine.memory import release_free_memory
from cosieve_engine.options import ResourceOptions
from cosieve_engine.parallel import on_threads
from cosieve_engine.storage.manifest import IndexSettings, StoredFile
from cosieve_engine.storage.rows import Rows
from cosieve_indexer.pipeline.count_writer import CountWriter, open_counts
from cosieve_indexer.pipeline.counter import Numbered
from cosieve_indexer.writing.files import Folder
from cosieve_indexer.writing.rows import write_weighed_rows
from cosieve_indexer.writing.vocabulary import Weights, merge_vocabularies
from cosieve_sources.documents import Document
from cosieve_sources.runs import Run

_BATCH_BYTES = 2 << 20
_BYTES_FOR_A_THREAD = 60 << 20

OnWordless = Callable[[int, str, str], None]


class WeighedRows(NamedTuple):
    rows: StoredFile
    size: int
    terms: Strings
    weights: Weights


def count_and_weigh(
    documents: Iterable[Document | Run],
    folder: Folder,
    settings: IndexSettings,
    options: ResourceOptions,
    on_wordless: OnWordless,
) -> WeighedRows:
    """`on_wordless` gets the number, the title and the text of each document that has no term."""
    threads = max(min(options.workers, options.working_memory // _BYTES_FOR_A_THREAD), 1)
    files, size = list[StoredFile](), 0
    batches, is_titled = titles_and_texts(documents), settings.weighting == "titled"
    while first := next(batches, None):
        # A new file begins whenever the tables have outgrown their share of the memory.
        writer = CountWriter(folder.scratch(), settings.analysis.analyzer(), is_titled, False)
        some = _until_full(writer, options.working_memory // 3, first, batches)
        for rows, wordless, texts in _counted(writer, some, threads):
            writer.append(rows)
            for n, position in enumerate(wordless.tolist()):
                on_wordless(size + position, texts.text(2 * n), texts.text(2 * n + 1))
            size += len(rows.factors)
        writer.finish()
        files.append(writer.file.finish())
        del writer
    release_free_memory()
    parts = [open_counts(folder.open(file)) for file in files]
    vocabulary = merge_vocabularies(parts, settings)
    weighed = write_weighed_rows(folder.scratch(), parts, vocabulary, threads)
    searchable = vocabulary.terms.between(0, len(vocabulary.weights.term_factors))
    return WeighedRows(weighed, size, searchable, vocabulary.weights)


def titles_and_texts(documents: Iterable[Document | Run]) -> Iterator[Strings]:
    """In batches, with a title and a text for each document."""
    packed, loose, size = list[Strings](), list[str](), 0

    def pack() -> None:
        packed.extend([pack_texts(loose)] if loose else [])
        loose.clear()

    for document in documents:
        if isinstance(document, Run):
            pack()
            packed.append(document.texts)
            size += int(document.texts.starts[-1] - document.texts.starts[0])
        else:
            loose += document.title, document.text
            size += len(document.title) + len(document.text) + 200
        if size >= _BATCH_BYTES:
            pack()
            yield concatenate(packed) if packed[1:] else packed[0]
            packed, size = [], 0
    pack()
    if packed:
        yield concatenate(packed)


def _until_full(
    writer: CountWriter, memory: int, first: Strings, rest: Iterator[Strings]
) -> Iterator[Strings]:
    yield first
    while not writer.is_full(memory) and (texts := next(rest, None)):
        yield texts


def _counted(
    writer: CountWriter, batches: Iterator[Strings], threads: int
) -> Iterator[tuple[Rows, I64, Strings]]:
    """Also the positions of the documents without a term, and their titles and texts."""
    counter = writer.counter

    def tokenize(texts: Strings) -> tuple[Strings, Strings]:
        searched = searched_texts(texts, writer.analyzer, counter.is_titled)
        return writer.analyzer.tokens(searched), texts

    def add_up(piece: tuple[Numbered, Strings]) -> tuple[Rows, I64, Strings]:
        rows = writer.tallied(counter.add_up(piece[0]))
        wordless = np.flatnonzero(np.diff(rows.starts) == 0)
        return rows, wordless, piece[1].take(np.stack([2 * wordless, 2 * wordless + 1], 1).ravel())

    steps: list[tuple[Callable[[Any], Any], int]] = [
        (tokenize, threads),
        (lambda piece: (counter.number(piece[0]), piece[1]), 1),
        (lambda piece: (counter.learn(piece[0]), piece[1]), 1),
        (add_up, threads),
    ]
    pieces: Iterator[Any] = batches
    for step, count in steps:
        pieces = on_threads(step, pieces, count, count + 2) if threads > 1 else map(step, pieces)
    return pieces


def searched_texts(parts: Strings, analyzer: Analyzer, titled: bool) -> Strings:
    """Titles and texts in turn, cleaned. Unless `titled`, a newline makes one of each two."""
    texts = analyzer.all_cleaned(parts)
    if titled:
        return texts
    starts = texts.starts - texts.starts[0]
    data = np.insert(texts.data[texts.starts[0] : texts.starts[-1]], starts[1::2], ord("\n"))
    return Strings(frozen(data), frozen(starts[::2] + np.arange(texts.size // 2 + 1)))

"""Read any source: files, folders, patterns and Python's objects."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from cosieve_engine.errors import InputError
from cosieve_engine.progress import Progress, no_progress
from cosieve_sources.documents import Document
from cosieve_sources.files.paths import Walk, printable_path
from cosieve_sources.files.reader import FileReader
from cosieve_sources.journal import Journal
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.assembly import Records
from cosieve_sources.records.objects import (
    as_frame,
    as_items,
    computed,
    from_frame,
    from_objects,
    is_pandas_frame,
    with_labels_as_column,
)


@dataclass
class AlreadyRead:
    """A source of finished documents."""

    documents: Iterable[Document]


def read(
    sources: Any,
    options: ReadOptions,
    journal: Journal,
    index: Path | None = None,
    progress: Progress = no_progress,
) -> Iterator[Document]:
    """`index` is the folder being written, which is never read as a source."""
    if isinstance(sources, AlreadyRead):
        yield from sources.documents
        return
    records = Records(partial(journal.used_ids.numbered, ""), options, journal)
    walk = Walk(index, journal, options.exclude)
    sources = computed(sources)
    sources = with_labels_as_column(sources) if is_pandas_frame(sources) else sources
    if frame := as_frame(sources, options):
        yield from from_frame(frame, records)
        return
    if isinstance(sources, str | os.PathLike | Mapping):
        sources = [Path(sources) if isinstance(sources, str) else sources]
    if not isinstance(sources, Iterable):
        raise InputError(
            f"expected a path or an iterable of documents, not {type(sources).__name__}"
        )
    for are_paths, items in groupby(as_items(sources), lambda item: isinstance(item, os.PathLike)):
        if are_paths:
            paths = list(map(Path, items))
            journal.summary.sources += len(paths)
            files = [file for path in paths for file in walk.files(path)]
            yield from read_files(files, options, journal, progress)
            continue
        for document in from_objects(items, records, journal):
            yield document
            if records.number % 512 == 0:
                progress("Reading", records.number, None)


def as_query(title: str, text: str) -> dict[str, Any]:
    return {"query": text, "title": title} if title else {"query": text}


def read_query(path: Path, preset: str) -> tuple[dict[str, Any], list[str]]:
    """The search for a file that holds one document, and any warnings."""
    journal = Journal()
    documents = read(path, ReadOptions().model_copy(update={"preset": preset}), journal)
    first = next(documents, None)
    if first is None:
        raise InputError(
            f"{path} holds no text: {', '.join(journal.summary.skipped) or 'it is empty'}"
        )
    if next(documents, None):
        raise InputError(f"{path} holds several documents, and a query is one")
    return as_query(first.title, first.text), journal.summary.warnings


def read_text(path: Path) -> str:
    """A file as plain text, in whatever encoding."""
    documents = read(path, ReadOptions(format="text"), Journal())
    return "\n".join(document.text for document in documents)


def read_files(
    files: list[tuple[Path, bool]],
    options: ReadOptions,
    journal: Journal,
    progress: Progress,
    base: Path = Path(),
) -> Iterator[Document]:
    sizes = [(base / path).stat().st_size if (base / path).is_file() else 0 for path, _ in files]
    total, done = sum(sizes) if any(sizes) else None, 0

    def on_read(size: int) -> None:
        nonlocal done
        done += size
        progress("Reading", done, total)

    reader = FileReader(options, journal, on_read, base)
    for (path, is_named), size in zip(files, sizes, strict=True):
        before, problems = done, len(journal.summary.bad)
        yield from reader.read(path, is_named)
        if journal.sources and len(journal.summary.bad) > problems:
            journal.sources.read_again(printable_path(path))
        done = max(done, before + size)

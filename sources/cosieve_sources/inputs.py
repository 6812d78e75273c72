"""An input as its caller knows it: files, an index or Python's objects, with their own ids."""

import os
import shutil
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from copy import copy
from hashlib import sha256
from pathlib import Path
from typing import Any, cast

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.lookup import are_repeated, hashes_of
from cosieve_engine.compiled.strings import pack_names
from cosieve_engine.errors import InputError
from cosieve_engine.missing import is_missing
from cosieve_engine.opening import open_engine
from cosieve_engine.progress import Progress, no_progress
from cosieve_engine.scratch import ScratchFolder
from cosieve_engine.search.engine import Engine
from cosieve_engine.storage.contents import documents_at
from cosieve_engine.storage.layout import is_index
from cosieve_sources.documents import NO_COLUMNS, Document, Origin, Place, Provenance
from cosieve_sources.files.paths import STANDARD_INPUT, STANDARD_INPUT_NAME
from cosieve_sources.journal import Journal, Report
from cosieve_sources.options import GuessingOptions
from cosieve_sources.reading import read, read_files
from cosieve_sources.records.assembly import Records
from cosieve_sources.records.objects import (
    Frame,
    as_frame,
    as_items,
    computed,
    from_frame,
    from_objects,
    looks_like_a_path,
)
from cosieve_sources.runs import Run
from cosieve_sources.spill import SMALL, Spill
from cosieve_sources.stamps import OpenedFile

SHOWN_TITLE = 1000
SHOWN_START = 200
"""Characters of a text that stand in for a missing title."""
ATTACHMENTS = "attached files"
"""The column in which a mail has the digests of its attachments."""


_Row = tuple[Document, Any, int]
"""A document, with its id as the caller gave it and its position. One of a file needs neither."""


def paths_of(source: Any) -> list[Path] | None:
    if isinstance(source, str | os.PathLike):
        return [Path(source)]
    is_listed = isinstance(source, list | tuple) and len(source) > 0
    if is_listed and all(isinstance(item, os.PathLike) for item in source):
        return list(map(Path, source))
    return None


def engine_for(source: Any, cluster: str | None = None) -> Engine | None:
    """If the source is an index."""
    if isinstance(source, Engine):
        is_moved = cluster and source.is_local
        return open_engine(source.snapshot.absolute_folder, cluster) if is_moved else source
    paths = paths_of(source) or []
    return open_engine(paths[0], cluster) if len(paths) == 1 and is_index(paths[0]) else None


def shown_title(document: Document) -> str:
    return document.title[:SHOWN_TITLE] or document.text[:SHOWN_START]


def stand_in_id(position: int) -> str:
    """The id that a row gets if its own is missing."""
    return f"row {position + 1}"


def _detached(source: Any) -> Any:
    """The rows as they stand now, even if the caller sorts or empties its collection later."""
    if isinstance(source, Iterator):
        return list(source)
    if hasattr(source, "collect_schema") and hasattr(source, "lazy"):  # Polars.
        return source.lazy().collect()
    if isinstance(source, dict):
        return {name: _detached(column) for name, column in source.items()}
    is_changeable = isinstance(source, list | set | np.ndarray) or hasattr(source, "iloc")
    return copy(source) if is_changeable else source


class Input:
    """Its sequences have an item for each document, and fill as `documents` is read."""

    def __init__(
        self,
        source: Any,
        options: GuessingOptions,
        summary: Report | None = None,
        progress: Progress = no_progress,
        is_read_twice: bool = False,
    ) -> None:
        source = computed(source)
        self.engine = engine_for(source)
        self.source = _detached(source) if is_read_twice or isinstance(source, Iterator) else source
        self.paths = None if self.engine else paths_of(self.source)
        self.options, self._progress, self._is_read_twice = options, progress, is_read_twice
        self.journal = Journal(summary, options.skip_bad)
        self.base = (
            Path.cwd() if self.paths and not all(map(Path.is_absolute, self.paths)) else Path()
        )
        """The folder that the paths start from."""
        self.files: list[tuple[OpenedFile, int]] = []
        """Each file that was opened, with the number of documents that came before it."""
        self._saved_pipe: tuple[Path, ScratchFolder] | None = None
        self.text_ids, self.titles = Spill[str](SMALL), Spill[str](SMALL)
        self.places = Spill[Place](SMALL)
        self._given_ids, self._positions = list[Any](), list[int]()
        self._id_hashes, self._unhashed = list[I64](), list[str]()
        self._origins: set[Origin | None] = set()

    @property
    def ids(self) -> Sequence[Any]:
        """The ids, in the types in which the caller gave them."""
        return self.text_ids if self.paths else self._given_ids

    @property
    def positions(self) -> Sequence[int]:
        """Where each document stands among Python's objects, of which some may be broken."""
        return range(len(self.text_ids)) if self.paths else self._positions

    @property
    def opened_paths(self) -> list[Path]:
        pipe = [self._saved_pipe[0]] if self._saved_pipe else []
        return pipe + [file.path for file, _ in self.files]

    def documents(self) -> Iterator[Document]:
        for document in self._untitled():
            self.titles.append(shown_title(document))
            yield document

    def whole_documents(self) -> Iterator[tuple[Document, dict[str, Any]] | Run]:
        """Each with all the columns that the source has for it. The caller fills `titles`.

        There are runs among them only if the journal has a `run_taker`.
        """
        last, attached = list[dict[str, Any]](), list[str]()
        self.journal.on_record = last.append
        self.journal.on_attachment = lambda raw: attached.append(sha256(raw).hexdigest()[:32])
        for document in cast(Iterator[Document | Run], self._untitled()):
            if isinstance(document, Run):
                yield document
                continue
            parts = {"title": document.title, "text": document.text}
            record = last[-1] if last else parts | document.fields
            if attached:
                record[ATTACHMENTS] = sorted(attached)
            yield document, record
            last.clear()
            attached.clear()
        self.journal.on_record = self.journal.on_attachment = None

    def records(self) -> Iterator[dict[str, Any]]:
        """Reads again, and gives each document with the columns that the source has."""
        journal, last = Journal(skip_bad=self.options.skip_bad), list[dict[str, Any]]()
        journal.on_record = last.append
        files = [(file.given, file.is_named) for file, _ in self.files]
        self.check_unchanged()
        for document in (
            read_files(files, self.options, journal, no_progress, self.base)
            if self.paths
            else (row[0] for row in self._rows(journal, no_progress))
        ):
            parts = {"id": document.id, "title": document.title, "text": document.text}
            yield last[-1] if last else parts | document.fields
            last.clear()
        self.check_unchanged()

    def check_unchanged(self) -> None:
        for file, _ in self.files:
            file.check_unchanged()

    def role_of(self, column: str) -> str | None:
        """`id`, `title` or `text`, if the column was taken for that."""
        return next(filter(None, (role_in(origin, column) for origin in self._origins)), None)

    def _untitled(self) -> Iterator[Document]:
        texts = self.source if isinstance(self.source, list | tuple) else None
        texts = self.source.tolist() if getattr(self.source, "ndim", 0) == 1 else texts
        if texts and set(map(type, texts)) == {str} and not looks_like_a_path(texts[0]):
            return self._plain_texts(texts)
        return self._any_documents()

    def _plain_texts(self, texts: Sequence[str]) -> Iterator[Document]:
        """The same as `_any_documents` gives, in a fifth of the time."""
        self._positions = list(range(len(texts)))
        has_labels = hasattr(self.source, "iloc")
        self._given_ids = self.source.index.tolist() if has_labels else self._positions
        ids = list(map(str, self._given_ids))
        # A NamedTuple's own constructor takes twice as long as this.
        places = [tuple.__new__(Place, ("", 0, 1, None, n + 1, "")) for n in self._positions]
        self.text_ids.defer(len(ids), ids.__getitem__)
        self.places.defer(len(ids), places.__getitem__)
        self._finish()
        rest = NO_COLUMNS, Provenance(), None
        return (
            tuple.__new__(Document, (id, "", text, {}, place, *rest))
            for id, text, place in zip(ids, texts, places, strict=True)
        )

    def _any_documents(self) -> Iterator[Document]:
        self.journal.on_open = lambda file: self.files.append((file, len(self.text_ids)))
        for document, id, position in self._rows(self.journal, self._progress):
            if isinstance(document, Run):
                self._note_run(document)
                yield document
                continue
            self.text_ids.append(document.id)
            self.places.append(document.place)
            self._origins.add(document.origin)
            if self.paths:
                self._unhashed.append(document.id)
                if len(self._unhashed) == 4096:
                    self._hash_ids()
            else:
                self._given_ids.append(id)
                self._positions.append(position)
            yield document
        self.journal.on_open = None
        self._finish()

    def _note_run(self, run: Run) -> None:
        self._hash_ids()
        self._id_hashes.append(hashes_of(run.lines.ids))
        self.text_ids.defer(run.size, run.lines.id)
        self.places.defer(run.size, run.lines.place)

    def _hash_ids(self) -> None:
        self._id_hashes.append(hashes_of(pack_names(self._unhashed)))
        self._unhashed.clear()

    def _finish(self) -> None:
        self.journal.close()
        self.journal.run_taker, summary = None, self.journal.summary
        summary.documents = len(self.ids)
        if self.paths and not self.ids:
            summary.warnings.append(f"{', '.join(map(str, self.paths[:5]))}: no documents found")
        ids = [str(id) for id in self._given_ids if id is not None]
        if self.paths:
            self._hash_ids()
            is_repeated = are_repeated(np.concatenate(self._id_hashes))
            ids, self._id_hashes = [self.ids[n] for n in np.flatnonzero(is_repeated).tolist()], []
        if repeats := len(ids) - len(set(ids)):
            example = Counter(ids).most_common(1)[0][0][:200]
            rows = "1 row repeats" if repeats == 1 else f"{repeats:,} rows repeat"
            summary.warnings.append(f"{rows} an earlier id, such as {example!r}")

    def _rows(self, journal: Journal, progress: Progress) -> Iterator[_Row]:
        if self.engine:
            size = self.engine.snapshot.size
            for number, stored in enumerate(documents_at(self.engine.snapshot, np.arange(size))):
                document = Document.stored(stored["id"], stored, "")
                yield document, self.engine.labels.get(document.id, document.id), number
        elif self.paths:
            for number, document in enumerate(self._from_files(self.paths, journal, progress)):
                yield document, None, number
        else:
            yield from self._objects(journal, progress)

    def _from_files(
        self, paths: list[Path], journal: Journal, progress: Progress
    ) -> Iterator[Document]:
        """A pipe that must be read twice is saved to a file first."""
        pipe = paths[0]
        if not (
            self._is_read_twice and len(paths) == 1 and (pipe == STANDARD_INPUT or pipe.is_fifo())
        ):
            return read(paths, self.options, journal, None, progress)
        self._saved_pipe = pipe, ScratchFolder()
        self.base, name = self._saved_pipe[1].path, Path(STANDARD_INPUT_NAME)
        with (
            nullcontext(sys.stdin.buffer) if pipe == STANDARD_INPUT else pipe.open("rb") as stream,
            (self.base / name).open("wb") as file,
        ):
            shutil.copyfileobj(stream, file)
        self.paths, journal.summary.sources = [name], 1
        return read_files([(name, True)], self.options, journal, progress, self.base)

    def _objects(self, journal: Journal, progress: Progress) -> Iterator[_Row]:
        source, options = self.source, self.options.model_copy(update={"has_labels": True})
        frame = as_frame(source, options)
        if not frame and not isinstance(source, Iterable):
            raise InputError(f"expected a path, a table or texts, not {type(source).__name__}")
        given = frame.rows if frame else [source] if isinstance(source, Mapping) else source
        rows = list(as_items(given))
        labels: Sequence[Any] = (
            source.index.tolist() if hasattr(source, "iloc") else range(len(rows))
        )
        records = Records(lambda number: str(labels[number - 1]), options, journal)
        names = {str(name).strip(): n for n, name in enumerate(frame.names)} if frame else {}
        for document in (
            from_frame(Frame(frame.names, rows), records)
            if frame
            else from_objects(rows, records, journal)
        ):
            position, column = records.number - 1, document.origin and document.origin.id
            id = None
            if column and frame:
                id = rows[position][names[column]] if column in names else document.id
            elif column:
                id = rows[position].get(column, document.id)
            # Where the id is blank, the row's label could be mistaken for another row's id.
            if column and (is_missing(id) or (isinstance(id, str) and id.isspace())):
                document, id = document._replace(id=stand_in_id(position)), None
            yield document, id if column else labels[position], position
            if position % 4096 == 0:
                progress("Reading", position, len(rows))


def role_in(origin: Origin | None, column: str) -> str | None:
    if not origin:
        return None
    roles = {"id": origin.id, "title": origin.title, "text": " + ".join(origin.texts)}
    return next(
        (role for role, name in roles.items() if name and name.casefold() == column.casefold()),
        None,
    )

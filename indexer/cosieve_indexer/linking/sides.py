"""One input of a job: files, an index or Python's objects, read with the caller's own ids."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cosieve_engine.errors import InputError
from cosieve_engine.missing import is_missing
from cosieve_engine.opening import open_engine
from cosieve_engine.progress import Progress, no_progress
from cosieve_engine.search.engine import Engine
from cosieve_engine.storage.contents import documents_at
from cosieve_engine.storage.layout import is_index
from cosieve_indexer.documents import NO_COLUMNS, Document, Origin, Provenance
from cosieve_indexer.linking.options import Reading
from cosieve_indexer.readers import read
from cosieve_indexer.readers.journal import Journal
from cosieve_indexer.readers.records.assembly import Records
from cosieve_indexer.readers.records.objects import (
    Frame,
    as_frame,
    as_items,
    from_frame,
    from_objects,
    looks_like_a_path,
)
from cosieve_indexer.summary import Summary

SHOWN_START = 200
"""Characters of a text that stand in for a missing title."""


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


def stand_in_id(position: int) -> str:
    """For a row whose id is missing."""
    return f"row {position + 1}"


def shown(title: str, text: str) -> str:
    return title[:1000] or text[:SHOWN_START]


class Side:
    """Its lists fill as `documents` is read."""

    def __init__(self, source: Any, options: Reading, progress: Progress) -> None:
        self.engine = engine_for(source)
        if isinstance(source, Iterator):
            source = list(source)
        self.paths = None if self.engine else paths_of(source)
        self.source, self.options, self._progress = source, options, progress
        self.journal = Journal(Summary(), options.skip_bad)
        self.ids: list[Any] = []
        self.titles: list[str] = []
        self.places: list[str] = []
        self.lengths: list[int] = []
        self.positions: list[int] = []
        """Of each document among Python's objects."""
        self._origins: set[Origin | None] = set()

    def documents(self) -> Iterator[Document]:
        texts = self.source if isinstance(self.source, list | tuple) else None
        texts = self.source.tolist() if getattr(self.source, "ndim", 0) == 1 else texts
        if texts and set(map(type, texts)) == {str} and not looks_like_a_path(texts[0]):
            return self._plain_texts(texts)
        return self._any_documents()

    def _plain_texts(self, texts: Sequence[str]) -> Iterator[Document]:
        """The same as `_any_documents` gives, in a fifth of the time."""
        self.positions = list(range(len(texts)))
        self.ids = self.source.index.tolist() if hasattr(self.source, "iloc") else self.positions
        self.titles, self.lengths = [text[:SHOWN_START] for text in texts], list(map(len, texts))
        self.places = [f"document {number}" for number in range(1, len(texts) + 1)]
        self._finish()
        rest = NO_COLUMNS, Provenance()
        return (
            tuple.__new__(Document, (str(id), "", text, {}, place, *rest))
            for id, text, place in zip(self.ids, texts, self.places, strict=True)
        )

    def _any_documents(self) -> Iterator[Document]:
        for document, id, position in self._read(self.journal, self._progress):
            self.ids.append(id)
            self.titles.append(shown(document.title, document.text))
            self.places.append(document.place)
            self.lengths.append(len(document.title) + len(document.text))
            self.positions.append(position)
            self._origins.add(document.origin)
            yield document
        self._finish()

    def _finish(self) -> None:
        self.journal.close()
        summary = self.journal.summary
        summary.documents = len(self.ids)
        if self.paths and not self.ids:
            summary.warnings.append(f"{', '.join(map(str, self.paths[:5]))}: no documents found")
        ids = self.ids if self.paths else [str(id) for id in self.ids if id is not None]
        if repeats := len(ids) - len(set(ids)):
            example = Counter(ids).most_common(1)[0][0][:200]
            summary.warnings.append(f"{repeats:,} rows repeat an earlier id, such as {example!r}")

    def records(self) -> Iterator[dict[str, Any]]:
        """Reads again, and gives each document with the columns that the source has."""
        journal, last = Journal(Summary(), self.options.skip_bad), list[dict[str, Any]]()
        journal.on_record = last.append
        for document, _, _ in self._read(journal, no_progress):
            parts = {"id": document.id, "title": document.title, "text": document.text}
            yield last[-1] if last else parts | document.fields
            last.clear()

    def role_of(self, column: str) -> str | None:
        """`id`, `title` or `text`, if the column was taken for that."""
        return next(filter(None, (role_in(own, column) for own in self._origins)), None)

    def _read(self, journal: Journal, progress: Progress) -> Iterator[tuple[Document, Any, int]]:
        if self.engine:
            size = self.engine.snapshot.size
            for number, stored in enumerate(documents_at(self.engine.snapshot, np.arange(size))):
                document = Document.stored(stored["id"], stored, "")
                yield document, self.engine.labels.get(document.id, document.id), number
        elif self.paths:
            for number, own in enumerate(read(self.paths, self.options, journal, None, progress)):
                yield own, own.id, number
        else:
            yield from self._objects(journal, progress)

    def _objects(self, journal: Journal, progress: Progress) -> Iterator[tuple[Document, Any, int]]:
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
            if column and is_missing(id):
                document, id = document._replace(id=stand_in_id(position)), None
            yield document, id if column else labels[position], position
            if position % 4096 == 0:
                progress("Reading", position, len(rows))


def role_in(origin: Origin | None, column: str) -> str | None:
    if not origin:
        return None
    roles = {"id": origin.id, "title": origin.title, "text": " + ".join(origin.texts)}
    return next(
        (r for r, own in roles.items() if own and own.casefold() == column.casefold()), None
    )

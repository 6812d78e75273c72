"""The `Index` class: the library's front door."""

import logging
import os
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack, cast

import numpy as np

from cosieve_engine.errors import StorageError
from cosieve_engine.ids import id_as_text
from cosieve_engine.info import IndexInfo, describe
from cosieve_engine.live.following import Follower, State
from cosieve_engine.missing import is_missing
from cosieve_engine.opening import follow
from cosieve_engine.options import validated
from cosieve_engine.progress import Progress, no_progress
from cosieve_engine.scratch import ScratchFolder
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.options import SearchOptions
from cosieve_engine.search.results import SearchResult, SearchResults
from cosieve_engine.storage.contents import all_ids, all_terms, whole_matrix
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_indexer.keywords import BatchKeywords, BuildKeywords, Id, SearchKeywords
from cosieve_indexer.options import BuildOptions
from cosieve_indexer.signatures import with_keywords

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class Index:
    """An index as it was when it was opened, read-only and safe to share between threads.

    It keeps giving the same answers after a write. `latest()` gives one that sees the write.
    An `Index` is path-like, and stands for the folder that it was opened from.
    """

    def __init__(self, path: str | os.PathLike[str], *, cluster: str | None = None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError("Index() opens a folder; to index documents, call Index.from_documents")
        self._cluster, self._scratch = cluster, cast(ScratchFolder | None, None)
        self._follower: Follower | None = follow(Path(path), cluster)
        self._state: State | None = self._follower.current

    @classmethod
    def open(cls, path: str | os.PathLike[str], *, cluster: str | None = None) -> Self:
        """Map the index in the folder `path`. Only its waiting changes take time to read.

        With `cluster`, a Dask scheduler's address or "local", the workers do the searching.
        """
        return cls(path, cluster=cluster)

    @classmethod
    @with_keywords(BuildOptions)
    def from_documents(
        cls, documents: Any, *, progress: Progress = no_progress, **options: Unpack[BuildKeywords]
    ) -> Self:
        """Index documents, given as for `build`, in a temporary folder. `save` keeps them.

        Rows without an id column have their labels as ids, and a list's items their positions.
        """
        from cosieve_indexer.operations.temporary import build_temporary

        return cls._temporary(*build_temporary(documents, options, progress))

    @classmethod
    def _temporary(cls, scratch: ScratchFolder, labels: Mapping[str, Any]) -> Self:
        index = cls(scratch.path)
        index._scratch, index._engine.labels = scratch, labels
        return index

    def save(self, path: str | os.PathLike[str]) -> None:
        """Copy the index into the folder `path`, in place of any index that is there."""
        from cosieve_indexer.operations.saving import save

        for warning in save(self._opened.head, self._opened.changes, Path(path)):
            logging.getLogger("cosieve").warning("%s", warning)

    def latest(self) -> Self:
        """The index as it is now. This reads only what is new, so it can precede every search."""
        labels, follower = self._engine.labels, cast(Follower, self._follower)
        state = follower.latest()
        if state is self._state:
            return self
        newer = self._showing(follower, state, self._cluster)
        newer._scratch, state.engine.labels = self._scratch, labels
        return newer

    @classmethod
    def _showing(cls, follower: Follower, state: State, cluster: str | None) -> Self:
        """An index over a state that is open already, so nothing is read."""
        index = object.__new__(cls)
        index._cluster, index._scratch = cluster, None
        index._follower, index._state = follower, state
        return index

    @with_keywords(SearchOptions)
    def search(self, query: str | None = None, **options: Unpack[SearchKeywords]) -> SearchResult:
        """Find the documents that best match a text, or `like=`, `document=` or `terms=`."""
        values, engine = cast("dict[str, Any]", options), self._opened.engine
        if type(query) is not str and query is not None:
            query = "" if is_missing(query) else query
        values["query"] = query
        if values.get("document") is not None:
            from cosieve_indexer.operations.asking import as_stored

            values["document"] = as_stored(values["document"], engine.snapshot.generation)
        result = engine.search(values)
        if engine.labels:
            result._name_ids(engine.labels)
        return result

    @with_keywords(SearchOptions)
    def search_batch(
        self, searches: Any, *, threads: int | None = None, **options: Unpack[BatchKeywords]
    ) -> SearchResults:
        """Run many searches, on all cores by default. The options apply to each.

        `searches` holds texts or dicts of options, or is a table whose rows are the queries.
        """
        from cosieve_sources.batches import searches_in

        requests, names = searches_in(searches)
        if options:
            validated(SearchOptions, {**options, "query": ""})
            requests = [{**options, **request} for request in requests]
        if any("document" in request for request in requests):
            from cosieve_indexer.operations.asking import with_document

            generation = self._snapshot.generation
            requests = [with_document(one, generation, n) for n, one in enumerate(requests)]
        results = SearchResults(self._engine.stream(requests, threads), names)
        for result in results if self._engine.labels else ():
            result._name_ids(self._engine.labels)
        return results

    def document(self, id: Id) -> dict[str, Any]:
        """The stored document: its `id`, `title`, `text` and other fields. A parent comes whole."""
        return self._snapshot.document(id_as_text(id))

    def info(self) -> IndexInfo:
        """Counts, settings and sizes."""
        return describe(self._snapshot)

    def verify(self) -> None:
        """Read every file, and raise `DamagedIndex` for one whose checksum does not match."""
        self._opened.verify()

    @cached_property
    def ids(self) -> list[str]:
        """The documents' ids, in the order in which they were given."""
        return all_ids(self._snapshot)

    @cached_property
    def terms(self) -> list[str]:
        """The searchable terms, in the order of the matrix's columns."""
        return all_terms(self._snapshot)

    def matrix(self) -> "csr_matrix[np.float64]":
        """A copy of the weights: a row for each of `ids` and a column for each of `terms`."""
        return whole_matrix(self._snapshot)

    def close(self) -> None:
        """Release the files. A temporary folder goes with the last index that uses it."""
        self._state = self._follower = self._scratch = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """By its path, unless its folder is temporary: then the pickle holds the files."""
        if not self._scratch:
            return partial(type(self), cluster=self._cluster), (os.fspath(self),)
        with ScratchFolder() as folder:
            self.save(folder)
            files = {file.name: file.read_bytes() for file in folder.iterdir()}
        return type(self)._from_files, (files, self._engine.labels or {})

    @classmethod
    def _from_files(cls, files: dict[str, bytes], labels: dict[str, Any]) -> Self:
        scratch = ScratchFolder()
        for name, content in files.items():
            (scratch.path / name).write_bytes(content)
        return cls._temporary(scratch, labels)

    @property
    def _opened(self) -> State:
        if self._state is None:
            raise StorageError("this index has been closed")
        return self._state

    @property
    def _engine(self) -> Engine:
        return self._opened.engine

    @property
    def _snapshot(self) -> Snapshot:
        return self._opened.engine.snapshot

    def __len__(self) -> int:
        return self._snapshot.size

    def __fspath__(self) -> str:
        return str(self._snapshot.absolute_folder)

    def __repr__(self) -> str:
        if self._state is None:
            return "<Index: closed>"
        name = "(temporary)" if self._scratch else repr(str(self._snapshot.folder))
        return f"<Index {name}: {len(self):,} documents>"


def engine_of(index: str | os.PathLike[str]) -> Engine:
    """Internal: how this package's functions hand an index down to the engine's jobs."""
    return (index if isinstance(index, Index) else Index(index))._engine


def handed_down(source: Any) -> Any:
    """Internal: the same for what may be an index or any other source."""
    return engine_of(source) if isinstance(source, Index) else source

"""Vectors straight from counting: only rows, and the fields that a job asks about.

They lie in two scratch files, which are mapped and then deleted at once, unless a cluster's
workers have yet to open them.
"""

import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple, cast

import numpy as np

from cosieve_engine.compiled.jit import I64, Bytes
from cosieve_engine.compiled.lookup import Lookup, make_lookup
from cosieve_engine.compiled.strings import Strings, concatenate, pack, pack_texts, unique
from cosieve_engine.errors import StorageError, Unavailable
from cosieve_engine.parallel import Item, Result, in_parallel
from cosieve_engine.scratch import ScratchFolder
from cosieve_engine.storage import shard
from cosieve_engine.storage.collection import Collection
from cosieve_engine.storage.fields import field_keys, open_fields
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.manifest import StoredFile
from cosieve_engine.storage.rows import SparseRows, joined, open_rows
from cosieve_indexer.operations.rebuild import text_settings
from cosieve_indexer.options import BuildOptions
from cosieve_indexer.pipeline.counting import count_and_weigh
from cosieve_indexer.writing.documents import write_fields
from cosieve_indexer.writing.files import FileWriter, Folder, writing
from cosieve_linking.vectors import Vectors, wording_of
from cosieve_linking.vectors.unit_rows import TwoSides, reordered
from cosieve_sources.documents import Document
from cosieve_sources.runs import Run

_PACKED_TOGETHER = 4096
_ALWAYS_MAPPED = 200 << 20  # Bytes.
_ENTRIES_MAPPED_TOGETHER = 8 << 20

FieldsOf = Callable[[Document], Mapping[str, Any]]
Counting = tuple[Iterable[Document | Run], FieldsOf | None]
"""An input, and a way to get its fields, if they are wanted. It then has no runs."""


class _Files(NamedTuple):
    """All that a worker needs to open the vectors."""

    folder: Path
    rows: StoredFile
    labels: StoredFile
    size: int
    count_bits: int
    scheme: int


class _CountedRun(shard.Run):
    def __init__(self, files: _Files, labels: MappedFile) -> None:
        self.file = rows = MappedFile(files.folder, files.rows)
        self.size, self.rows = (
            files.size,
            open_rows(rows, files.size, files.count_bits, files.scheme),
        )
        self.term_factors, self.fields = labels.array("factors", np.float64), open_fields(labels)
        self._ids = labels.strings("ids")

    @cached_property
    def ids(self) -> Lookup:  # type: ignore[override]
        return make_lookup(self._ids)


class _Counted(Collection):
    def __init__(self, run: _CountedRun) -> None:
        self.shards, self.size, self.scheme = [run], run.size, run.rows.scheme


class CountedVectors(Vectors):
    def __init__(self, files: _Files) -> None:
        labels = MappedFile(files.folder, files.labels)
        run = _CountedRun(files, labels)
        super().__init__(_Counted(run), labels.strings("terms"), run.term_factors)
        self._files, self._run, self._wordings = files, run, dict[int, bytes]()
        self._on_cluster: tuple[str, ScratchFolder] | None = None

    @classmethod
    def count(cls, inputs: Sequence[Counting], options: BuildOptions) -> "CountedVectors":
        """One input after another."""
        labels, wordings, cluster = _Labels(), dict[int, bytes](), options.cluster

        def on_wordless(number: int, title: str, text: str) -> None:
            if wording := wording_of(title, text):
                wordings[number] = wording

        settings, scratch = text_settings(options), ScratchFolder.for_cluster(cluster)
        try:
            with closing(Folder(scratch.path)) as folder:
                counted = count_and_weigh(
                    labels.taken_from(inputs), folder, settings, options, on_wordless
                )
                file, weights = folder.scratch(), counted.weights
                file.strings("terms", counted.terms)
                file.array("factors", weights.term_factors)
                labels.write(file)
                shape = counted.size, weights.count_bits, weights.scheme
                vectors = cls(_Files(scratch.path, counted.rows, file.finish(), *shape))
        except BaseException:
            scratch.remove()
            raise
        vectors._wordings, vectors.stop_words = wordings, settings.analysis.stop_words
        if cluster:
            vectors._on_cluster = cluster, scratch
        else:
            scratch.remove()
        return vectors

    @property
    def is_local(self) -> bool:
        return self._on_cluster is None

    def rows(self, documents: I64, sides: TwoSides | None = None) -> SparseRows:
        """Mapped pages count as the process's memory, so those of a large file are let go again."""
        if self._files.rows.size < _ALWAYS_MAPPED or not len(documents):
            return super().rows(documents, sides)
        order = documents.argsort(kind="stable")
        stretches = self._run.rows.starts[documents[order]] // _ENTRIES_MAPPED_TOGETHER
        parts = []
        for some in np.split(documents[order], np.flatnonzero(np.diff(stretches)) + 1):
            parts.append(super().rows(some, sides))
            self._run.file.release()
        rows = joined(parts) if parts[1:] else parts[0]
        return reordered(rows, order.argsort()) if (np.diff(order) < 0).any() else rows

    def map(
        self, work: Callable[[Any, Item], Result], items: Iterable[Item], threads: int | None
    ) -> Iterator[Result]:
        if not self._on_cluster:
            return in_parallel(partial(work, self), items, threads)
        from cosieve_engine.cluster.connection import connect

        calls = (partial(_on_worker, self._files, work, item) for item in items)
        return connect(self._on_cluster[0]).stream(calls)

    def wordings(self, documents: I64) -> Iterator[bytes]:
        return (self._wordings.get(number, b"") for number in documents.tolist())

    @contextmanager
    def sharing(self, array: Bytes) -> Iterator[Bytes | Path]:
        if not self._on_cluster:
            yield array
            return
        path = self._files.folder / f"shared-{secrets.token_hex(8)}.npy"
        with writing(path.parent):
            np.save(path, array)
        yield path
        with suppress(OSError):  # It goes with the folder at the latest.
            path.unlink()

    def close(self) -> None:
        if self._on_cluster:
            from cosieve_engine.cluster.connection import connect

            (address, scratch), self._on_cluster = self._on_cluster, None
            scratch.remove()
            with suppress(Unavailable):
                cluster = connect(address)
                cluster.ask_directly(dict.fromkeys(cluster.workers(0), _forget_deleted))


class _Labels:
    """The ids and the fields' keys, packed as the documents pass by."""

    def __init__(self) -> None:
        self._ids: list[Strings] = []
        self._keys: list[Strings] = []
        self._key_counts: list[int] = []

    def taken_from(self, inputs: Sequence[Counting]) -> Iterator[Document | Run]:
        """Either every input has fields, or none has."""
        for documents, fields_of in inputs:
            yield from (
                self._taken(cast(Iterable[Document], documents), fields_of)
                if fields_of
                else documents
            )

    def write(self, file: FileWriter) -> None:
        file.strings("ids", concatenate(self._ids))
        documents = np.repeat(np.arange(len(self._key_counts)), self._key_counts)
        write_fields(file, *unique(concatenate(self._keys)), documents)

    def _taken(self, documents: Iterable[Document], fields_of: FieldsOf) -> Iterator[Document]:
        ids, keys = list[str](), list[bytes]()
        for document in documents:
            distinct = set(field_keys(fields_of(document)))
            self._key_counts.append(len(distinct))
            ids.append(document.id)
            keys += distinct
            if len(ids) == _PACKED_TOGETHER:
                self._pack(ids, keys)
            yield document
        self._pack(ids, keys)

    def _pack(self, ids: list[str], keys: list[bytes]) -> None:
        self._ids.append(pack_texts(ids))
        self._keys.append(pack(keys))
        ids.clear()
        keys.clear()


_open_on_this_worker: dict[Path, CountedVectors] = {}
_lock = Lock()


def _on_worker(files: _Files, work: Callable[[Any, Item], Result], item: Item) -> Result:
    from cosieve_engine.cluster.worker import worker_name

    if files.folder not in _open_on_this_worker:
        _forget_deleted()
    with _lock:
        if files.folder not in _open_on_this_worker:
            try:
                _open_on_this_worker[files.folder] = CountedVectors(files)
            except StorageError as error:
                advice = "all must share the working directory, under the same path"
                raise Unavailable(
                    f"{worker_name()} cannot see the job: {error}; {advice}"
                ) from None
        vectors = _open_on_this_worker[files.folder]
    return work(vectors, item)


def _forget_deleted() -> None:
    """A mapped file keeps its disk space, even once it is deleted."""
    with _lock:
        for folder in [folder for folder in _open_on_this_worker if not folder.exists()]:
            del _open_on_this_worker[folder]

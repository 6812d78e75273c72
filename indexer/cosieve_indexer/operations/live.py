"""Write to the log of waiting changes. This takes no lock on the folder, which a merge may hold."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cosieve_engine.embedding.encoder import embedded_text
from cosieve_engine.embedding.loading import encoder_for
from cosieve_engine.errors import BacklogFull, InvalidRequest, StorageError
from cosieve_engine.parallel import in_parallel
from cosieve_engine.progress import no_progress
from cosieve_engine.recent.reading import open_log
from cosieve_engine.storage.changes import Backlog, Change, ChangeLog
from cosieve_engine.storage.layout import manifest_stamp
from cosieve_engine.storage.manifest import FORMAT_VERSION, read_manifest
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_indexer.documents import Document, encode_origin
from cosieve_indexer.operations.common import summarise_waiting
from cosieve_indexer.operations.rewriting import rewriting
from cosieve_indexer.operations.stored import StoredDocuments
from cosieve_indexer.options import DEFAULT_BACKLOG, LARGEST_QUICK_WRITE, WriteOptions
from cosieve_indexer.summary import Summary
from cosieve_indexer.writing.handover import with_new_log
from cosieve_indexer.writing.locks import Busy
from cosieve_indexer.writing.transaction import commit, transaction

_MOST_BYTES = 256 * 10**6
_PATIENCE = 30.0  # Seconds to wait for another write, if the index has no log yet.


class Edit(NamedTuple):
    """The ids are distinct, and those to remove are there."""

    documents: list[Document]
    removed: list[str]
    is_relative: bool = False
    """Whether it builds on stored documents or made-up ids, which a rewrite may be changing."""


Plan = Callable[[StoredDocuments, Summary], Edit]
"""Decides on a write in view of the index, or raises. It may be asked more than once."""


class _State(NamedTuple):
    stamp: tuple[int, ...]
    generation: Snapshot
    log: ChangeLog

    @property
    def stored(self) -> StoredDocuments:
        return StoredDocuments(self.generation, self.log.last_change, self.log.read)


class LiveWriter:
    """Safe to share between threads, and to use beside those of other processes."""

    def __init__(self, path: Path, most_waiting: int = DEFAULT_BACKLOG) -> None:
        self._path, self._most_waiting = path, most_waiting
        self._state: _State | None = None
        self._opening = threading.Lock()

    def stored(self) -> StoredDocuments:
        return self._current().stored

    def check_writable(self) -> None:
        log = self._current().log
        if not (os.access(self._path, os.W_OK) and os.access(log.path, os.W_OK)):
            raise StorageError(f"cannot write to {self._path}: it is read-only")

    def let_go(self) -> None:
        """Of a generation that has been replaced, whose files would otherwise keep their space."""
        if (state := self._state) and state.stamp != manifest_stamp(self._path):
            self._state = None

    def write(self, plan: Plan, summary: Summary) -> None:
        while True:
            state = self._current()
            try:
                if self._try(state, plan, summary):
                    return
            except StorageError:
                if state.stamp == manifest_stamp(self._path):  # Or a merge took the log away.
                    raise

    def _try(self, state: _State, plan: Plan, summary: Summary) -> bool:
        embeddings: dict[str, bytes] = {}
        if state.generation.manifest.settings.model:  # Slow, so done before others must wait.
            self._check_room(state.log.backlog())
            _changes(plan(state.stored, Summary()), state.generation, embeddings)
        with state.log.locked(), state.generation:
            if state.stamp != manifest_stamp(self._path):
                return False
            self._check_room(state.log.backlog())
            stored = state.stored
            edit = plan(stored, summary)
            replaced = [document.id for document in edit.documents if stored.has(document.id)]
            growth = len(edit.documents) - len(replaced) - len(edit.removed)
            state.log.append(_changes(edit, state.generation, embeddings), growth)
            backlog = state.log.backlog()
        summary.added, summary.removed = len(edit.documents), len(edit.removed)
        summary.replaced = replaced
        _summarise(state.generation, backlog, summary)
        return True

    def _check_room(self, backlog: Backlog) -> None:
        if backlog.changes >= self._most_waiting or backlog.bytes >= _MOST_BYTES:
            raise BacklogFull(
                f"{backlog.changes:,} changes of {backlog.bytes / 1e6:,.0f} MB are waiting, which "
                "is the limit; nothing was written, so try again after `cosieve merge`"
            )

    def _current(self) -> _State:
        with self._opening:
            self.let_go()
            while not (state := self._state):
                stamp, generation = manifest_stamp(self._path), Snapshot.open(self._path)
                try:
                    if log := open_log(generation):
                        self._state = _State(stamp, generation, log)
                    else:
                        _start_log(self._path)
                except StorageError:
                    if stamp == manifest_stamp(self._path):
                        raise
            return state


def _start_log(path: Path) -> None:
    """Once an index has a log, every later generation gets one."""
    deadline = time.monotonic() + _PATIENCE
    while not (manifest := read_manifest(path)).changes:
        with suppress(*[Busy] if time.monotonic() < deadline else []):
            if manifest.version < FORMAT_VERSION:  # Or an old release would miss the changes.
                with rewriting(path, WriteOptions(), Summary(), no_progress) as rewrite:
                    rewrite.write([])
            with transaction(path) as folder:
                if not (manifest := read_manifest(path)).changes:
                    commit(folder, with_new_log(folder, manifest))


def _changes(edit: Edit, generation: Snapshot, embeddings: dict[str, bytes]) -> list[Change]:
    """`embeddings` has those of some texts already, and gets the others."""
    if len(edit.documents) + len(edit.removed) > LARGEST_QUICK_WRITE:
        raise InvalidRequest(
            "documents", f"a quick write takes at most {LARGEST_QUICK_WRITE:,} at a time"
        )
    texts = [""] * len(edit.documents)
    if model := generation.manifest.settings.model:
        cleaned = generation.analyzer.cleaned
        texts = [embedded_text(*cleaned([d.title, d.text])) for d in edit.documents]
        if new := list(set(texts) - embeddings.keys()):
            vectors = in_parallel(encoder_for(model).encode, new, None)
            embeddings.update(zip(new, (vector.tobytes() for vector in vectors), strict=True))
    return [
        Change(
            d.id,
            d.line(),
            encode_origin(d.origin, d.provenance),
            embeddings.get(text, b""),
            edit.is_relative,
        )
        for d, text in zip(edit.documents, texts, strict=True)
    ] + [Change(id) for id in edit.removed]


def _summarise(generation: Snapshot, backlog: Backlog, summary: Summary) -> None:
    manifest = generation.manifest
    summary.documents, summary.terms = generation.size, manifest.terms
    summary.entries = sum(len(shard.columns.entries) for shard in generation.shards)
    summary.bytes = sum(file.size for file in manifest.files())
    summary.generation = manifest.generation
    summarise_waiting(backlog, summary)

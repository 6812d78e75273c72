"""Write to the log of waiting changes. This takes no lock on the folder, which a merge may hold."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from cosieve_engine.embedding.encoder import embedded_text
from cosieve_engine.embedding.loading import encoder_for
from cosieve_engine.errors import BacklogFull, InvalidRequest, StorageError, Unavailable
from cosieve_engine.live.notices import WriterNotices
from cosieve_engine.parallel import in_parallel
from cosieve_engine.progress import no_progress
from cosieve_engine.storage.changes import Backlog, Change, ChangeLog, size_of
from cosieve_engine.storage.generation import Generation
from cosieve_engine.storage.head import Head
from cosieve_engine.storage.layout import manifest_stamp
from cosieve_engine.storage.manifest import read_manifest
from cosieve_engine.storage.passages import FRAME, searched_parts
from cosieve_indexer.operations.common import summarise_waiting
from cosieve_indexer.operations.rewriting import rewriting
from cosieve_indexer.operations.stored import StoredDocuments
from cosieve_indexer.options import DEFAULT_BACKLOG, LARGEST_QUICK_WRITE, WriteOptions
from cosieve_indexer.summary import Summary
from cosieve_indexer.writing.handover import with_new_log
from cosieve_indexer.writing.locks import Busy
from cosieve_indexer.writing.transaction import commit, transaction
from cosieve_sources.documents import Document, encode_origin
from cosieve_sources.passages import as_rows

_MOST_BYTES = 256 * 10**6
_PATIENCE = 30.0  # Seconds to wait for another write, if the index has no log yet.
_USUAL_COMMIT = 0.25  # Seconds.


class Edit(NamedTuple):
    """The ids are distinct, and those to remove are there."""

    documents: list[Document]
    removed: list[str]
    is_relative: bool = False
    """Whether it builds on stored documents or made-up ids, which a rewrite may be changing."""


Plan = Callable[[StoredDocuments, Summary], Edit]
"""Decides on a write in view of the index, or raises. It may be asked more than once."""


class LiveWriter:
    """Safe to share between threads, and to use beside those of other processes."""

    def __init__(self, path: Path, most_waiting: int = DEFAULT_BACKLOG) -> None:
        self._path, self._most_waiting = path, most_waiting
        self._head: Head | None = None
        self._opening = threading.Lock()

    def stored(self) -> StoredDocuments:
        return _stored(*self._current())

    def check_writable(self) -> None:
        log = self._current()[1]
        if not (os.access(self._path, os.W_OK) and os.access(log.path, os.W_OK)):
            raise StorageError(f"cannot write to {self._path}: it is read-only")

    def release_old_generation(self) -> None:
        """Its deleted files keep their disk space for as long as they are mapped."""
        if (head := self._head) and head.stamp != manifest_stamp(self._path):
            self._head = None

    def write(self, plan: Plan, summary: Summary) -> Edit:
        while True:
            head, log = self._current()
            try:
                if edit := self._try(head, log, plan, summary):
                    return edit
                self._await_the_next_log(head, log)
            except StorageError:
                if read_manifest(self._path).changes == log.path.name:  # Or a merge took it away.
                    raise
            self._head = None

    def _try(self, head: Head, log: ChangeLog, plan: Plan, summary: Summary) -> Edit | None:
        """None if the log takes no more changes."""
        generation, stored, embeddings = head.generation, _stored(head, log), dict[str, bytes]()
        if generation.manifest.settings.model:  # Slow, so done before others must wait.
            self._check_room(log.backlog())
            _changes(plan(stored, Summary()), [], generation, embeddings)
        with closing(WriterNotices(self._path)) as notices:
            with log.locked(), generation:
                if head.stamp != manifest_stamp(self._path) or log.is_retired():
                    return None
                self._check_room(before := log.backlog())
                edit = plan(stored, summary)
                replaced = [document.id for document in edit.documents if stored.has(document.id)]
                old = stored.row_ids([*replaced, *edit.removed])
                changes, growth = _changes(edit, old, generation, embeddings)
                numbers = range(before.changes, before.changes + len(changes))
                notices.announce(log.path.name, numbers, size_of(changes))
                backlog = log.append(changes, growth)
            notices.wait_for_readers()
        summary.added, summary.removed = len(edit.documents), len(edit.removed)
        summary.replaced = replaced
        _summarise(generation, backlog, summary)
        return edit

    def _await_the_next_log(self, head: Head, log: ChangeLog) -> None:
        """If the write that retired this log has died, the next transaction revives the log."""
        started = time.monotonic()
        while not head.is_replaced() and log.is_retired():
            time.sleep(0.005)
            if time.monotonic() > started + _PATIENCE:
                raise Unavailable(f"another process is writing to {self._path}; try again")
            if time.monotonic() > started + _USUAL_COMMIT:
                with suppress(Busy), transaction(self._path, waits_for_merge=False):
                    pass

    def _check_room(self, backlog: Backlog) -> None:
        if backlog.changes >= self._most_waiting or backlog.bytes >= _MOST_BYTES:
            raise BacklogFull(
                f"{backlog.changes:,} changes of {backlog.bytes / 1e6:,.0f} MB are waiting, which "
                "is the limit; nothing was written, so try again after `cosieve merge`"
            )

    def _current(self) -> tuple[Head, ChangeLog]:
        with self._opening:
            self.release_old_generation()
            head = self._head or Head.open(self._path)
            while not head.log:
                try:
                    _start_log(self._path)
                except StorageError:
                    if not head.is_replaced():
                        raise
                head = Head.open(self._path)
            self._head = head
            return head, head.log


def _stored(head: Head, log: ChangeLog) -> StoredDocuments:
    return StoredDocuments(head.generation, log.last_change, log.read)


def _start_log(path: Path) -> None:
    """Once an index has a log, every later generation gets one."""
    deadline = time.monotonic() + _PATIENCE
    while not (manifest := read_manifest(path)).changes:
        with suppress(*[Busy] if time.monotonic() < deadline else []):
            if manifest.version == 1:  # Or the first release would miss the changes.
                with rewriting(path, WriteOptions(), Summary(), no_progress) as rewrite:
                    rewrite.write([])
            with transaction(path) as folder:
                if not (manifest := read_manifest(path)).changes:
                    commit(folder, with_new_log(folder, manifest))


def _changes(
    edit: Edit, old: list[str], generation: Generation, embeddings: dict[str, bytes]
) -> tuple[list[Change], int]:
    """Also how many more rows there are than the `old` ones, which the edit replaces or removes.

    `embeddings` has those of some texts already, and gets the others.
    """
    settings = generation.manifest.settings
    rows = list(as_rows(edit.documents, settings.passage_size))
    written = {row.id for row in rows}
    gone = [id for id in old if id not in written]
    if len(rows) + len(gone) > LARGEST_QUICK_WRITE:
        unit = " passages" * generation.has_passages
        raise InvalidRequest(
            "documents", f"a quick write takes at most {LARGEST_QUICK_WRITE:,}{unit} at a time"
        )
    texts = [""] * len(rows)
    if settings.model:
        frames = (row.fields.get(FRAME) if generation.has_passages else None for row in rows)
        parts = (searched_parts(r.title, r.text, f) for r, f in zip(rows, frames, strict=True))
        texts = [embedded_text(*map(generation.analyzer.cleaned, pair)) for pair in parts]
        if new := list(set(texts) - embeddings.keys()):
            vectors = in_parallel(encoder_for(settings.model).encode, new, None)
            embeddings.update(zip(new, (vector.tobytes() for vector in vectors), strict=True))
    changes = [
        Change(
            row.id,
            row.line(),
            encode_origin(row.origin, row.provenance),
            embeddings.get(text, b""),
            edit.is_relative,
        )
        for row, text in zip(rows, texts, strict=True)
    ]
    return changes + [Change(id, is_relative=edit.is_relative) for id in gone], len(rows) - len(old)


def _summarise(generation: Generation, backlog: Backlog, summary: Summary) -> None:
    manifest = generation.manifest
    summary.documents, summary.terms = generation.size, manifest.terms
    summary.entries = sum(len(shard.columns.entries) for shard in generation.shards)
    summary.bytes = sum(file.size for file in manifest.files())
    summary.generation, summary.passage_size = manifest.generation, manifest.settings.passage_size
    summarise_waiting(backlog, summary)

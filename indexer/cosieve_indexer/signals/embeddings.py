"""Embed the documents of a new generation, but none whose text the last generation had."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import I8, I64, U64
from cosieve_engine.embedding.encoder import embedded_text
from cosieve_engine.embedding.loading import encoder_for
from cosieve_engine.errors import StorageError
from cosieve_engine.parallel import batched, in_parallel
from cosieve_engine.progress import Progress
from cosieve_engine.storage.changes import by_id
from cosieve_engine.storage.head import Head
from cosieve_engine.storage.passages import searched_in
from cosieve_engine.storage.shard import StoredShard
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.storage.texts import BLOCK_START, FILE, LINE_START, TextReader, parse_line
from cosieve_indexer.options import WriteOptions
from cosieve_indexer.writing.files import FileWriter

_TOGETHER = 1024


class _Earlier:
    """The embeddings of the index that is in the folder now, if the same model made them."""

    def __init__(self, new: Snapshot) -> None:
        self.snapshot: Snapshot | None = None
        self.digests: list[U64] = []
        self._embeddings: list[I8] = []
        waiting: dict[int, bytes] = {}
        with suppress(StorageError):
            head = Head.open(new.folder)
            old = Snapshot(head.generation)
            ours, theirs = new.manifest.settings.model, old.manifest.settings.model
            if ours and theirs and (ours.sha256, ours.pooling) == (theirs.sha256, theirs.pooling):
                files = [old.files[s.signals.name] for s in old.manifest.shards if s.signals]
                for file in files + [old.files[s.documents.name] for s in old.manifest.shards]:
                    file.verify()
                self.snapshot, self.digests = old, [f.array("digests", np.uint64) for f in files]
                self._embeddings = [signals.embeddings for signals in old.shard_signals]
                waiting = _of_waiting_changes(old, head)
                vectors = np.frombuffer(b"".join(waiting.values()), np.int8)
                self._embeddings.append(vectors.reshape(len(waiting), ours.dimensions))
        every = np.concatenate([*self.digests, np.array(list(waiting), np.uint64)])
        self._order = every.argsort()
        self._sorted, self._firsts = every[self._order], np.cumsum([0, *map(len, self.digests)])

    def find(self, digests: U64) -> I64:
        """For each, the number of a document that has it, counted through all shards, or -1."""
        if not len(self._sorted):
            return np.full(len(digests), -1)
        places = self._sorted.searchsorted(digests).clip(0, len(self._sorted) - 1)
        return np.where(self._sorted[places] == digests, self._order[places], -1)

    def copy(self, numbers: I64, out: I8) -> None:
        for embeddings, first in zip(self._embeddings, self._firsts, strict=False):
            is_here = (numbers >= first) & (numbers < first + len(embeddings))
            out[is_here] = embeddings[numbers[is_here] - first]

    def unmoved(self, new: Snapshot, shard: StoredShard) -> U64:
        """The digests of documents whose stored line is the very same, and 0 for the others."""
        digests, old = np.zeros(shard.size, np.uint64), self.snapshot
        if (
            old is None
            or old.manifest.settings.analysis.steps != new.manifest.settings.analysis.steps
        ):
            return digests
        numbers = {text.name: number for number, text in enumerate(new.manifest.texts)}
        renumbered = np.array([numbers.get(text.name, -1) for text in old.manifest.texts])
        for earlier, old_digests in zip(old.stored_shards, self.digests, strict=True):
            found = earlier.ids.find(shard.ids.strings)
            here = np.flatnonzero(found >= 0)
            before, now = earlier.locations[found[here]], shard.locations[here]
            is_same = (before == now)[:, [BLOCK_START, LINE_START]].all(axis=1)
            here = here[is_same & (renumbered[before[:, FILE]] == now[:, FILE])]
            digests[here] = old_digests[found[here]]
        return digests


class Embedder:
    def __init__(self, snapshot: Snapshot, options: WriteOptions, progress: Progress) -> None:
        self._snapshot, self._options, self._progress = snapshot, options, progress
        self._model = snapshot.manifest.settings.model
        self._earlier = _Earlier(snapshot) if self._model else None
        self._digests: dict[int, U64] = {}
        self._done = self._total = 0

    def expect(self, numbers: Iterable[int]) -> None:
        """Find what is new in these shards, so that the progress has its total."""
        earlier, reader = self._earlier, self._snapshot.text_reader()
        for number in numbers:
            if earlier and number not in self._digests:
                shard = self._snapshot.stored_shards[number]
                digests = self._digests[number] = earlier.unmoved(self._snapshot, shard)
                for document in np.flatnonzero(digests == 0).tolist():
                    digests[document] = _digest(self._text(reader, shard, document))
                self._total += int(np.count_nonzero(earlier.find(digests) < 0))

    def write(self, file: FileWriter, number: int) -> None:
        file.array("embeddings", np.zeros(0, np.int8))
        if not (self._model and self._earlier):
            return
        self.expect([number])
        shard, reader = self._snapshot.stored_shards[number], self._snapshot.text_reader()
        for documents in batched(range(shard.size), _TOGETHER):
            out = np.zeros((len(documents), self._model.dimensions), np.int8)
            earlier = self._earlier.find(self._digests[number][documents])
            self._earlier.copy(earlier, out)
            if new := np.flatnonzero(earlier < 0).tolist():
                texts = (self._text(reader, shard, documents[i]) for i in new)
                vectors = in_parallel(encoder_for(self._model).encode, texts, self._options.workers)
                for i, vector in zip(new, vectors, strict=True):
                    out[i], self._done = vector, self._done + 1
                    self._progress("Embedding", self._done, self._total)
            file.array("embeddings", out)
        file.array("digests", self._digests[number])

    def _text(self, reader: TextReader, shard: StoredShard, document: int) -> str:
        return _text_of(reader.document(shard.locations[document]), self._snapshot)


def _of_waiting_changes(old: Snapshot, head: Head) -> dict[int, bytes]:
    changes = by_id(head.changes()).values()
    return {_digest(_text_of(parse_line(c.line), old)): c.embedding for c in changes if c.line}


def _text_of(stored: dict[str, Any], snapshot: Snapshot) -> str:
    parts = searched_in(stored, snapshot.has_passages)
    return embedded_text(*map(snapshot.analyzer.cleaned, parts))


def _digest(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:8])

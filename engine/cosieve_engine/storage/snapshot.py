"""One state of an index: a generation, seen with some of the changes that wait beside it."""

from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple, cast

from cosieve_engine.compiled.jit import F64
from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.errors import DocumentNotFound
from cosieve_engine.storage.changes import Backlog
from cosieve_engine.storage.collection import Collection
from cosieve_engine.storage.fields import LEFT_OUT
from cosieve_engine.storage.generation import Generation
from cosieve_engine.storage.manifest import Manifest
from cosieve_engine.storage.passages import FRAME, joined, passage_ids
from cosieve_engine.storage.shard import RecentShard, Shard, StoredShard
from cosieve_engine.storage.signals import ShardSignals
from cosieve_engine.storage.texts import TextReader, parse_line
from cosieve_engine.storage.vocabulary import Vocabulary


class Statistics(NamedTuple):
    """What waiting documents are weighed by. The arrays have room for later terms."""

    factors: F64
    column_norms: F64
    steps: F64
    mean_length: float
    """Only BM25 needs it."""


class Additions(NamedTuple):
    """The documents that waiting changes bring, and the vocabulary with their new terms."""

    shard: RecentShard
    signals: ShardSignals | None
    vocabulary: Vocabulary
    statistics: Statistics


class Overlay(NamedTuple):
    """What some waiting changes make of a generation. `live.overlay` computes it."""

    changes: int
    bytes: int
    stored_shards: list[StoredShard]
    """The generation's shards, with the removed and replaced documents hidden."""
    additions: Additions | None


class Snapshot(Collection):
    """It never changes, so a search sees one state from start to end without a lock."""

    shards: list[Shard]

    def __init__(self, generation: Generation, overlay: Overlay | None = None) -> None:
        overlay = overlay or Overlay(0, 0, generation.shards, None)
        self.generation, self.overlay, added = generation, overlay, overlay.additions
        self.folder, self.absolute_folder = generation.folder, generation.absolute_folder
        self.manifest, self.files = generation.manifest, generation.files
        self.scheme, self.analyzer = generation.scheme, generation.analyzer
        self.has_passages = generation.has_passages
        self.vocabulary = added.vocabulary if added else generation.vocabulary
        self.stored_shards, self.recent = overlay.stored_shards, added.shard if added else None
        self.shards = [*self.stored_shards, *filter(None, [self.recent])]
        self.signals = generation.signals
        self.shard_signals = [*generation.shard_signals, *filter(None, [added and added.signals])]
        self.size = sum(shard.live_size for shard in self.shards)
        self.backlog = Backlog(overlay.changes, overlay.bytes, self.size - generation.size)

    @classmethod
    def of(cls, folder: Path, manifest: Manifest) -> "Snapshot":
        """A generation with no changes. Its manifest need not be committed yet."""
        return cls(Generation(folder, manifest))

    def verify(self) -> None:
        self.generation.verify()

    def __enter__(self) -> None:
        self.generation.__enter__()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error:
            self.generation.__exit__(kind, error, traceback)

    def locate(self, document_id: str, field: str = "id") -> tuple[int, int]:
        """The number of the document's shard, and its number there."""
        for shard_number, shard in enumerate(self.shards):
            document = shard.number_of(document_id)
            if document != ABSENT:
                return shard_number, document
        raise DocumentNotFound(field, f"no document has the id {document_id[:200]!r}")

    def text_reader(self) -> TextReader:
        return self.generation.text_reader()

    def has(self, document_id: str) -> bool:
        return any(shard.number_of(document_id) != ABSENT for shard in self.shards)

    def passages_of(self, document_id: str) -> list[str]:
        """Their ids. It is empty unless such a document was cut into passages."""
        return list(takewhile(self.has, passage_ids(document_id))) if self.has_passages else []

    def document(self, document_id: str) -> dict[str, Any]:
        """A whole document, or else the passage that has this id."""
        with self:
            if passages := list(map(self.locate, self.passages_of(document_id))):
                return joined([self._stored_at(self.shards[n], row) for n, row in passages])
            shard_number, document = self.locate(document_id)
            return self.document_at(self.shards[shard_number], document)

    def document_at(self, shard: Shard, number: int) -> dict[str, Any]:
        document = self._stored_at(shard, number)
        if self.has_passages:
            document.pop(FRAME, None)
        return document

    def _stored_at(self, shard: Shard, number: int) -> dict[str, Any]:
        if isinstance(shard, RecentShard):
            return parse_line(shard.lines[number])
        return self.text_reader().document(cast(StoredShard, shard).locations[number])

    def fields_at(self, shard: Shard, number: int) -> dict[str, Any]:
        """All the document's fields, and perhaps its id, title and text."""
        line = shard.short_fields.raw(number) if number < shard.short_fields.size else b""
        fields = parse_line(line) if line else {LEFT_OUT: []}
        return self.document_at(shard, number) if LEFT_OUT in fields else fields

    def line_starts(self, documents: list[tuple[Shard, int]], most: int) -> list[bytes]:
        """The first `most` bytes of each document's stored line."""
        recent = self.recent
        stored = cast("list[tuple[Any, int]]", documents)
        locations = [s.locations[n].tolist() for s, n in stored if s is not recent]
        found = self.text_reader().line_starts(locations, most)
        for place, (shard, number) in enumerate(documents if len(found) < len(documents) else ()):
            if recent and shard is recent:
                found.insert(place, recent.lines[number][:most])
        return found

"""One state of an index, open for reading."""

import threading
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from cosieve_engine.analysis.steps import STEPS, languages
from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.errors import CosieveError, DamagedIndex, DocumentNotFound, StorageError
from cosieve_engine.storage.catalog import Catalog
from cosieve_engine.storage.changes import Backlog
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.manifest import Manifest, read_manifest
from cosieve_engine.storage.shard import RecentShard, Shard, StoredShard
from cosieve_engine.storage.signals import (
    CorpusSignals,
    ShardSignals,
    open_corpus_signals,
    open_shard_signals,
)
from cosieve_engine.storage.texts import TextReader, parse_line, start_of_text
from cosieve_engine.storage.vocabulary import Vocabulary
from cosieve_engine.weighting import SCHEMES


class Snapshot:
    """A generation. `recent.overlay` makes copies that also have its waiting changes."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        settings = manifest.settings
        if (language := settings.analysis.language) not in languages():
            raise StorageError(f"{folder} needs a {language} stemmer: upgrade PyStemmer")
        if unknown := [step for step in settings.analysis.steps if step not in STEPS]:
            raise StorageError(f"{folder} needs the analysis step {unknown[0]}: upgrade Cosieve")
        self.folder = folder
        """As the caller gave it, for messages."""
        self.absolute_folder = folder.absolute()
        """The same folder whatever the working directory is later."""
        self.manifest = manifest
        self.files = {entry.name: MappedFile(folder, entry) for entry in manifest.files()}
        self.scheme = SCHEMES[settings.weighting]
        self.analyzer = settings.analysis.analyzer()
        self.vocabulary = Vocabulary(self.files[manifest.vocabulary.name], manifest.terms)
        self.stored_shards = [
            StoredShard(entry, self.files, manifest, self.vocabulary.factors)
            for entry in manifest.shards
        ]
        self.recent: RecentShard | None = None
        self.backlog = Backlog()
        """Of the waiting changes that this state has."""
        self.signals: CorpusSignals | None = None
        self.shard_signals: list[ShardSignals] = []
        if manifest.signals:
            self.signals = open_corpus_signals(self.files[manifest.signals.name], manifest.terms)
            widths = (
                self.signals.term_topics.shape[1],
                settings.model.dimensions if settings.model else 0,
            )
            self.shard_signals = [
                open_shard_signals(self.files[entry.signals.name], entry.size, *widths)
                for entry in manifest.shards
                if entry.signals
            ]
        self.size = self.stored_size = sum(shard.size for shard in self.stored_shards)
        self._texts = [self.files[entry.name] for entry in manifest.texts]
        self._readers = threading.local()
        self._arrays = [
            file for file in self.files.values() if file.is_mapped and file not in self._texts
        ]

    @cached_property
    def shards(self) -> list[Shard]:
        return [*self.stored_shards, self.recent] if self.recent else [*self.stored_shards]

    @cached_property
    def catalog(self) -> Catalog:
        return Catalog(self.shards)

    @classmethod
    def open(cls, folder: Path) -> "Snapshot":
        """The generation alone, without its waiting changes."""
        manifest = read_manifest(folder)
        while True:
            try:
                return cls(folder, manifest)
            except DamagedIndex:
                # A writer may have replaced the generation since we read the manifest.
                previous, manifest = manifest, read_manifest(folder)
                if manifest == previous:
                    raise

    def verify(self) -> None:
        for file in self.files.values():
            file.verify()

    def __enter__(self) -> None:
        """Read within `with snapshot:`, so that damage is reported as such."""
        for file in self._arrays:
            file.check_size()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Exception) and not isinstance(error, CosieveError):
            self.verify()

    def locate(self, document_id: str, field: str = "id") -> tuple[int, int]:
        """The number of the document's shard, and its number there."""
        for shard_number, shard in enumerate(self.shards):
            document = shard.number_of(document_id)
            if document != ABSENT:
                return shard_number, document
        raise DocumentNotFound(field, f"no document has the id {document_id[:200]!r}")

    def text_reader(self) -> TextReader:
        """This thread's own. It is kept, as a new one takes as long as reading a document."""
        if not hasattr(self._readers, "own"):
            self._readers.own = TextReader(self._texts)
        reader: TextReader = self._readers.own
        return reader

    def document(self, document_id: str) -> dict[str, Any]:
        with self:
            shard_number, document = self.locate(document_id)
            return self.document_at(self.shards[shard_number], document)

    def document_at(self, shard: Shard, number: int) -> dict[str, Any]:
        if isinstance(shard, RecentShard):
            return parse_line(shard.lines[number])
        return self.text_reader().document(cast(StoredShard, shard).locations[number])

    def text_start(self, shard: Shard, number: int, most: int) -> tuple[str, bool]:
        if isinstance(shard, RecentShard):
            return start_of_text(shard.lines[number], len(shard.lines[number]), most)
        return self.text_reader().text_start(cast(StoredShard, shard).locations[number], most)

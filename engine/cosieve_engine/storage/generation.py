"""The files that one manifest names, open for reading. Nothing in a generation ever changes."""

import mmap
import threading
from pathlib import Path

from cosieve_engine.analysis.steps import STEPS, languages
from cosieve_engine.errors import CosieveError, DamagedIndex, StorageError
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.manifest import Manifest, read_manifest
from cosieve_engine.storage.shard import open_shard
from cosieve_engine.storage.signals import (
    CorpusSignals,
    ShardSignals,
    open_corpus_signals,
    open_shard_signals,
)
from cosieve_engine.storage.texts import TextReader
from cosieve_engine.storage.vocabulary import open_vocabulary
from cosieve_engine.weighting import SCHEMES


class Generation:
    def __init__(self, folder: Path, manifest: Manifest) -> None:
        settings = manifest.settings
        if (language := settings.analysis.language) not in languages():
            raise StorageError(f"{folder} needs a {language} stemmer: upgrade PyStemmer")
        if unknown := [step for step in settings.analysis.steps if step not in STEPS]:
            raise StorageError(f"{folder} needs the analysis step {unknown[0]}: upgrade Cosieve")
        self.folder = folder
        """The folder as the caller gave it, which is how messages name it."""
        self.absolute_folder = folder.absolute()
        """The same folder whatever the working directory is later."""
        self.manifest, self.has_passages = manifest, settings.passage_size is not None
        self.files = {entry.name: MappedFile(folder, entry) for entry in manifest.files()}
        self.scheme = SCHEMES[settings.weighting]
        self.analyzer = settings.analysis.analyzer()
        self.vocabulary = open_vocabulary(self.files[manifest.vocabulary.name], manifest.terms)
        self.shards = [
            open_shard(entry, self.files, manifest, self.vocabulary.factors)
            for entry in manifest.shards
        ]
        self.size = sum(shard.size for shard in self.shards)
        self.signals: CorpusSignals | None = None
        self.shard_signals: list[ShardSignals] = []
        if manifest.signals:
            self.signals = open_corpus_signals(self.files[manifest.signals.name])
            dimensions = settings.model.dimensions if settings.model else 0
            self.shard_signals = [
                open_shard_signals(self.files[s.signals.name], s.size, self.signals, dimensions)
                for s in manifest.shards
                if s.signals
            ]
        self._texts = [self.files[entry.name] for entry in manifest.texts]
        self._thread = threading.local()
        self._mapped_arrays = [
            (file, file.content.size, file.entry.size)
            for file in self.files.values()
            if isinstance(file.content, mmap.mmap) and file not in self._texts
        ]

    @classmethod
    def open(cls, folder: Path) -> "Generation":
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
        """Read within `with generation:`, so that damage is reported as such."""
        for file, size_now, size in self._mapped_arrays:
            if size_now() < size:
                file.check_size()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Exception) and not isinstance(error, CosieveError):
            self.verify()

    def text_reader(self) -> TextReader:
        """Each thread keeps one, since making one takes as long as reading a document."""
        if not hasattr(self._thread, "reader"):
            self._thread.reader = TextReader(self._texts)
        reader: TextReader = self._thread.reader
        return reader

"""The vectors of an index."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from cosieve_engine.compiled.jit import I64
from cosieve_engine.parallel import Item, Result
from cosieve_engine.search.engine import Engine
from cosieve_engine.storage.contents import documents_at
from cosieve_linking.vectors import Vectors, wording_of


class IndexVectors(Vectors):
    def __init__(self, engine: Engine) -> None:
        vocabulary = engine.snapshot.vocabulary
        super().__init__(engine.snapshot, vocabulary.lookup.strings, vocabulary.factors)
        self.engine, self.stop_words = engine, engine.snapshot.manifest.settings.analysis.stop_words

    @property
    def is_local(self) -> bool:
        return self.engine.is_local

    def map(
        self, work: Callable[[Any, Item], Result], items: Iterable[Item], threads: int | None
    ) -> Iterator[Result]:
        return self.engine.map(partial(_on_vectors, work), items, threads)

    def wordings(self, documents: I64) -> Iterator[bytes]:
        stored = documents_at(self.engine.snapshot, documents)
        return (wording_of(document["title"], document["text"]) for document in stored)


def _on_vectors(work: Callable[[Any, Item], Result], engine: Engine, item: Item) -> Result:
    return work(IndexVectors(engine), item)

"""What the joins work on: a vector of unit length for each document."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from cosieve_engine.compiled.jit import F64, I64, Bytes, frozen
from cosieve_engine.compiled.strings import Strings
from cosieve_engine.parallel import Item, Result
from cosieve_engine.storage.collection import Collection
from cosieve_engine.storage.contents import row_lengths
from cosieve_engine.storage.rows import SparseRows
from cosieve_linking.vectors.unit_rows import TwoSides, unit_rows


class Rowed(ABC):
    """All that the search for the nearest needs of vectors."""

    collection: Collection
    width: int

    @abstractmethod
    def map(
        self, work: Callable[[Any, Item], Result], items: Iterable[Item], threads: int | None
    ) -> Iterator[Result]:
        """`work(vectors, item)` for each item, in order, here or on a cluster. It must pickle."""

    @abstractmethod
    def rows(self, documents: I64, sides: TwoSides | None = None) -> SparseRows: ...

    @abstractmethod
    def lengths(self) -> I64: ...


class Vectors(Rowed):
    """They come from an index, or straight from counting. Documents go by their numbers."""

    def __init__(self, collection: Collection, terms: Strings, term_factors: F64) -> None:
        self.collection, self.size = collection, collection.size
        self.terms, self.term_factors = terms, term_factors
        self.width = len(term_factors)
        self.stop_words: Sequence[str] = ()

    @property
    @abstractmethod
    def is_local(self) -> bool: ...

    @abstractmethod
    def wordings(self, documents: I64) -> Iterator[bytes]:
        """The `wording_of` each of these documents, which have no term."""

    def rows(self, documents: I64, sides: TwoSides | None = None) -> SparseRows:
        with self.collection:
            return unit_rows(self.collection, documents, sides)

    def lengths(self) -> I64:
        return self._lengths

    @cached_property
    def _lengths(self) -> I64:
        return frozen(row_lengths(self.collection))

    @contextmanager
    def sharing(self, array: Bytes) -> Iterator[Bytes | Path]:
        """For many items of `map`: the array, or a file from which `np.load` reads it."""
        yield array

    def close(self) -> None:
        """After this, only what needs no cluster still works."""


def wording_of(title: str, text: str) -> bytes:
    """A digest of 16 bytes that ignores case and spacing. It is empty for a blank document."""
    words = " ".join(f"{title} {text}".casefold().split()).encode(errors="replace")
    return hashlib.blake2b(words, digest_size=16).digest() if words else b""

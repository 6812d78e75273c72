"""The terms that all shards share, with their statistics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.known_chunks import KnownChunks, keys_of, make_known_chunks
from cosieve_engine.compiled.jit import F64, I64, U32
from cosieve_engine.compiled.lookup import ABSENT, Lookup
from cosieve_engine.compiled.strings import Strings, pack_names
from cosieve_engine.storage.files import MappedFile

SPELLING_MARK = "\uffff"
"""No word holds this character. A masked term `mark + bare word + mark + term` records that a
document spells a word with accents, so that the table of accents follows every change."""


class NewWords(NamedTuple):
    """What only the waiting changes have. Their terms are numbered on from the searchable ones."""

    names: list[str]
    numbers: dict[str, int]
    words: dict[str, int]
    """Each word that the generation lacks, with its term."""
    accented: dict[str, tuple[int, ...]]


class _Accents(NamedTuple):
    """For each word without its accents, the terms of the corpus's words that have them."""

    bare_words: Lookup
    starts: I64
    terms: U32


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """Searchable terms come first, from the most common to the rarest. Masked ones follow."""

    size: int
    stored_size: int
    capacity: int
    """At least `size`. It stays the same for many new terms, so that buffers can be reused."""
    new: NewWords
    lookup: Lookup
    factors: F64
    column_norms: F64
    chunks: Strings
    """The known chunks as text, if the index corrects spelling or is in format 1."""
    chunk_terms: U32
    _accents: _Accents
    _known_chunks: Callable[[], KnownChunks]

    @cached_property
    def known(self) -> KnownChunks:
        return self._known_chunks()

    def find(self, terms: list[str]) -> I64:
        """Each term's number, or ABSENT where it is unknown or masked."""
        numbers = self.lookup.find(pack_names(terms))
        numbers[numbers >= self.stored_size] = ABSENT
        if self.new.names:
            for i in np.flatnonzero(numbers == ABSENT).tolist():
                numbers[i] = self.new.numbers.get(terms[i], ABSENT)
        return numbers

    def accented(self, bare_word: str) -> list[int]:
        """The terms of the corpus's words that are `bare_word` with accents."""
        number, new = (
            self._accents.bare_words.number_of(bare_word),
            self.new.accented.get(bare_word, ()),
        )
        if number == ABSENT:
            return list(new)
        start, end = self._accents.starts[number : number + 2]
        stored = self._accents.terms[start:end]
        return [*stored[stored < self.stored_size].tolist(), *new]

    def text(self, term: int) -> str:
        is_new = term >= self.stored_size
        return self.new.names[term - self.stored_size] if is_new else self.lookup.strings.text(term)

    def texts(self, terms: U32 | I64) -> list[str]:
        """The texts of some searchable terms, whose numbers must be in order."""
        stored = terms[terms < self.stored_size]
        new = (self.new.names[term - self.stored_size] for term in terms[len(stored) :].tolist())
        return [*self.lookup.strings.take(stored).texts(), *new]


def open_vocabulary(file: MappedFile, size: int) -> Vocabulary:
    chunks, bare_words = file.strings("chunks"), file.lookup("bare_words")
    chunk_terms = file.array("chunk_terms", np.uint32, chunks.size)
    accented_starts = file.array("accented_starts", np.int64, bare_words.strings.size + 1)

    @cache
    def known_chunks() -> KnownChunks:
        if "known.keys" not in file.entry.arrays:  # Format 1.
            return make_known_chunks(keys_of(chunks), chunk_terms)
        keys = file.array("known.keys", np.int64)
        return KnownChunks(keys, file.array("known.terms", np.uint32, len(keys)))

    return Vocabulary(
        size=size,
        stored_size=size,
        capacity=size,
        new=NewWords([], {}, {}, {}),
        lookup=file.lookup("terms"),
        factors=file.array("factors", np.float64, size),
        column_norms=file.array("column_norms", np.float64, size),
        chunks=chunks,
        chunk_terms=chunk_terms,
        _accents=_Accents(bare_words, accented_starts, file.array("accented_terms", np.uint32)),
        _known_chunks=known_chunks,
    )

"""The terms that all shards share, with their statistics."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.known_chunks import KnownChunks, keys_of, make_known_chunks
from cosieve_engine.compiled.jit import F64, I64, U32
from cosieve_engine.compiled.lookup import ABSENT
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


class Vocabulary:
    """Searchable terms come first, from the most common to the rarest. Masked ones follow."""

    def __init__(self, file: MappedFile, size: int) -> None:
        self.size = self.stored_size = size
        self.capacity = size
        """At least `size`. It stays the same for many new terms, so that buffers can be reused."""
        self.new = NewWords([], {}, {}, {})
        self.lookup = file.lookup("terms")
        self.factors: F64 = file.array("factors", np.float64, size)
        self.column_norms: F64 = file.array("column_norms", np.float64, size)
        self._file = file
        self.chunks: Strings = file.strings("chunks")
        """The known chunks as text, if the index corrects spelling or is in format 1."""
        self.chunk_terms: U32 = file.array("chunk_terms", np.uint32, self.chunks.size)
        self._bare_words = file.lookup("bare_words")
        self._accented_starts = file.array(
            "accented_starts", np.int64, self._bare_words.strings.size + 1
        )
        self._accented_terms = file.array("accented_terms", np.uint32)

    @cached_property
    def known(self) -> KnownChunks:
        if "known.keys" not in self._file.entry.arrays:  # Format 1.
            return make_known_chunks(keys_of(self.chunks), self.chunk_terms)
        keys = self._file.array("known.keys", np.int64)
        return KnownChunks(keys, self._file.array("known.terms", np.uint32, len(keys)))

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
        number, new = self._bare_words.number_of(bare_word), self.new.accented.get(bare_word, ())
        if number == ABSENT:
            return list(new)
        start, end = self._accented_starts[number : number + 2]
        stored = self._accented_terms[start:end]
        return [*stored[stored < self.stored_size].tolist(), *new]

    def text(self, term: int) -> str:
        is_new = term >= self.stored_size
        return self.new.names[term - self.stored_size] if is_new else self.lookup.strings.text(term)

    def texts(self, terms: U32 | I64) -> list[str]:
        """Of searchable terms, which are in order."""
        stored = terms[terms < self.stored_size]
        new = (self.new.names[term - self.stored_size] for term in terms[len(stored) :].tolist())
        return [*self.lookup.strings.take(stored).texts(), *new]

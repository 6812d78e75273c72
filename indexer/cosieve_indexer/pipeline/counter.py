"""Count the terms of many texts, analysing each distinct chunk only once."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import filterfalse
from threading import Lock

import numpy as np

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.analysis.known_chunks import NO_TERM
from cosieve_engine.analysis.words import unassigned_characters
from cosieve_engine.compiled.jit import I64, U32, inline, kernel, signed, unsigned
from cosieve_engine.compiled.strings import Strings, concatenate, pack_texts
from cosieve_engine.storage.rows import SparseRows
from cosieve_indexer.pipeline.chunk_table import ChunkTable, grown

_BYTES_IN_A_DICT = 150  # For a word and its term.
_SEVERAL = 1 << 31
"""A chunk's code is 0 if it has no term, its term plus 1, or this plus its own number."""

Resolver = Callable[[list[str]], tuple[I64, U32]]
"""Given words: where the term numbers of each start and end, and those numbers end to end."""


@dataclass
class OwnChunks:
    """The chunks that one thread has met, with their codes. `counts` is zero between texts."""

    table: ChunkTable
    codes: U32 = field(default_factory=lambda: np.zeros(1024, np.uint32))
    counts: U32 = field(default_factory=lambda: np.zeros(1024, np.uint32))

    @property
    def memory(self) -> int:
        return self.table.memory + self.codes.nbytes + self.counts.nbytes


class TermCounter:
    """Counts the terms of texts. Threads may share it, if each has chunks of its own."""

    def __init__(self, analyzer: Analyzer, resolve: Resolver, titled: bool = False) -> None:
        """With `titled`, texts come in pairs of a title and a text, and each pair gives a row."""
        self._titled = titled
        self._analyzer = analyzer
        self._resolve = resolve
        self._chunks = ChunkTable(analyzer.has_tokenizer)
        self._shared, self._others, self._lock = OwnChunks(self._chunks), list[OwnChunks](), Lock()
        self._term_starts = np.zeros(1024, np.int64)
        self._terms = np.zeros(1024, np.uint32)
        self._word_counts = np.zeros(1024, np.uint8)
        self._resolved = self._highest_term = 0
        self._inner_words: dict[str, int] = {}
        """The words that differ from their chunk, as "naïve" does from "“Naïve”"."""

    @property
    def memory(self) -> int:
        tables = sum(own.memory for own in (self._shared, *self._others))
        arrays = self._term_starts.nbytes + self._terms.nbytes
        return tables + arrays + _BYTES_IN_A_DICT * len(self._inner_words)

    def for_one_more_thread(self) -> OwnChunks:
        self._others.append(OwnChunks(ChunkTable(self._analyzer.has_tokenizer)))
        return self._others[-1]

    def count(self, texts: Strings, own: OwnChunks | None = None) -> SparseRows:
        """Each text's distinct terms, in order of appearance, and how often they occur."""
        own = own or self._shared
        known = own.table.size
        chunks, starts = own.table.scan(self._analyzer.tokens(texts))
        if own.table.size > known:
            with self._lock:
                self._learn(own, known)
        term_starts, terms = self._term_starts, self._terms
        own.counts = grown(own.counts, self._highest_term + 2)
        most = _to_codes(chunks[: starts[-1]], own.codes, term_starts)
        title_ends = starts[1::2].copy() if self._titled else starts[:0].copy()
        starts = starts[::2].copy() if self._titled else starts
        rows = SparseRows(starts, np.empty(most + 1, np.uint32), np.empty(most))
        size = _count_terms(chunks, title_ends, term_starts, terms, own.counts, rows)
        return SparseRows(starts, rows.terms[:size], rows.values[:size])

    def known_chunks(self) -> tuple[Strings, U32]:
        """Each word with its term, and each chunk of one word or none, as in `KnownChunks`."""
        simple = np.flatnonzero(self._word_counts[: self._resolved] < 2)
        terms = self._terms.take(self._term_starts[simple], mode="clip")
        terms[self._word_counts[simple] == 0] = NO_TERM
        inner = self._inner_words
        return (
            concatenate([self._chunks.chunks().take(simple), pack_texts(inner)]),
            np.concatenate([terms, np.fromiter(inner.values(), np.uint32, len(inner))]),
        )

    def _learn(self, own: OwnChunks, known: int) -> None:
        """A chunk is analysed once, whichever thread meets it first."""
        if own is self._shared:
            self._resolve_new_chunks()
            return
        numbers = self._chunks.scan(own.table.chunks().between(known, own.table.size))[0]
        if self._chunks.size > self._resolved:
            self._resolve_new_chunks()
        own.codes = grown(own.codes, own.table.size)
        own.codes[known : own.table.size] = self._shared.codes[numbers[: own.table.size - known]]

    def _resolve_new_chunks(self) -> None:
        known, size = self._resolved, self._chunks.size
        chunks = self._chunks.texts(known)
        word_ends, words = self._analyzer.words(chunks)
        starts, terms = self._resolve(words)
        self._note_inner_words(chunks, words, terms[starts[:-1]])
        used = int(self._term_starts[known])
        self._term_starts = grown(self._term_starts, size + 1)
        self._term_starts[known + 1 : size + 1] = used + starts[word_ends]
        self._terms = grown(self._terms, used + len(terms))
        self._terms[used : used + len(terms)] = terms
        self._highest_term = int(terms.max(initial=self._highest_term))
        self._shared.codes = grown(self._shared.codes, size)
        _note_codes(self._term_starts, self._terms, known, self._shared.codes[:size])
        self._word_counts = grown(self._word_counts, size)
        self._word_counts[known:size] = np.diff(word_ends, prepend=0).clip(0, 2)
        self._resolved = size

    def _note_inner_words(self, chunks: list[str], words: list[str], terms: U32) -> None:
        whole = set(chunks)
        inner = [i for i, word in enumerate(words) if word not in whole]
        self._inner_words.update(zip([words[i] for i in inner], terms[inner].tolist(), strict=True))
        for character in unassigned_characters(" ".join(filterfalse(str.isascii, chunks))):
            if not self._analyzer.split(character):
                self._inner_words[character] = NO_TERM


@kernel
def _note_codes(term_starts: I64, terms: U32, first: int, codes: U32) -> None:
    for chunk in range(first, len(codes)):
        start, end = term_starts[chunk], term_starts[chunk + 1]
        codes[chunk] = _SEVERAL + chunk if end - start > 1 else (end - start) and terms[start] + 1


@kernel
def _to_codes(chunks: U32, codes: U32, term_starts: I64) -> int:
    """Replace each chunk by its code. Returns at least the number of their terms."""
    most = len(chunks)
    for place in range(unsigned(len(chunks))):
        code = chunks[place] = codes[chunks[place]]
        if code >= _SEVERAL:
            most += term_starts[code - _SEVERAL + 1] - term_starts[code - _SEVERAL]
    return most


@kernel
def _count_terms(
    codes: U32, title_ends: I64, term_starts: I64, terms: U32, counts: U32, rows: SparseRows
) -> int:
    """Fill `rows`, whose `starts` come in as offsets into `codes`. `counts` goes by code.

    A chunk without a term is counted too, and never listed: a branch on it could not be foreseen.
    """
    size = first_chunk = 0
    for text in range(len(rows.starts) - 1):
        first, counts[0] = size, 1
        title_end, each = (title_ends[text], 2) if len(title_ends) else (0, 1)
        for place in range(first_chunk, rows.starts[text + 1]):
            code, in_title = signed(codes[unsigned(place)]), place < title_end
            if code < _SEVERAL:
                size = _count(code, each, in_title, counts, rows.terms, size)
                continue
            for term in terms[term_starts[code - _SEVERAL] : term_starts[code - _SEVERAL + 1]]:
                size = _count(signed(term) + 1, each, in_title, counts, rows.terms, size)
        for entry in range(unsigned(first), unsigned(size)):
            code = rows.terms[entry]
            rows.terms[entry], rows.values[entry], counts[code] = code - 1, counts[code], 0
        first_chunk, rows.starts[text + 1] = rows.starts[text + 1], size
    return size


@inline
def _count(code: int, each: int, in_title: bool, counts: U32, listed: U32, size: int) -> int:
    before, listed[unsigned(size)] = counts[unsigned(code)], code
    counts[unsigned(code)] = (before + each) | in_title
    return size + signed(before == 0)

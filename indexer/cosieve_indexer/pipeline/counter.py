"""Count the terms of many texts, analysing each distinct chunk only once."""

import threading
from collections.abc import Callable
from itertools import filterfalse
from typing import NamedTuple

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


class Numbered(NamedTuple):
    """The chunks of some texts, where each text's start, and how many are known by now."""

    chunks: U32
    starts: I64
    distinct: int


class TermCounter:
    """The steps of `count` may run side by side on different batches, as the tables only ever gain
    entries. `number` and `learn` each need the batches in order, and on one thread."""

    def __init__(
        self, analyzer: Analyzer, resolve: Resolver, titled: bool, for_index: bool
    ) -> None:
        """With `titled`, texts come in pairs of a title and a text, and each pair gives a row."""
        self.is_titled, self._for_index = titled, for_index
        self._analyzer = analyzer
        self._resolve = resolve
        self._chunks = ChunkTable(analyzer.has_tokenizer)
        self._term_starts = np.zeros(1024, np.int64)
        self._terms = np.zeros(1024, np.uint32)
        self._codes = np.zeros(1024, np.uint32)
        self._of_a_thread = threading.local()
        self._word_counts = np.zeros(1024, np.uint8)
        self._resolved = self._highest_term = 0
        self._inner_words: dict[str, int] = {}
        """The words that differ from their chunk, as "naïve" does from "“Naïve”"."""

    @property
    def memory(self) -> int:
        arrays = self._term_starts.nbytes + self._terms.nbytes + self._codes.nbytes
        return self._chunks.memory + arrays + _BYTES_IN_A_DICT * len(self._inner_words)

    def count(self, texts: Strings) -> SparseRows:
        """Each text's distinct terms, in order of appearance, and how often they occur."""
        return self.add_up(self.learn(self.number(self._analyzer.tokens(texts))))

    def number(self, tokens: Strings) -> Numbered:
        return Numbered(*self._chunks.scan(tokens), self._chunks.size)

    def learn(self, numbered: Numbered) -> Numbered:
        if numbered.distinct > self._resolved:
            self._resolve_chunks(self._resolved, numbered.distinct)
        return numbered

    def add_up(self, numbered: Numbered) -> SparseRows:
        chunks, starts, _ = numbered
        most = _to_codes(chunks[: starts[-1]], self._codes, self._term_starts)
        title_ends = starts[1::2].copy() if self.is_titled else starts[:0].copy()
        starts = starts[::2].copy() if self.is_titled else starts
        rows = SparseRows(starts, np.empty(most + 1, np.uint32), np.empty(most))
        counts = getattr(self._of_a_thread, "counts", np.zeros(0, np.uint32))
        counts = self._of_a_thread.counts = grown(counts, self._highest_term + 2)
        size = _count_terms(chunks, title_ends, self._term_starts, self._terms, counts, rows)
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

    def _resolve_chunks(self, known: int, size: int) -> None:
        chunks = self._chunks.texts(known, size)
        word_ends, words = self._analyzer.words(chunks)
        starts, terms = self._resolve(words)
        if self._for_index:
            self._note_inner_words(chunks, words, terms[starts[:-1]])
        used = int(self._term_starts[known])
        self._term_starts = grown(self._term_starts, size + 1)
        self._term_starts[known + 1 : size + 1] = used + starts[word_ends]
        self._terms = grown(self._terms, used + len(terms))
        self._terms[used : used + len(terms)] = terms
        self._highest_term = int(terms.max(initial=self._highest_term))
        self._codes = grown(self._codes, size)
        _note_codes(self._term_starts, self._terms, known, self._codes[:size])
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
        chunk = chunks[place]
        chunks[place] = codes[chunk]
        if chunks[place] >= _SEVERAL:
            most += term_starts[chunk + 1] - term_starts[chunk]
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

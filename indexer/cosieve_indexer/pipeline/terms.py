"""Number the terms of a segment as they first appear."""

import numpy as np

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.analysis.words import strip_accents
from cosieve_engine.compiled.jit import I64, U32
from cosieve_engine.compiled.strings import pack_texts, starts_of
from cosieve_engine.storage.vocabulary import SPELLING_MARK
from cosieve_indexer.pipeline.chunk_table import ChunkTable


class TermNumbering:
    def __init__(self, analyzer: Analyzer, notes_spellings: bool) -> None:
        self._analyzer, self._notes_spellings = analyzer, notes_spellings
        self.table = ChunkTable(is_tokenized=True)

    def resolve(self, words: list[str]) -> tuple[I64, U32]:
        """Each word's stem, and for a word with accents also the record of its spelling."""
        terms = self._analyzer.stems(words)
        counts = np.ones(len(words), np.int64)
        for i, word in enumerate(words if self._notes_spellings else ()):
            if not word.isascii() and (bare := strip_accents(word)) != word:
                terms[i] += f" {SPELLING_MARK}{bare}{SPELLING_MARK}{terms[i]}"
                counts[i] = 2
        # A term is always exactly one chunk, so the table of chunks can number terms too.
        numbers, ends = self.table.scan(pack_texts([" ".join(terms)]))
        assert ends[-1] == counts.sum()
        return starts_of(counts), numbers[: ends[-1]]

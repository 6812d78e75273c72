"""Count the terms of changed documents, and number those that are new to the index."""

from functools import partial
from typing import Any

import numpy as np

from cosieve_engine.analysis.known_chunks import known_terms
from cosieve_engine.analysis.words import strip_accents
from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.compiled.strings import pack_texts, starts_of
from cosieve_engine.search.word_terms import stored_terms
from cosieve_engine.storage.passages import searched_in
from cosieve_engine.storage.rows import SparseRows
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.storage.vocabulary import NewWords
from cosieve_engine.weighting import TITLED


def count_terms(snapshot: Snapshot, documents: list[dict[str, Any]], new: NewWords) -> SparseRows:
    """The counts as a build stores them. Adds to `new`, in order of first appearance, so that the
    numbers do not depend on how many documents come at a time."""
    analyzer, vocabulary = snapshot.analyzer, snapshot.vocabulary
    searched = (searched_in(document, snapshot.has_passages) for document in documents)
    parts = [analyzer.cleaned(part) for pair in searched for part in pair]
    if snapshot.scheme != TITLED:
        parts = list(map("\n".join, zip(parts[::2], parts[1::2], strict=True)))
    texts = analyzer.tokens(pack_texts(parts)).raws()
    found = known_terms(vocabulary.known, texts, analyzer.has_tokenizer, vocabulary.stored_size)
    chunks = [chunk for _, unknown in found for chunk in unknown]
    terms_of = stored_terms(snapshot, chunks, partial(_noted, new, vocabulary.stored_size))
    occurrences = [
        np.concatenate(
            (known, np.array([t for chunk in unknown for t in terms_of[chunk]], np.int64))
        )
        for known, unknown in found
    ]
    owners = np.repeat(np.arange(len(texts)), list(map(len, occurrences)))
    terms: I64 = np.concatenate(occurrences)
    if snapshot.scheme == TITLED:
        every = owners // 2 << 32 | terms
        keys, counts = np.unique(every, return_counts=True)
        counts *= 2
        counts[keys.searchsorted(every[owners % 2 == 0])] |= 1
    else:
        keys, counts = np.unique(owners << 32 | terms, return_counts=True)
    starts = starts_of(np.bincount(keys >> 32, minlength=len(documents)))
    return SparseRows(starts, keys.astype(np.uint32), counts.astype(np.float64))


def _noted(new: NewWords, stored_size: int, word: str, stem: str, term: int) -> int:
    if term == ABSENT:
        if stem not in new.numbers:
            new.numbers[stem] = stored_size + len(new.names)
            new.names.append(stem)
        term = new.numbers[stem]
    if word not in new.words:
        new.words[word] = term
        if (bare := strip_accents(word)) != word:
            new.accented[bare] = (*new.accented.get(bare, ()), term)
    return term

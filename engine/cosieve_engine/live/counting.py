"""Count the terms of changed documents, and number those that are new to the index."""

from typing import Any

import numpy as np

from cosieve_engine.analysis.known_chunks import known_terms
from cosieve_engine.analysis.words import strip_accents
from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.compiled.strings import pack_names, pack_texts, starts_of
from cosieve_engine.search.word_terms import stems_in_index, words_of_chunks
from cosieve_engine.storage.rows import SparseRows
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.storage.vocabulary import NewWords
from cosieve_engine.weighting import TITLED


def count_terms(snapshot: Snapshot, documents: list[dict[str, Any]], new: NewWords) -> SparseRows:
    """The counts as a build stores them. Adds to `new`, in order of first appearance, so that the
    numbers do not depend on how many documents come at a time."""
    analyzer, vocabulary = snapshot.analyzer, snapshot.vocabulary
    parts = analyzer.cleaned(
        [document[part] for document in documents for part in ("title", "text")]
    )
    if snapshot.scheme != TITLED:
        parts = list(map("\n".join, zip(parts[::2], parts[1::2], strict=True)))
    texts = analyzer.tokens(pack_texts(parts)).raws()
    found = known_terms(vocabulary.known, texts, analyzer.has_tokenizer, vocabulary.stored_size)
    terms_of = _resolved(snapshot, [chunk for _, unknown in found for chunk in unknown], new)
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
        keys, counts = _counted(every)
        counts *= 2
        counts[keys.searchsorted(every[owners % 2 == 0])] |= 1
    else:
        keys, counts = _counted(owners << 32 | terms)
    starts = starts_of(np.bincount(keys >> 32, minlength=len(documents)))
    return SparseRows(starts, keys.astype(np.uint32), counts.astype(np.float64))


def _counted(keys: I64) -> tuple[I64, I64]:
    return np.unique(keys, return_counts=True)


def _resolved(snapshot: Snapshot, unknown: list[bytes], new: NewWords) -> dict[bytes, list[int]]:
    """A term that the generation masks stays masked."""
    chunks, vocabulary = list(dict.fromkeys(unknown)), snapshot.vocabulary
    if not chunks:
        return {}
    ends, words = words_of_chunks(snapshot, [chunk.decode() for chunk in chunks])
    stems = stems_in_index(snapshot, words)
    terms = vocabulary.lookup.find(pack_names(stems)).tolist()
    for i, (word, stem, term) in enumerate(zip(words, stems, terms, strict=True)):
        if term >= vocabulary.stored_size:
            terms[i] = ABSENT
            continue
        if term == ABSENT:
            if stem not in new.numbers:
                new.numbers[stem] = vocabulary.stored_size + len(new.names)
                new.names.append(stem)
            terms[i] = new.numbers[stem]
        if word not in new.words:
            new.words[word] = terms[i]
            if (bare := strip_accents(word)) != word:
                new.accented[bare] = (*new.accented.get(bare, ()), terms[i])
    return {
        chunk: [term for term in terms[start:end] if term != ABSENT]
        for chunk, start, end in zip(chunks, [0, *ends], ends, strict=False)
    }

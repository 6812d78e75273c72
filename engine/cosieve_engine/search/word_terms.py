"""Find the terms that an index holds for a query's words."""

from collections.abc import Callable
from itertools import accumulate

import numpy as np

from cosieve_engine.analysis.analyzer import library_versions
from cosieve_engine.analysis.known_chunks import NO_TERM
from cosieve_engine.analysis.spelling import nearest_spelling
from cosieve_engine.analysis.words import strip_accents
from cosieve_engine.compiled.jit import frozen
from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.compiled.strings import pack_names, pack_texts
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.storage.vocabulary import Vocabulary

_MOST_REMEMBERED = 50_000
_LONGEST_REMEMBERED = 1000  # Bytes.
_MOST_SOUGHT_IN_TEXTS = 8  # Words of one query.


class WordTerms:
    """Remembers what it found for recent chunks that the index does not know."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._recent: dict[bytes, list[int]] = {}

    def of_chunks(self, unknown: list[bytes]) -> list[list[int]]:
        """The terms of each."""
        snapshot, recent = self.snapshot, self._recent
        if len(recent) > _MOST_REMEMBERED:
            recent = self._recent = {}
        if new := list({chunk for chunk in unknown if chunk not in recent}):
            ends, words = words_of_chunks(snapshot, [chunk.decode() for chunk in new])
            of_words = terms_of_words(snapshot, words)
            for chunk, start, end in zip(new, [0, *ends], ends, strict=False):
                recent[chunk] = [term for some in of_words[start:end] for term in some]
            if max(map(len, new)) > _LONGEST_REMEMBERED:
                self._recent = {}
        return [recent[chunk] for chunk in unknown]

    def with_corrections(self, unknown: list[bytes], corrected: dict[str, str]) -> list[list[int]]:
        """The same, but a word without a term may count as its nearest spelling, noted there."""
        snapshot, found = self.snapshot, self.of_chunks(unknown)
        if not snapshot.manifest.settings.corrects_spelling:
            return found
        return [
            terms
            or _corrections(snapshot, words_of_chunks(snapshot, [chunk.decode()])[1], corrected)
            for chunk, terms in zip(unknown, found, strict=True)
        ]

    def once_stored(self, unknown: list[bytes]) -> list[list[int]]:
        """The terms that each would give in a stored document. New ones are numbered on."""
        vocabulary, own = self.snapshot.vocabulary, dict[str, int]()

        def number(word: str, stem: str, term: int) -> int:
            term = vocabulary.new.numbers.get(stem, ABSENT) if term == ABSENT else term
            return own.setdefault(stem, vocabulary.size + len(own)) if term == ABSENT else term

        terms = stored_terms(self.snapshot, unknown, number)
        return [terms[chunk] for chunk in unknown]


def stored_terms(
    snapshot: Snapshot, unknown: list[bytes], number: Callable[[str, str, int], int]
) -> dict[bytes, list[int]]:
    """Each chunk's terms in a document that is added. A term that is masked stays masked.

    `number` gets each other word, its stem, and the generation's term or ABSENT. It gives the term.
    """
    chunks, vocabulary = list(dict.fromkeys(unknown)), snapshot.vocabulary
    if not chunks:
        return {}
    ends, words = words_of_chunks(snapshot, [chunk.decode() for chunk in chunks])
    stems = stems_in_index(snapshot, words)
    terms = [
        number(word, stem, term) if term < vocabulary.stored_size else ABSENT
        for word, stem, term in zip(
            words, stems, vocabulary.lookup.find(pack_names(stems)).tolist(), strict=True
        )
    ]
    return {
        chunk: [term for term in terms[start:end] if term != ABSENT]
        for chunk, start, end in zip(chunks, [0, *ends], ends, strict=False)
    }


def _corrections(snapshot: Snapshot, words: list[str], corrected: dict[str, str]) -> list[int]:
    vocabulary, terms = snapshot.vocabulary, []
    for word, stem in zip(words, stems_in_index(snapshot, words), strict=True):
        if vocabulary.lookup.number_of(stem) != ABSENT:
            continue  # It is spelled right, but min_df or max_df has masked it.
        if nearest := _nearest(vocabulary, word):
            corrected[word] = nearest[0]
            terms.append(nearest[1])
    return terms


def _nearest(vocabulary: Vocabulary, word: str) -> tuple[str, int] | None:
    found = nearest_spelling(
        vocabulary.chunks, vocabulary.chunk_terms, word, vocabulary.stored_size
    )
    if not (new := vocabulary.new.words):
        return found
    rivals = dict([found] if found else []) | new  # The first wins a tie.
    terms = frozen(np.array(list(rivals.values()), np.uint32))
    return nearest_spelling(pack_texts(rivals), terms, word, vocabulary.size)


def words_of_chunks(snapshot: Snapshot, chunks: list[str]) -> tuple[list[int], list[str]]:
    """As `Analyzer.words`, but a character that was unassigned at the build still parts words."""
    analyzer = snapshot.analyzer
    characters = [
        c for c in {c for chunk in chunks if not chunk.isascii() for c in chunk} if c > "\x7f"
    ]
    if characters and snapshot.manifest.settings.analysis.versions != library_versions():
        terms = snapshot.vocabulary.known.terms_of(pack_texts(characters)).tolist()
        gaps = [c for c, term in zip(characters, terms, strict=True) if term == NO_TERM]
        table = {ord(c): " " for c in gaps if analyzer.words([c])[1]}
        parts = [analyzer.words(chunk.translate(table).split())[1] for chunk in chunks]
        return list(accumulate(map(len, parts))), [word for some in parts for word in some]
    return analyzer.words(chunks)


def stems_in_index(snapshot: Snapshot, words: list[str]) -> list[str]:
    """The term that each word got when the index was built, or else its stem today."""
    vocabulary, stems = snapshot.vocabulary, snapshot.analyzer.stems(words)
    for i, term in enumerate(vocabulary.known.terms_of(pack_texts(words)).tolist()):
        if term < vocabulary.lookup.strings.size:
            stems[i] = vocabulary.lookup.strings.text(term)
    return stems


def terms_of_words(snapshot: Snapshot, words: list[str]) -> list[list[int]]:
    """Each word's term. A word that the corpus lacks gets those that differ only in accents."""
    vocabulary = snapshot.vocabulary
    numbers = vocabulary.known.terms_of(pack_texts(words)).tolist()
    if others := [i for i, term in enumerate(numbers) if term >= vocabulary.stored_size]:
        stems = stems_in_index(snapshot, [words[i] for i in others])
        for i, number in zip(others, vocabulary.find(stems).tolist(), strict=True):
            numbers[i] = number
    terms = [
        [number] if number != ABSENT else _other_spellings(snapshot, word)
        for word, number in zip(words, numbers, strict=True)
    ]
    if snapshot.manifest.version == 1 and terms.count([]) <= _MOST_SOUGHT_IN_TEXTS:
        return [
            word_terms or _older_stem(snapshot, w)
            for w, word_terms in zip(words, terms, strict=True)
        ]
    return terms


def _other_spellings(snapshot: Snapshot, word: str) -> list[int]:
    bare = strip_accents(word)
    terms = set(snapshot.vocabulary.accented(bare))
    if bare != word:
        terms.update(snapshot.vocabulary.find(stems_in_index(snapshot, [bare])).tolist())
    return sorted(terms - {ABSENT})


def _older_stem(snapshot: Snapshot, word: str) -> list[int]:
    """Version 1 of the format lists only the words of terms that several documents hold.

    A stem is nearly always the start of its word. So look for a start that is the term of a
    single document, and whose text has the word.
    """
    vocabulary, reader = snapshot.vocabulary, snapshot.text_reader()
    if vocabulary.lookup.number_of(snapshot.analyzer.stems([word])[0]) != ABSENT:
        return []  # Today's stem is in the index, but min_df or max_df has masked it.
    starts = vocabulary.find([word[:end] for end in range(len(word), 2, -1)][:12])
    for term in starts[starts != ABSENT].tolist():
        columns = [
            s.columns.entries[slice(*s.columns.starts[term : term + 2])]
            for s in snapshot.stored_shards
        ]
        if sum(map(len, columns)) != 1:
            continue
        shard, [entry] = next(
            p for p in zip(snapshot.stored_shards, columns, strict=True) if len(p[1])
        )
        number = shard.columns.document_of_slot[entry >> shard.columns.weight_bits]
        document = reader.document(shard.locations[number])
        text = f"{document['title']}\n{document['text']}"
        if word in text.casefold() and word in snapshot.analyzer.split(text):
            return [term]
    return []

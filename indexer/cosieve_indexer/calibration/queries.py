"""Queries to calibrate on: whole documents, passages and stray terms, for each class of length."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, U32
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.kernels.weighing import count_and_weigh
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.weighting import GIVEN

QUERY_LENGTHS = [1, 6, 20, 50, 120, 300, 750]
"""The fewest distinct terms in each class."""

_QUERIES_OF_A_KIND = [160, 128, 96, 96, 80, 64, 40]
_FEWEST_OF_A_KIND = 20
_REPEATS_EXPONENT = 2.5  # Three words in four then occur once, as in prose.


class Query(NamedTuple):
    terms: U32
    weights: F64
    excluded: list[int]


def keep_within(snapshot: Snapshot, number: int, mapped: int) -> None:
    """Unmap a shard of more than `mapped` bytes, and have it mapped in small pages."""
    shard = snapshot.stored_shards[number].entry
    if shard.rows.size + shard.columns.size > mapped:
        for file in snapshot.files.values():
            file.avoid_huge_pages()
            file.release()


class TrialQueries:
    """A query's source is always left out of its hits: finding it would be too easy."""

    def __init__(
        self, snapshot: Snapshot, number: int, generator: np.random.Generator, mapped: int
    ) -> None:
        self._snapshot, self._number, self._generator = snapshot, number, generator
        self._shard = snapshot.stored_shards[number]
        self._lengths = np.diff(self._shard.rows.starts)
        self._longest_first = self._shard.columns.document_of_slot
        self._mapped = mapped
        self._texts, self._engine = snapshot.text_reader(), Engine(snapshot)

    def draw(self, length_class: int) -> dict[str, list[Query]]:
        """The queries of each kind that this class has enough of."""
        fewest, count = QUERY_LENGTHS[length_class], _QUERIES_OF_A_KIND[length_class]
        most = [*QUERY_LENGTHS, 2 * fewest][length_class + 1]
        is_last = length_class == len(QUERY_LENGTHS) - 1
        fitting = np.flatnonzero((self._lengths >= fewest) & ((self._lengths < most) | is_last))
        chosen = self._generator.choice(fitting, min(count, len(fitting)), replace=False)
        whole = [self._whole(document) for document in chosen]
        sizes = np.exp(self._generator.uniform(np.log(fewest), np.log(most), count)).astype(int)
        passages = [self._passage(int(size)) for size in sizes]
        stray = [self._stray(int(size)) for size in sizes[::2]]
        drawn = {"whole": whole, "passages": passages, "stray": stray}
        kinds = {name: [q for q in kind if len(q.terms)] for name, kind in drawn.items()}
        return {name: kind for name, kind in kinds.items() if len(kind) >= _FEWEST_OF_A_KIND}

    def _stray(self, terms: int) -> Query:
        """Terms that do not belong together, as text from another corpus has few close matches."""
        if self._snapshot.scheme == GIVEN:
            return self._passage(terms)
        starts = self._shard.columns.starts  # A term is as likely as it is frequent.
        drawn = starts.searchsorted(self._generator.integers(starts[-1], size=terms), "right") - 1
        repeats = self._generator.zipf(_REPEATS_EXPONENT, terms).clip(1, 50)
        occurrences, factors = np.sort(drawn.repeat(repeats)) << 32, self._shard.term_factors
        found, weights = np.empty(terms, np.uint32), np.empty(terms)
        size = count_and_weigh(self._snapshot.scheme, factors, 0.0, occurrences, found, weights)[0]
        return Query(found[:size], weights[:size], [])

    def _whole(self, document: int) -> Query:
        keep_within(self._snapshot, self._number, self._mapped)
        return self._like([document])

    def _like(self, documents: list[int]) -> Query:
        ids = list(map(self._shard.ids.strings.text, documents))
        return Query(*self._engine.vector({"like": ids}), documents)

    def _passage(self, terms: int) -> Query:
        """From one document that is long enough, or else from several of the longest."""
        keep_within(self._snapshot, self._number, self._mapped)
        long_enough = max(int((self._lengths >= terms).sum()), len(self._lengths) // 10, 1)
        sources: list[int] = []
        while len(sources) < 32 and self._lengths[sources].sum() < terms:
            sources.append(int(self._longest_first[self._generator.integers(long_enough)]))
        if self._snapshot.scheme == GIVEN:
            query = self._like(sources)
            kept = np.sort(self._generator.permutation(len(query.terms))[:terms])
            return query._replace(terms=query.terms[kept], weights=query.weights[kept])
        documents = [self._texts.document(self._shard.locations[source]) for source in sources]
        text = " ".join(f"{document['title']} {document['text']}" for document in documents)
        # A window of the length that holds about so many terms, in whatever script.
        width = int(len(text) * min(1.0, terms / max(self._lengths[sources].sum(), 1)) ** 1.15) + 4
        start = int(self._generator.integers(max(len(text) - width, 0) + 1))
        start, end = _word_border(text, start), _word_border(text, start + width)
        return Query(*self._engine.vector({"query": text[start:end]}), sources)


def _word_border(text: str, position: int) -> int:
    space = text.find(" ", position, position + 20)
    return position if space < 0 or position == 0 else space

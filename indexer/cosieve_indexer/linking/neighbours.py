"""`pairs` and `related` with the caller's own ids, and as tables."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.corpus.options import PairsOptions
from cosieve_engine.corpus.pairs import PairFinder
from cosieve_engine.corpus.related import Related, related_in_pieces
from cosieve_engine.progress import Progress
from cosieve_engine.storage.contents import ids_of
from cosieve_engine.tables import Table, Tabular
from cosieve_indexer.linking.corpus import Corpus


class Pair(NamedTuple):
    """`a` is the id that sorts first as text."""

    a: Any
    b: Any
    score: float


class Pairs(Tabular):
    """An iterator of `Pair`, computed as it is read. A table of it always has all pairs."""

    def __init__(self, corpus: Corpus, options: PairsOptions, progress: Progress) -> None:
        self._corpus, self._finder = corpus, PairFinder(corpus.engine, options, progress)
        self._pairs = _named(corpus, self._finder)

    @property
    def estimated_recall(self) -> float | None:
        """1 unless `lsi` is given. None if the documents sampled for the estimate had no pair."""
        return self._finder.estimated_recall

    def __iter__(self) -> Iterator[Pair]:
        return self

    def __next__(self) -> Pair:
        return next(self._pairs)

    def groups(self) -> list[list[Any]]:
        """The ids that chains of pairs connect, the largest group first."""
        members, roots = self._finder.connected()
        groups: dict[int, list[Any]] = {}
        for root, id in zip(roots.tolist(), self._corpus.ids(members), strict=True):
            groups.setdefault(root, []).append(id)
        ordered = (sorted(group, key=str) for group in groups.values())
        return sorted(ordered, key=lambda group: (-len(group), list(map(str, group))))

    def _table(self) -> Table:
        corpus = self._corpus
        rows = (
            zip(*map(corpus.ids, ends), scores, *map(corpus.titles, ends), strict=True)
            for ends, scores in _ordered(corpus, self._finder)
        )
        return Table([*Pair._fields, "a_title", "b_title"], chain.from_iterable(rows))


def _ordered(corpus: Corpus, finder: PairFinder) -> Iterator[tuple[tuple[I64, I64], list[float]]]:
    for rows, others, scores in finder.matches():
        ones, twos = (ids_of(corpus.engine.snapshot, own) for own in (rows, others))
        is_first = np.fromiter(map(str.__lt__, ones, twos), np.bool_, len(rows))
        yield (np.where(is_first, rows, others), np.where(is_first, others, rows)), scores.tolist()


def _named(corpus: Corpus, finder: PairFinder) -> Iterator[Pair]:
    for (a, b), scores in _ordered(corpus, finder):
        yield from map(Pair, corpus.ids(a), corpus.ids(b), scores)


class Neighbours(Tabular):
    """An iterator of `(id, hits)`, computed as it is read. A table of it has a row for each hit."""

    def __init__(
        self, corpus: Corpus, options: dict[str, Any], threads: int | None, progress: Progress
    ) -> None:
        self._corpus, self._arguments = corpus, (options, threads, progress)
        self._found = _related(corpus, *self._arguments)

    def __iter__(self) -> Iterator[Related]:
        return self

    def __next__(self) -> Related:
        return next(self._found)

    def close(self) -> None:
        """Stop the work that has been started ahead."""
        self._found.close()

    def _table(self) -> Table:
        corpus, (options, threads, progress) = self._corpus, self._arguments
        names = options.get("fields") or []
        names = [names] if isinstance(names, str) else names
        stored = list(corpus.engine.snapshot.catalog.spans)
        names = [name for name in (stored if "*" in names else names) if name != "title"]
        options = options | {"fields": names or None}
        titles = corpus.titles(np.arange(corpus.engine.snapshot.size))
        rows = (
            (id, hit.id, hit.score, rank, title, hit.title, *map((hit.fields or {}).get, names))
            for (id, hits), title in zip(
                _related(corpus, options, threads, progress), titles, strict=True
            )
            for rank, hit in enumerate(hits, 1)
        )
        columns = ["id", "hit", "score", "rank", "title", "hit_title"]
        return Table(columns + [f"hit_{name}" for name in names], rows)


def _related(
    corpus: Corpus, options: dict[str, Any], threads: int | None, progress: Progress
) -> Generator[Related, None, None]:
    pieces = related_in_pieces(corpus.engine, options, list, threads, progress)
    if not (corpus.sides or corpus.engine.labels):
        return (one for piece in pieces for one in piece)
    numbers = corpus.numbers_by_id()
    own = dict(zip(numbers, corpus.ids(np.arange(len(numbers))), strict=True))
    titles = dict(zip(numbers, corpus.titles(np.arange(len(numbers))), strict=True))
    return (
        Related(own[id], [replace(hit, id=own[hit.id], title=titles[hit.id]) for hit in hits])
        for piece in pieces
        for id, hits in piece
    )

"""`pairs` and `related` with the caller's ids, and as tables."""

import os
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.progress import Progress
from cosieve_engine.storage.contents import all_ids
from cosieve_engine.tables import Table, Tabular
from cosieve_engine.tables.files import write_table
from cosieve_linking.corpus import Corpus
from cosieve_linking.jobs.related import Related, related_in_pieces
from cosieve_linking.joins.pairs import PairFinder
from cosieve_linking.options import PairsOptions
from cosieve_linking.reviewed import with_verdicts_of
from cosieve_linking.vectors.indexed import IndexVectors
from cosieve_sources.overwriting import refuse_overwriting


class _Streamed(Tabular):
    _corpus: Corpus

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as CSV, XLSX, Parquet or JSON Lines, as the path's suffix says."""
        refuse_overwriting(Path(path), self._corpus.opened_paths)
        write_table(Path(path), with_verdicts_of(Path(path), self._table()))


class Pair(NamedTuple):
    """`a` is the id that sorts first as text."""

    a: Any
    b: Any
    score: float


class Pairs(_Streamed):
    """An iterator of `Pair`, computed as it is read. A table of it always has all pairs."""

    def __init__(self, corpus: Corpus, options: PairsOptions, progress: Progress) -> None:
        self._corpus, self._finder = corpus, PairFinder(corpus.vectors, options, progress)
        self._pairs = _named(corpus, self._finder)

    @property
    def estimated_recall(self) -> float | None:
        """1 for the exact join. With `lsi`, None if the sampled documents had no pair."""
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
        ones, twos = corpus.text_ids(rows), corpus.text_ids(others)
        is_first = np.fromiter(map(str.__lt__, ones, twos), np.bool_, len(rows))
        yield (np.where(is_first, rows, others), np.where(is_first, others, rows)), scores.tolist()


def _named(corpus: Corpus, finder: PairFinder) -> Iterator[Pair]:
    for (a, b), scores in _ordered(corpus, finder):
        yield from map(Pair, corpus.ids(a), corpus.ids(b), scores)


class Neighbours(_Streamed):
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
        stored = list(corpus.catalog.spans)
        names = [name for name in (stored if "*" in names else names) if name != "title"]
        options = options | {"fields": names or None}
        titles = corpus.titles(np.arange(corpus.size))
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
    engine = cast(IndexVectors, corpus.vectors).engine
    pieces = related_in_pieces(engine, options, list, threads, progress)
    if not (corpus.inputs or engine.labels):
        return (one for piece in pieces for one in piece)
    stored, every = all_ids(engine.snapshot), np.arange(corpus.size)
    given = dict(zip(stored, corpus.ids(every), strict=True))
    titles = dict(zip(stored, corpus.titles(every), strict=True))
    return (
        Related(given[id], [replace(hit, id=given[hit.id], title=titles[hit.id]) for hit in hits])
        for piece in pieces
        for id, hits in piece
    )

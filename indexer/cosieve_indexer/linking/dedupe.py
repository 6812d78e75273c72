"""`dedupe`: a source without its near-copies, and the record of what went for what."""

import os
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import I64, Mask
from cosieve_engine.corpus.nearest_search import NOBODY
from cosieve_engine.corpus.thinning import thin, thin_against
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.memory import rare_collections
from cosieve_engine.progress import Progress
from cosieve_engine.tables import Table, Tabular, data_frame, pandas
from cosieve_engine.tables.files import checked_format, format_of, suffixes_of
from cosieve_indexer.documents import Document
from cosieve_indexer.linking.copying import copy_without, kept_table
from cosieve_indexer.linking.corpus import Corpus, scratch_corpus, unstored
from cosieve_indexer.linking.options import DedupeOptions
from cosieve_indexer.linking.results import Rows, refuse_overwriting
from cosieve_indexer.linking.sides import Side
from cosieve_indexer.readers.journal import Journal

_OTHER_THRESHOLDS = (0.7, 0.8, 0.9, 0.95, 1.0)


class Drop(NamedTuple):
    """The ids of a dropped row and of the kept one that it went for."""

    dropped: Any
    kept: Any
    similarity: float
    dropped_title: str
    kept_title: str
    dropped_place: str
    kept_place: str


class Drops(Rows[Drop]):
    """In the order of the source."""

    def _table(self) -> Table:
        return Table(Drop._fields, self)


class Threshold(NamedTuple):
    """How many rows it would drop. `example` is the least alike of them."""

    threshold: float
    dropped: int
    example: Drop | None


class Deduplicated(Tabular):
    """`kept` has the ids that stay. As a table, it is the source without the `dropped` rows."""

    def __init__(
        self, corpus: Corpus, is_kept: Mask, dropped: Drops, thresholds: list[Threshold]
    ) -> None:
        self._side, self._sides, self._is_kept = corpus.sides[0], corpus.sides, is_kept
        self.kept = corpus.ids(np.flatnonzero(is_kept))
        self.dropped, self.thresholds = dropped, thresholds
        self.preset, self.summaries = corpus.preset, corpus.summaries

    def __len__(self) -> int:
        return len(self.kept)

    def __repr__(self) -> str:
        return f"<Deduplicated: {len(self):,} kept, {len(self.dropped):,} dropped>"

    def to_pandas(self) -> Any:
        """The rows that stay. Those of a DataFrame keep their labels and their types."""
        side = self._side
        positions = np.array(side.positions, np.int64)[self._is_kept]
        if hasattr(side.source, "iloc"):
            rows = side.source.iloc[positions]
            return rows if rows.ndim == 2 else rows.to_frame(rows.name or "text")
        frame = data_frame(self._table())
        return frame if side.paths or side.engine else frame.set_axis(pandas().Index(positions))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows that stay: in the source's own format, unless the suffix names another."""
        refuse_overwriting(Path(path), *(side.paths for side in self._sides))
        copy_without(self._side, self._is_kept, Path(path))

    def _table(self) -> Table:
        return kept_table(self._side, self._is_kept)


def dropped_path(output: Path) -> Path:
    suffix, compression = suffixes_of(output)
    stem = output.resolve().name if output.name in ("", "..") else output.name
    stem = stem.removesuffix(suffix + compression)
    is_own = format_of(output) in ("xlsx", "parquet", "jsonl", "tsv")
    return output.parent / f"{stem}.dropped{suffix if is_own else '.csv'}"


@rare_collections()
def deduplicate(
    source: Any,
    against: Any,
    output: Path | None,
    dropped: Path | None,
    options: DedupeOptions,
    progress: Progress,
) -> Deduplicated:
    dropped = dropped or (output and dropped_path(output))
    for path in filter(None, (output, dropped)):
        refuse_overwriting(path, source, against)
    if dropped and checked_format(dropped) and output and dropped.resolve() == output.resolve():
        raise InvalidRequest("dropped", "must be another file than the output")
    given = [source] if against is None else [source, against]
    sides = [Side(own, options.reading(), progress) for own in given]
    corpus = scratch_corpus(sides, options, progress, partial(_on_equal_terms, sides[0].journal))
    try:
        result = _thinned(corpus, options, progress)
    finally:
        corpus.close()
    if output:
        progress("Writing", 0, None)
        result.save(output)
    if dropped:
        result.dropped.save(dropped)
    return result


def _on_equal_terms(journal: Journal, sides: list[Iterator[Document]]) -> Iterator[Document]:
    """A title that only one side has would hide that two texts are the same."""
    samples = [list(islice(side, 100)) for side in sides]
    sides = list(map(chain, samples, sides))
    has_titles = {any(own.title for own in sample) for sample in samples}
    if len(has_titles) == 2 and all(any(own.text for own in sample) for sample in samples):
        journal.chose("only one side has titles, so the texts alone are compared")
        sides = [(own._replace(title="") if own.text else own for own in side) for side in sides]
    return unstored(sides)


def _thinned(corpus: Corpus, options: DedupeOptions, progress: Progress) -> Deduplicated:
    engine, side = corpus.engine, corpus.sides[0]
    order, others = np.split(np.arange(engine.snapshot.size), [len(side.ids)])
    if options.keep != "first":
        by_length = np.argsort(np.negative(side.lengths), kind="stable")
        order = order[::-1] if options.keep == "last" else by_length
    levels = np.array(sorted({options.threshold, *_OTHER_THRESHOLDS}))
    thinned = (
        thin_against(engine, order, others, levels, options.threads, progress)
        if len(corpus.sides) > 1
        else thin(engine, order, levels, options.threads, progress)
    )
    kept_for, similarities = (own[:, order.argsort()] for own in thinned)
    places = [place for own in corpus.sides for place in own.places]

    def drops(level: int, rows: I64) -> list[Drop]:
        ends = rows, kept_for[level, rows]
        return list(
            map(
                Drop,
                *map(corpus.ids, ends),
                similarities[level, rows].round(9).tolist(),
                *map(corpus.titles, ends),
                *([places[number] for number in own] for own in ends),
            )
        )

    thresholds = []
    for level, threshold in enumerate(levels.tolist()):
        rows = np.flatnonzero(kept_for[level] != NOBODY)
        example = drops(level, rows[similarities[level, rows].argsort(kind="stable")[:1]])
        thresholds.append(Threshold(threshold, len(rows), next(iter(example), None)))
    level = int(levels.searchsorted(options.threshold))
    is_kept = kept_for[level] == NOBODY
    dropped = Drops(drops(level, np.flatnonzero(~is_kept)), corpus)
    return Deduplicated(corpus, is_kept, dropped, thresholds)

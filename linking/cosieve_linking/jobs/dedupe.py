"""`dedupe`: a source without its near-copies, and the record of what went for what."""

import os
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import I64, Mask
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.memory import rare_collections
from cosieve_engine.output import check_writable, replacing
from cosieve_engine.progress import Progress
from cosieve_engine.tables import Table, Tabular, data_frame, pandas
from cosieve_engine.tables.files import checked_format, compressed, format_of, suffixes_of, write_as
from cosieve_indexer.summary import Summary
from cosieve_linking.corpus import Corpus
from cosieve_linking.joins.nearest_search import NOBODY
from cosieve_linking.joins.thinning import thin, thin_against
from cosieve_linking.loading import Streams, counted_corpus
from cosieve_linking.options import DedupeOptions
from cosieve_linking.results import Rows
from cosieve_linking.reviewed import refuse_erasing_verdicts
from cosieve_sources.copying import copy_without, kept_table
from cosieve_sources.inputs import Input, paths_of
from cosieve_sources.journal import Journal
from cosieve_sources.overwriting import files_in, refuse_overwriting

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
    """The dropped rows, in the order of the source."""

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
        self._input, self._read, self._is_kept = corpus.inputs[0], corpus.opened_paths, is_kept
        self.kept = corpus.ids(np.flatnonzero(is_kept))
        self.dropped, self.thresholds = dropped, thresholds
        self.preset, self.summaries = corpus.preset, corpus.summaries

    def __len__(self) -> int:
        return len(self.kept)

    def __repr__(self) -> str:
        return f"<Deduplicated: {len(self):,} kept, {len(self.dropped):,} dropped>"

    def to_pandas(self) -> Any:
        """The rows that stay. Those of a DataFrame keep their labels and their types."""
        given = self._input
        positions = np.array(given.positions, np.int64)[self._is_kept]
        if hasattr(given.source, "iloc"):
            rows = given.source.iloc[positions]
            return rows if rows.ndim == 2 else rows.to_frame(rows.name or "text")
        frame = data_frame(self._table())
        return frame if given.paths or given.engine else frame.set_axis(pandas().Index(positions))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows that stay: in the source's own format, unless the suffix names another."""
        refuse_overwriting(Path(path), self._read)
        refuse_erasing_verdicts(Path(path))
        copy_without(self._input, self._is_kept, Path(path))

    def _table(self) -> Table:
        return kept_table(self._input, self._is_kept)


def dropped_path(output: Path) -> Path:
    suffix, compression = suffixes_of(output)
    stem = output.resolve().name if output.name in ("", "..") else output.name
    stem = stem.removesuffix(suffix + compression)
    is_same_format = format_of(output) in ("xlsx", "parquet", "jsonl", "tsv")
    return output.parent / f"{stem}.dropped{suffix if is_same_format else '.csv'}"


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
    sources = [source] if against is None else [source, against]
    paths = [path for given in sources for path in paths_of(given) or ()]
    _check_outputs(output, dropped, paths, options)
    inputs = [
        Input(given, options.reading(), Summary(), progress, is_read_twice=given is source)
        for given in sources
    ]
    adjust = partial(_on_equal_terms, inputs[0].journal)
    corpus = counted_corpus(inputs, options, [None] * len(inputs), adjust)
    try:
        result = _thinned(corpus, options, progress)
    finally:
        corpus.close()
    if dropped:
        progress("Writing", 0, None)
        _write(result, output, dropped)
    return result


def _check_outputs(
    output: Path | None, dropped: Path | None, sources: list[Path], options: DedupeOptions
) -> None:
    """Check the names of the outputs before the work, so that a wrong one costs nothing."""
    for name, path in (("output", output), ("dropped", dropped)):
        refuse_overwriting(path, files_in(sources, options.exclude), name)
    if dropped:
        try:
            checked_format(dropped)
        except InvalidRequest as error:
            raise InvalidRequest("dropped", error.reason) from None
        if output and dropped.resolve() == output.resolve():
            raise InvalidRequest("dropped", "must be another file than the output")
        if output and any(source.is_dir() for source in sources[:1]) and not format_of(output):
            if dropped.resolve().is_relative_to(output.resolve()):
                raise InvalidRequest("dropped", "must lie outside the output's folder")
            if dropped.parent == output.parent:
                output.parent.mkdir(parents=True, exist_ok=True)
        elif output:
            check_writable(output)
        check_writable(dropped)


def _write(result: Deduplicated, output: Path | None, dropped: Path) -> None:
    """The list is on disk before the output is touched, and takes its name just after."""
    table = result.dropped._table_for(dropped)
    with replacing(dropped) as file:
        with compressed(dropped, file) as packed:
            write_as(checked_format(dropped), table, packed)
        file.flush()
        if output:
            result.save(output)


def _on_equal_terms(journal: Journal, streams: Streams) -> Streams:
    """A title that only one side has would hide that two texts are the same."""
    samples = [list(islice(stream, 100)) for stream in streams]
    streams = list(map(chain, samples, streams))
    has_titles = {any(row.title for row in sample) for sample in samples}
    if len(has_titles) == 2 and all(any(row.text for row in sample) for sample in samples):
        journal.chose("only one side has titles, so the texts alone are compared")
        return [(row._replace(title="") if row.text else row for row in rows) for rows in streams]
    return streams


def _thinned(corpus: Corpus, options: DedupeOptions, progress: Progress) -> Deduplicated:
    vectors, given = corpus.vectors, corpus.inputs[0]
    order, others = np.split(np.arange(corpus.size), [len(given.ids)])
    if options.keep != "first":
        by_length = np.argsort(np.negative(given.lengths), kind="stable")
        order = order[::-1] if options.keep == "last" else by_length
    levels = np.array(sorted({options.threshold, *_OTHER_THRESHOLDS}))
    thinned = (
        thin_against(vectors, order, others, levels, options.threads, progress)
        if len(corpus.inputs) > 1
        else thin(vectors, order, levels, options.threads, progress)
    )
    kept_for, similarities = (array[:, order.argsort()] for array in thinned)
    places = [place for given in corpus.inputs for place in given.places]

    def drops(level: int, rows: I64) -> list[Drop]:
        ends = rows, kept_for[level, rows]
        return list(
            map(
                Drop,
                *map(corpus.ids, ends),
                similarities[level, rows].round(9).tolist(),
                *map(corpus.titles, ends),
                *([str(places[number]) for number in end.tolist()] for end in ends),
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

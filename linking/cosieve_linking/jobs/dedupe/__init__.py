"""`dedupe`: a source without its near-copies, and the record of what went for what."""

from operator import attrgetter
from pathlib import Path
from typing import Any, cast

import numpy as np

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.memory import rare_collections
from cosieve_engine.output import check_writable, replacing
from cosieve_engine.progress import Progress
from cosieve_engine.tables.files import checked_format, compressed, format_of, suffixes_of, write_as
from cosieve_indexer.summary import Summary
from cosieve_linking.columns.layout import Layout
from cosieve_linking.columns.rows import Needs
from cosieve_linking.corpus import Corpus
from cosieve_linking.jobs.dedupe.contained import without_contained
from cosieve_linking.jobs.dedupe.explaining import Explaining
from cosieve_linking.jobs.dedupe.result import Account, Deduplicated
from cosieve_linking.jobs.dedupe.rules import Thinning
from cosieve_linking.joins.conditions import Conditions
from cosieve_linking.judge.judgment import Judge
from cosieve_linking.judge.records import RecordEvidence, Scope
from cosieve_linking.known import known_pairs, settle
from cosieve_linking.loading import Streams, counted_corpus, laid_out
from cosieve_linking.options import DedupeOptions
from cosieve_linking.results import Reading
from cosieve_sources.copying import makes_a_folder
from cosieve_sources.documents import Document
from cosieve_sources.inputs import Input, paths_of
from cosieve_sources.journal import Journal
from cosieve_sources.judgments import KnownPair
from cosieve_sources.overwriting import files_in, refuse_overwriting
from cosieve_sources.runs import Run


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
    known: Any,
    progress: Progress,
) -> Deduplicated:
    if options.merge and against is not None:
        raise InvalidRequest("merge", "cannot be combined with against, whose rows are not written")
    if options.contained and against is None:
        raise InvalidRequest("contained", "needs against, the source whose passages to look for")
    if options.contained and known is not None:
        raise InvalidRequest("contained", "cannot be combined with known")
    pairs = known_pairs(known)
    dropped = dropped or (output and dropped_path(output))
    sources = [source] if against is None else [source, against]
    paths = [path for given in sources for path in paths_of(given) or ()]
    is_folder = bool(output and makes_a_folder(paths_of(source) or [], output))
    _check_outputs(output, dropped, paths + (paths_of(known) or []), is_folder, options)
    reading = options.reading(options.same, compares_columns=True)
    inputs = [
        Input(given, reading, Summary(), progress, is_read_twice=given is source)
        for given in sources
    ]
    if options.contained:
        preset, account = without_contained(inputs[0], inputs[1], options)
    else:
        preset, account = _thinned(inputs, pairs, options, progress)
    summaries = [cast(Summary, given.journal.summary) for given in inputs]
    read = [path for given in inputs for path in given.opened_paths]
    result = Deduplicated(inputs[0], Reading(preset, summaries, read), account)
    if dropped:
        progress("Writing", 0, None)
        _write(result, output, dropped)
    return result


def _thinned(
    inputs: list[Input], pairs: list[KnownPair], options: DedupeOptions, progress: Progress
) -> tuple[str, Account]:
    needs = Needs(bool(pairs), dropping=True, runs=not options.same)
    rows, streams = laid_out(inputs, [options.compare] * len(inputs), options.same, "dedupe", needs)
    streams = _on_equal_terms(inputs[0].journal, rows.layouts, streams)
    fields_of = [attrgetter("fields") if options.same else None] * len(inputs)
    corpus = counted_corpus(inputs, streams, options.building(rows.preset), fields_of, rows)
    try:
        thinning, judgment = _thinning(corpus, options, progress), None
        verdicts = settle(pairs, corpus, "dedupe").verdicts
        if options.are_records(rows.are_records) and not (options.exact or options.threshold):
            first_right = len(inputs[0].ids) if inputs[1:] else None
            with_text = np.sort(thinning.with_text)
            scope = Scope(with_text, thinning.conditions, first_right, is_certain=options.certain)
            evidence = RecordEvidence(corpus, scope, options.threads, progress)
            judgment = Judge(evidence).judgment(verdicts)
        return corpus.preset, Explaining(corpus, thinning, options).account(judgment, verdicts)
    finally:
        corpus.close()


def _check_outputs(
    output: Path | None,
    dropped: Path | None,
    sources: list[Path],
    is_folder: bool,
    options: DedupeOptions,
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
        if output and is_folder:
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


def _on_equal_terms(journal: Journal, layouts: list[Layout], streams: Streams) -> Streams:
    """A title that only one side has would hide that two texts are the same."""
    if len({side.has_titles for side in layouts}) == 2 and all(side.has_texts for side in layouts):
        journal.chose("only one side has titles, so the texts alone are compared")
        return [map(_untitled, rows) for rows in streams]
    return streams


def _untitled(row: Document | Run) -> Document | Run:
    if isinstance(row, Document):
        return row._replace(title="") if row.text else row
    starts = row.texts.starts
    titles = 2 * np.flatnonzero(starts[2::2] > starts[1::2])
    return row._replace(texts=row.texts.replaced(dict.fromkeys(titles.tolist(), b"")))


def _thinning(corpus: Corpus, options: DedupeOptions, progress: Progress) -> Thinning:
    order, others = np.split(np.arange(corpus.size), [len(corpus.inputs[0].ids)])
    if options.keep == "longest":
        lengths = (sum(map(len, corpus.rows[row].values())) for row in range(len(order)))
        order = np.argsort(-np.fromiter(lengths, np.int64), kind="stable")
    order = order[::-1] if options.keep == "last" else order
    conditions = Conditions(tuple(corpus.field(name, "same") for name in options.same))
    against = others if len(corpus.inputs) > 1 else None
    rest = conditions, options.recall, options.threads, progress
    return Thinning(corpus.vectors, corpus.rows, order, against, *rest)

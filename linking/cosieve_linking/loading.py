"""Make a job's corpus from what its caller gave: an index, files or Python's objects."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, Literal, cast

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.opening import open_engine
from cosieve_engine.progress import Progress
from cosieve_engine.scratch import ScratchFolder
from cosieve_indexer.language import LanguageCheck
from cosieve_indexer.operations.rebuild import rebuild, text_settings
from cosieve_indexer.options import BuildOptions
from cosieve_indexer.summary import Summary
from cosieve_linking.columns.layout import Layout, Whole
from cosieve_linking.columns.rows import NO_NEEDS, SAMPLE, ComparedRows, Needs
from cosieve_linking.corpus import Corpus, IndexCorpus, InputCorpus
from cosieve_linking.options import SOURCE_OPTIONS, CorpusOptions
from cosieve_linking.presets import preset_for
from cosieve_linking.vectors.counted import CountedVectors, FieldsOf
from cosieve_linking.vectors.indexed import IndexVectors
from cosieve_sources.documents import Document
from cosieve_sources.inputs import Input, engine_for
from cosieve_sources.reading import AlreadyRead
from cosieve_sources.runs import Run, RunTaker

Streams = list[Iterator[Document | Run]]


def corpus_of(
    source: Any, options: CorpusOptions, progress: Progress, is_searched: bool = False
) -> Corpus:
    """The documents by their titles and texts, as an index would have them."""
    if index := index_corpus(source, options):
        return index
    given = Input(source, options.reading(), Summary(), progress)
    stream = given.documents()
    sample = list(islice(stream, SAMPLE))
    building = options.building(preset_for(sample, options.language) if sample else "text")
    if is_searched:
        return indexed_corpus(given, chain(sample, stream), building, progress)
    return counted_corpus([given], [chain(sample, stream)], building, [None])


def index_corpus(source: Any, options: CorpusOptions) -> IndexCorpus | None:
    """If the source is an index."""
    if not (engine := engine_for(source, options.cluster)):
        return None
    settled = {*SOURCE_OPTIONS, "embeddings", "model", "compare"}
    for name in sorted(options.model_fields_set & settled):
        raise InvalidRequest(name, "applies to sources, and an index has settled it already")
    return IndexCorpus(engine)


def laid_out(
    inputs: Sequence[Input],
    compares: Sequence[Sequence[str]],
    settled: Sequence[str],
    job: Literal["duplicates", "match", "dedupe"],
    needs: Needs = NO_NEEDS,
) -> tuple[ComparedRows, Streams]:
    """The documents to count. The rows fill meanwhile, so each stream is to be read in its turn."""
    layouts, wholes = list[Layout](), []
    for given, compare in zip(inputs, compares, strict=True):
        given.journal.run_taker = RunTaker() if needs.runs else None
        stream = given.whole_documents()
        sample = cast(list[Whole], list(islice(stream, SAMPLE)))  # No run is accepted yet.
        like = layouts[0] if layouts and job == "dedupe" else None
        layouts.append(Layout(sample, given.options, compare, settled, like))
        wholes.append(chain(sample, stream))
    rows = ComparedRows(layouts, needs)
    for layout in layouts:
        layout.is_prose = rows.preset == "text"
        # Two shops have their own prices, which would weigh as much as a description.
        layout.are_amounts_searched = job != "match" or not layout.title
    return rows, list(map(rows.keeping, inputs, layouts, wholes))


def counted_corpus(
    inputs: Sequence[Input],
    streams: Streams,
    building: BuildOptions,
    fields_of: Sequence[FieldsOf | None],
    rows: ComparedRows | None = None,
) -> InputCorpus:
    check = LanguageCheck(text_settings(building).analysis.language)
    watched = list(zip(map(check.watching, streams), fields_of, strict=True))
    vectors = CountedVectors.count(watched, building)
    summaries = [cast(Summary, given.journal.summary) for given in inputs]
    summaries[0].warnings += check.warnings()
    return InputCorpus(vectors, building.preset, summaries, inputs, rows)


def indexed_corpus(
    given: Input,
    documents: Iterable[Document],
    building: BuildOptions,
    progress: Progress,
    rows: ComparedRows | None = None,
) -> InputCorpus:
    """A search and a sentence model need a whole index, so this one is built and then deleted."""
    folder, built = ScratchFolder.for_cluster(building.cluster), Summary()
    try:
        rebuild(AlreadyRead(_with_unique_ids(documents)), folder.path, building, built, progress)
        vectors = IndexVectors(open_engine(folder.path, building.cluster))
    except BaseException:
        folder.remove()
        raise
    if not building.cluster:
        folder.remove()  # The files are mapped by now, and stay readable.
    summary = cast(Summary, given.journal.summary)
    summary.warnings += built.warnings
    return InputCorpus(vectors, building.preset, [summary], [given], rows, folder)


def _with_unique_ids(documents: Iterable[Document]) -> Iterator[Document]:
    """A repeated id is no error here, as rows that were exported twice are what users look for."""
    seen = set[str]()
    for number, document in enumerate(documents):
        if document.id in seen:
            document = document._replace(id=f"{document.id}\x1f{number}")
        seen.add(document.id)
        yield document

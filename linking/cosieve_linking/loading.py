"""Make a job's corpus from what its caller gave: an index, files or Python's objects."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import attrgetter
from typing import Any, cast

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.opening import open_engine
from cosieve_engine.progress import Progress
from cosieve_engine.scratch import ScratchFolder
from cosieve_indexer.language import LanguageCheck
from cosieve_indexer.operations.rebuild import rebuild, text_settings
from cosieve_indexer.options import BuildOptions
from cosieve_indexer.summary import Summary
from cosieve_linking.corpus import Corpus, IndexCorpus, InputCorpus
from cosieve_linking.options import SOURCE_OPTIONS, CorpusOptions
from cosieve_linking.presets import preset_for
from cosieve_linking.spill import Spill
from cosieve_linking.vectors.counted import CountedVectors, FieldsOf
from cosieve_linking.vectors.indexed import IndexVectors
from cosieve_sources.documents import Document
from cosieve_sources.inputs import Input, engine_for
from cosieve_sources.reading import AlreadyRead

_SAMPLE = 500

Streams = list[Iterator[Document]]


def corpus_of(
    source: Any,
    options: CorpusOptions,
    progress: Progress,
    named: Sequence[str] = (),
    asks_for_fields: bool = False,
    shows_fields: bool = False,
    is_searched: bool = False,
) -> Corpus:
    """`named` are the columns that other options need as fields."""
    if engine := engine_for(source, options.cluster):
        for name in sorted(options.model_fields_set & {*SOURCE_OPTIONS, "embeddings", "model"}):
            raise InvalidRequest(name, "applies to sources, and an index has settled it already")
        return IndexCorpus(engine)
    given = Input(source, options.reading(named), Summary(), progress)
    spill = Spill() if shows_fields else None
    if is_searched or any(getattr(options, name, None) for name in ("embeddings", "model")):
        return _indexed(given, options, spill, progress)
    fields_of = attrgetter("fields") if asks_for_fields or shows_fields else None
    return counted_corpus([given], options, [fields_of], spill=spill)


def counted_corpus(
    inputs: Sequence[Input],
    options: CorpusOptions,
    fields_of: Sequence[FieldsOf | None],
    adjust: Callable[[Streams], Streams] | None = None,
    spill: Spill | None = None,
) -> InputCorpus:
    """`adjust` may change the inputs' documents before they are counted."""
    streams, building = _sampled(inputs, options)
    streams = adjust(streams) if adjust else streams
    check = LanguageCheck(text_settings(building).analysis.language)
    streams = [check.watching(spill.keeping(some) if spill else some) for some in streams]
    vectors = CountedVectors.count(list(zip(streams, fields_of, strict=True)), building)
    summaries = [cast(Summary, given.journal.summary) for given in inputs]
    summaries[0].warnings += check.warnings()
    return InputCorpus(vectors, building.preset, summaries, inputs, spill)


def _indexed(
    given: Input, options: CorpusOptions, spill: Spill | None, progress: Progress
) -> Corpus:
    """A search and a sentence model need a whole index, so this one is built and then deleted."""
    [stream], building = _sampled([given], options)
    documents = _with_unique_ids(spill.keeping(stream) if spill else stream)
    folder, built = ScratchFolder.for_cluster(options.cluster), Summary()
    try:
        rebuild(AlreadyRead(documents), folder.path, building, built, progress)
        vectors = IndexVectors(open_engine(folder.path, options.cluster))
    except BaseException:
        folder.remove()
        raise
    if not options.cluster:
        folder.remove()  # The files are mapped by now, and stay readable.
    summary = cast(Summary, given.journal.summary)
    summary.warnings += built.warnings
    return InputCorpus(vectors, building.preset, [summary], [given], spill, folder)


def _sampled(inputs: Sequence[Input], options: CorpusOptions) -> tuple[Streams, BuildOptions]:
    """Unless the caller named a preset, the first documents of each input decide on one."""
    building = options.building(options.preset or "text")
    streams = [given.documents() for given in inputs]
    samples = [list(islice(stream, _SAMPLE)) for stream in streams]
    if not options.preset:
        chosen = {preset_for(sample, building.language) for sample in samples if sample}
        building = building.model_copy(update={"preset": min(chosen, default="text")})
    return list(map(chain, samples, streams)), building


def _with_unique_ids(documents: Iterable[Document]) -> Iterator[Document]:
    """A repeated id is no error here, as rows that were exported twice are what users look for."""
    seen = set[str]()
    for number, document in enumerate(documents):
        if document.id in seen:
            document = document._replace(id=f"{document.id}\x1f{number}")
        seen.add(document.id)
        yield document

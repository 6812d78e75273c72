"""Build an index from nothing, in place of any that is there."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from cosieve_engine.analysis.analyzer import library_versions
from cosieve_engine.analysis.steps import NO_LANGUAGE, VERSION_1_STEPS
from cosieve_engine.embedding.loading import choose_model
from cosieve_engine.errors import InvalidRequest, StorageError
from cosieve_engine.presets import EMBEDDING_WEIGHTS, PRESETS
from cosieve_engine.progress import Progress
from cosieve_engine.storage.manifest import Analysis, Blend, IndexSettings, read_manifest
from cosieve_indexer.language import chosen_stop_words
from cosieve_indexer.operations.common import (
    commit_build,
    documents_in,
    finished,
    new_segments,
    no_sources_yet,
    reading_options,
)
from cosieve_indexer.options import DEFAULT_PASSAGE_SIZE, BuildOptions, WriteOptions
from cosieve_indexer.pipeline.matrices import ingest_matrix
from cosieve_indexer.summary import Summary
from cosieve_indexer.writing.generation import write_generation
from cosieve_indexer.writing.transaction import (
    check_replaceable,
    last_generation,
    transaction,
)
from cosieve_sources.journal import Journal
from cosieve_sources.matrices import read_matrix
from cosieve_sources.reading import read

# How many candidates are reranked. Deeper, only a model still finds documents worth raising.
_DEPTH = 30
_DEPTH_WITH_A_MODEL = 100


def rebuild(
    sources: Any, path: Path, options: BuildOptions, summary: Summary, progress: Progress
) -> None:
    check_replaceable(path)
    matrix = read_matrix(sources, is_stated=options.format == "matrix")
    settings = _matrix_settings(options) if matrix else text_settings(options)
    with transaction(path, options.grace) as folder:
        journal = Journal(summary, options.skip_bad)
        if matrix:
            segments = ingest_matrix(matrix, folder)
        else:
            journal.sources = no_sources_yet(options)
            documents = read(
                sources, reading_options(settings, options), journal, folder.path, progress
            )
            segments = new_segments(documents, folder, settings, options, journal)
        summary.added = documents_in(segments, settings)
        generation = last_generation(folder.path) + 1
        warn_if_tuned(folder.path, summary)
        manifest = write_generation(folder, segments, settings, generation, options, progress)
        del segments, matrix
        commit_build(
            folder, finished(folder, manifest, options, progress), journal.sources, summary
        )


def text_settings(options: BuildOptions) -> IndexSettings:
    preset, model, blend = PRESETS[options.preset], None, None
    is_turkish = options.language == "turkish" and options.preset == "classic"
    analysis = Analysis(
        steps=["turkish_i"] * is_turkish + list(preset.steps),
        language=options.language if "snowball" in preset.steps else NO_LANGUAGE,
        stop_words=chosen_stop_words(options, preset.steps),
        versions=library_versions(),
    )
    if options.embeddings or options.model:
        model, lexical = choose_model(options.model), preset.signals or {"cosine": (1.0, 1.0)}
        blend = Blend(weights=lexical | {"embedding": EMBEDDING_WEIGHTS}, depth=_DEPTH_WITH_A_MODEL)
    elif preset.signals:
        blend = Blend(weights=preset.signals, depth=_DEPTH)
    return IndexSettings(
        weighting="titled" if preset.counts_titles else options.weighting,
        analysis=analysis,
        columns=options.model_dump(
            include={"id_field", "title_field", "text_field"}, exclude_defaults=True
        ),
        corrects_spelling=preset.corrects_spelling,
        blend=blend,
        model=model,
        passage_size=options.passage_size or (DEFAULT_PASSAGE_SIZE if options.passages else None),
        **options.model_dump(include={"preset", "min_df", "max_df", "shards"}),
    )


def _matrix_settings(options: BuildOptions) -> IndexSettings:
    for name in sorted(options.model_fields_set - {"format", "shards", *WriteOptions.model_fields}):
        raise InvalidRequest(
            name, "does not apply to a ready matrix, whose weights stay as they are"
        )
    return IndexSettings(
        weighting="given",
        analysis=Analysis(
            steps=list(VERSION_1_STEPS), language=NO_LANGUAGE, stop_words=[], versions={}
        ),
        min_df=1,
        max_df=1.0,
        shards=options.shards,
    )


def warn_if_tuned(path: Path, summary: Summary) -> None:
    with suppress(StorageError):
        settings = read_manifest(path).settings
        if settings.confidence or (settings.blend and settings.blend.is_tuned):
            summary.warnings.append(
                "the earlier index was tuned; run `cosieve tune` on this one too"
            )

"""Questions about a whole corpus. docs/corpus.md describes each."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

from cosieve.index import engine_of, handed_down
from cosieve_engine.measuring.accuracy import Accuracy, measure_accuracy
from cosieve_engine.measuring.evaluate import Measures, measure_relevance, searches_by_id
from cosieve_engine.measuring.options import AccuracyOptions, TopicsOptions
from cosieve_engine.measuring.topics import Topics, find_topics
from cosieve_engine.measuring.tuning import Tuning
from cosieve_engine.options import validated
from cosieve_engine.progress import Progress, no_progress
from cosieve_engine.search.options import SearchOptions
from cosieve_indexer.keywords import (
    AccuracyKeywords,
    EvaluateKeywords,
    PairsKeywords,
    RelatedKeywords,
    TopicsKeywords,
)
from cosieve_indexer.signatures import with_keywords
from cosieve_linking.jobs.neighbours import Neighbours, Pairs
from cosieve_linking.loading import corpus_of
from cosieve_linking.options import SOURCE_OPTIONS, CorpusOptions, PairsOptions


@with_keywords(CorpusOptions, PairsOptions)
def pairs(
    index: Any,
    threshold: float,
    *,
    progress: Progress = no_progress,
    **options: Unpack[PairsKeywords],
) -> Pairs:
    """All pairs with a cosine of at least `threshold`, in an `Index` or in any other source."""
    reading, rest = _parted(options)
    chosen = validated(PairsOptions, rest | {"threshold": threshold})
    return Pairs(corpus_of(handed_down(index), reading, progress), chosen, progress)


@with_keywords(CorpusOptions, SearchOptions)
def related(
    index: Any,
    k: int = 10,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
    **options: Unpack[RelatedKeywords],
) -> Neighbours:
    """What `like` finds for each document of an `Index` or of any other source, in order."""
    reading, rest = _parted(options)
    corpus = corpus_of(handed_down(index), reading, progress, is_searched=True)
    return Neighbours(corpus, rest | {"k": k}, threads, progress)


def _parted(options: Mapping[str, Any]) -> tuple[CorpusOptions, dict[str, Any]]:
    """Split the options into those for reading a source and the others."""
    reading = {name: options[name] for name in (*SOURCE_OPTIONS, "cluster") if name in options}
    return validated(CorpusOptions, reading), {n: v for n, v in options.items() if n not in reading}


@with_keywords(TopicsOptions)
def topics(
    index: str | os.PathLike[str],
    count: int = 20,
    *,
    progress: Progress = no_progress,
    **options: Unpack[TopicsKeywords],
) -> Topics:
    """Find up to `count` topics."""
    chosen = validated(TopicsOptions, {**options, "count": count})
    return find_topics(engine_of(index).snapshot, chosen, progress)


def tune(
    index: str | os.PathLike[str],
    qrels: Any,
    queries: Any = None,
    *,
    fields: Iterable[str] | None = None,
    progress: Progress = no_progress,
) -> Tuning:
    """Learn the second stage's weights, and store them if they rank held-out queries better.

    `qrels` is a file, the grades of documents for each query, or pairs of duplicates' ids. Without
    `queries`, each query is the document of its id. `fields` limits which fields may be signals.
    Without `queries` it also fits the `confidence` of a search by `document`.
    """
    from cosieve_indexer.operations import tuning

    named = None if fields is None else [fields] if isinstance(fields, str) else list(fields)
    return tuning.tune(Path(index).absolute(), qrels, queries, named, progress)


@with_keywords(AccuracyOptions)
def accuracy(
    index: str | os.PathLike[str],
    *,
    progress: Progress = no_progress,
    **options: Unpack[AccuracyKeywords],
) -> Accuracy:
    """How often sampling and the sieve rank this index's documents right."""
    return measure_accuracy(engine_of(index), validated(AccuracyOptions, options), progress)


@with_keywords(SearchOptions)
def evaluate(
    index: str | os.PathLike[str],
    queries: Mapping[str, str | Mapping[str, Any]],
    qrels: Mapping[str, Mapping[str, int]],
    k: int = 100,
    *,
    progress: Progress = no_progress,
    **options: Unpack[EvaluateKeywords],
) -> Measures:
    """nDCG@10, MAP, recall and MRR of the best k, averaged over the queries that are judged.

    `queries` has a text or a search for each id, and `qrels` the grades of documents for each.
    """
    from cosieve_indexer.operations.asking import with_documents

    engine = engine_of(index)
    searches = with_documents(searches_by_id(queries), engine.snapshot.generation)
    return measure_relevance(engine, searches, qrels, {**options, "k": k}, progress)

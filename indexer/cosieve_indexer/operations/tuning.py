"""`tune`: learn the second stage's weights, and store them if they are better."""

import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.live.following import open_newest
from cosieve_engine.measuring.evaluate import judges_passages, searches_by_id, with_ids_as_text
from cosieve_engine.measuring.tuning import (
    Judgments,
    Searches,
    Tuning,
    learn_blend,
    learn_confidence,
)
from cosieve_engine.missing import is_missing
from cosieve_engine.progress import Progress
from cosieve_engine.storage.contents import all_ids
from cosieve_engine.storage.manifest import read_manifest
from cosieve_engine.tables import Table
from cosieve_indexer.operations.asking import with_documents
from cosieve_indexer.writing.transaction import commit, transaction
from cosieve_sources.judgments import (
    as_judgments,
    pairs_in,
    read_qrels_or_pairs,
    sides_in,
)
from cosieve_sources.options import ReadOptions
from cosieve_sources.queries import read_queries
from cosieve_sources.records.objects import as_frame


def tune(
    path: Path, qrels: Any, queries: Any, fields: list[str] | None, progress: Progress
) -> Tuning:
    read_manifest(path)
    judgments = {
        name: grades
        for name, grades in _judgments(qrels).items()
        if max(grades.values(), default=0) > 0
    }
    with transaction(path) as folder:
        snapshot = open_newest(folder.path)[1]
        if snapshot.has_passages and not judges_passages(snapshot, judgments):
            raise InvalidRequest("qrels", "must judge passages, since the index holds those")
        given = (
            with_documents(_searches(queries), snapshot.generation)
            if queries is not None
            else {id: {"like": id} for id in judgments.keys() & all_ids(snapshot)}
        )
        searches = {name: given[name] for name in judgments if name in given}
        lacking = "the index" if queries is None else "the queries"
        if judgments and not searches:
            advice = "; give --queries if they are no documents" if queries is None else ""
            raise InvalidRequest(
                "qrels", f"none of the judged queries' ids is in {lacking}{advice}"
            )
        blend, tuning = learn_blend(snapshot, searches, judgments, fields, progress)
        if absent := len(judgments) - len(searches):
            tuning.warnings.append(
                f"left out {absent:,} of the judged ids, which are not in {lacking}"
            )
        manifest, learned = snapshot.manifest, dict[str, Any](blend=blend) if tuning.stored else {}
        if queries is None:
            confidence, tuning.date_field, tuning.cut_offs = learn_confidence(
                snapshot, learned.get("blend"), judgments, fields, progress
            )
            tuning.confidence_stored = confidence is not None
            if confidence or (learned and manifest.settings.confidence):
                learned["confidence"] = confidence
            elif manifest.settings.confidence:
                tuning.cut_offs = []  # They are not those of the model that stays.
        if learned:
            settings = manifest.settings.model_copy(update=learned)
            commit(
                folder,
                manifest.model_copy(
                    update={"settings": settings, "generation": manifest.generation + 1}
                ),
            )
    return tuning


def _judgments(qrels: Any) -> Judgments:
    if isinstance(qrels, str | os.PathLike):
        return read_qrels_or_pairs(Path(qrels))
    try:
        if isinstance(qrels, Mapping):
            return with_ids_as_text(qrels)
        if frame := as_frame(qrels, ReadOptions()):
            qrels = frame.rows
            if sides_in(frame.names):
                qrels = Table(frame.names, frame.rows).records()
        return as_judgments(
            pair for judgment in qrels for pair in pairs_in(_record(judgment), "qrels")
        )
    except (TypeError, ValueError, AttributeError):
        raise InvalidRequest(
            "qrels", "must be a file, a dict of dicts of grades, or pairs of ids"
        ) from None


def _record(pair: Any) -> Mapping[str, Any]:
    """A third item is a verdict or a grade."""
    if isinstance(pair, Mapping):
        return pair
    a, b, *rest = pair
    if not rest:
        return {"a": a, "b": b}
    is_grade = isinstance(rest[0], Real) and not is_missing(rest[0])
    return {"a": a, "b": b, "verdict": rest[0] > 0 if is_grade else rest[0]}


def _searches(queries: Any) -> Searches:
    if isinstance(queries, str | os.PathLike):
        return {query.id: query.options for query in read_queries(Path(queries))}
    return searches_by_id(queries)

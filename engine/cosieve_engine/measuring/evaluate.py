"""Relevance, against judgments."""

import math
from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import Any

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.ids import id_as_text
from cosieve_engine.options import validated
from cosieve_engine.progress import Progress
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.options import SearchOptions
from cosieve_engine.storage.passages import parent_id
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.tables import Table, Tabular, table_of


class Measures(dict[str, float], Tabular):
    """Each measure by its name."""

    def _table(self) -> Table:
        return table_of([self])


def measure_relevance(
    engine: Engine,
    given: Mapping[str, dict[str, Any]],
    qrels: Mapping[str, Mapping[str, int]],
    options: dict[str, Any],
    progress: Progress,
) -> Measures:
    """`given` has the searches, as from `searches_by_id`."""
    all_grades = with_ids_as_text(qrels)
    judged = {name: all_grades[name] for name in given if all_grades.get(name)}
    if not judged:
        raise InvalidRequest("qrels", "judge none of the queries; their ids must be the same")
    shared = options | {"ranking": "list"}
    # Judgments of whole documents are met by each one's best passage.
    by_parent = engine.snapshot.has_passages and not judges_passages(engine.snapshot, judged)
    shared |= {"group_by": "document"} if by_parent else {}
    k = validated(SearchOptions, shared | {"query": ""}).k
    searches = (shared | given[name] for name in judged)
    results, rows = engine.stream((validated(SearchOptions, s) for s in searches), None), []
    for grades, result in zip(judged.values(), results, strict=True):
        found = [grades.get(parent_id(hit.id) if by_parent else hit.id, 0) for hit in result.hits]
        rows.append(_measures(found, grades.values(), k))
        progress("Searching", len(rows), len(judged))
    means = map(fmean, zip(*rows, strict=True))
    named = dict(zip(("nDCG@10", "MAP", f"Recall@{k}", "MRR"), means, strict=True))
    return Measures(named, queries=len(judged))


def judges_passages(snapshot: Snapshot, judgments: Mapping[str, Mapping[str, int]]) -> bool:
    return any(snapshot.has(id) for grades in judgments.values() for id in grades)


def searches_by_id(queries: Any) -> dict[str, dict[str, Any]]:
    try:
        return {
            id_as_text(name): {"query": search} if isinstance(search, str) else {**search}
            for name, search in dict(queries).items()
        }
    except (TypeError, ValueError):
        raise InvalidRequest(
            "queries", "must be a dict with a text or a search for each id"
        ) from None


def with_ids_as_text(qrels: Mapping[Any, Any]) -> dict[str, dict[str, int]]:
    try:
        return {
            id_as_text(query): {id_as_text(id): _grade(grade) for id, grade in dict(grades).items()}
            for query, grades in qrels.items()
        }
    except (TypeError, ValueError, AttributeError):
        raise InvalidRequest("qrels", "must be a dict of dicts of grades") from None


def _grade(given: Any) -> Any:
    return int(given) if isinstance(given, str) else given


def _measures(found: list[int], judged: Iterable[int], k: int) -> tuple[float, ...]:
    """From the grades of the hits in their order, as trec_eval defines these measures."""
    ideal = sorted((grade for grade in judged if grade > 0), reverse=True)
    ranks = [rank for rank, grade in enumerate(found, 1) if grade > 0]
    if not ranks:
        return 0.0, 0.0, 0.0, 0.0
    precisions = sum(number / rank for number, rank in enumerate(ranks, 1))
    recalled = sum(rank <= k for rank in ranks)
    return _gain(found) / _gain(ideal), precisions / len(ideal), recalled / len(ideal), 1 / ranks[0]


def _gain(grades: list[int]) -> float:
    return sum(max(grade, 0) / math.log2(rank + 1) for rank, grade in enumerate(grades[:10], 1))

"""The tables of Eriksson-Bique et al. (2011) on any index, and recall against work."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.measuring.options import AccuracyOptions
from cosieve_engine.options import validated
from cosieve_engine.progress import Progress
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.options import SearchOptions, default_samples
from cosieve_engine.search.results import SearchResult
from cosieve_engine.search.truth import recall_of
from cosieve_engine.storage.contents import ids_of
from cosieve_engine.tables import Table, Tabular, table_of

_KS = (1, 2, 3, 5, 10)
_SAMPLES = (10, 30, 100, 300, 1000, 3000, 10_000)
_RECALLS = (0.5, 0.8, 0.9, 0.95, 0.98, 0.995)
_WAYS = ("optimal", "uniform", "sieve")


@dataclass(slots=True)
class RightRankings:
    """In how many runs one `way` got each ranking right. `optimal` is (4.1)."""

    way: str
    k: int
    list: int
    bucket: int
    k_of_l: int


@dataclass(slots=True)
class CurvePoint:
    """`setting` is the samples or the recall asked for. `work` is the share of entries read."""

    way: str
    setting: float
    work: float
    recall: float


@dataclass(slots=True)
class Accuracy(Tabular):
    runs: int
    samples: int
    l: int
    table: list[RightRankings]
    curve: list[CurvePoint]
    k: int = 10
    """That of the curve's recall."""

    def _table(self) -> Table:
        return table_of(map(asdict, self.table))


def measure_accuracy(engine: Engine, chosen: AccuracyOptions, progress: Progress) -> Accuracy:
    rng = np.random.default_rng(chosen.seed)
    ks = [chosen.k] if chosen.k else [k for k in _KS if k <= (chosen.l or k)]
    widest = {"query": "", "ranking": "k_of_l", "k": ks[-1], "l": chosen.l}
    l = validated(SearchOptions, widest).size
    queries, truths = _queries(engine, chosen, 3 * l, rng)
    samples = chosen.samples or default_samples(engine.snapshot.vocabulary.size)
    seeds, done = rng.integers(2**63, size=chosen.runs).tolist(), 0

    def run(way: str, setting: float | None, k: int) -> list[SearchResult]:
        nonlocal done
        done += 1
        progress("Searching", done, len(_WAYS) * (len(ks) + 1) + 2 * len(_SAMPLES) + len(_RECALLS))
        if way == "sieve":
            return engine.search_batch(
                q | {"k": k, "method": way, "recall": setting} for q in queries
            )
        drawing = {"k": k, "probabilities": way, "samples": setting, "draws": chosen.draws}
        return engine.search_batch(
            q | drawing | {"seed": s} for q, s in zip(queries, seeds, strict=True)
        )

    table, curve = [], []
    for way in _WAYS:
        default = None if way == "sieve" else samples
        wide = run(way, default, l)
        for k in ks:
            narrow = run(way, default, k)
            lists = sum(
                _is_in_order(result, truth, k) for result, truth in zip(narrow, truths, strict=True)
            )
            buckets = (
                sum(_holds_all(r, t, k) for r, t in zip(some, truths, strict=True))
                for some in (narrow, wide)
            )
            table.append(RightRankings(way, k, lists, *buckets))
        for setting in _RECALLS if way == "sieve" else _SAMPLES:
            results = run(way, setting, ks[-1])
            work = sum(r.entries_read for r in results) / sum(r.entries_total for r in results)
            recalls = [
                recall_of(r, truth, ks[-1]) for r, truth in zip(results, truths, strict=True)
            ]
            curve.append(CurvePoint(way, setting, work, float(np.mean(recalls))))
    return Accuracy(chosen.runs, samples, l, table, curve, ks[-1])


def _queries(
    engine: Engine, options: AccuracyOptions, depth: int, rng: np.random.Generator
) -> tuple[list[dict[str, Any]], list[SearchResult]]:
    """A query for each run, with its exact answer. One that matches nothing would prove nothing."""
    drawn = [options.model_dump(include={"query", "like"}, exclude_none=True)]
    if not drawn[0]:
        documents = rng.permutation(engine.snapshot.size)[: 2 * options.runs]
        drawn = [{"like": id} for id in ids_of(engine.snapshot, documents)]
    drawn = [query | {"rerank": False} for query in drawn]  # Sampling estimates the cosine.
    exact = (validated(SearchOptions, q | {"k": depth, "method": "exact"}) for q in drawn)
    answered = list(zip(drawn, map(engine.search, exact), strict=True))
    answered = [(query, truth) for query, truth in answered if truth.hits]
    if not answered:
        raise InvalidRequest("query", "nothing matches, so there is no ranking to measure")
    runs = [answered[run % len(answered)] for run in range(options.runs)]
    return [query for query, _ in runs], [truth for _, truth in runs]


def _true_scores(result: SearchResult, truth: SearchResult) -> list[float]:
    """Documents that tie may stand in for each other."""
    known = {hit.id: hit.score for hit in truth.hits}
    return [
        hit.score if hit.standard_error is None else known.get(hit.id, -np.inf)
        for hit in result.hits
    ]


def _is_in_order(result: SearchResult, truth: SearchResult, k: int) -> bool:
    return _true_scores(result, truth) == [hit.score for hit in truth.hits[:k]]


def _holds_all(result: SearchResult, truth: SearchResult, k: int) -> bool:
    return sorted(_true_scores(result, truth), reverse=True)[:k] == [
        h.score for h in truth.hits[:k]
    ]

"""Measure an answer against the exact one."""

from cosieve_engine.search.engine import Engine
from cosieve_engine.search.options import SearchOptions
from cosieve_engine.search.results import SearchResult

_THE_QUESTION = {"query", "title", "like", "terms", "document", "filter", "min_score"}
_THE_QUESTION |= {"hybrid", "group_by"}


def exact_answer(engine: Engine, options: SearchOptions) -> SearchResult:
    """As a list, and beyond k, so that it shows what ties with the k-th."""
    asked = {name: getattr(options, name) for name in _THE_QUESTION}
    asked["rerank"] = options.wants_reranking and engine.blend is not None
    return engine.search(SearchOptions(**asked, k=2 * options.size + 20, method="exact"))


def recall_of(result: SearchResult, truth: SearchResult, k: int) -> float:
    """The share of the true best k that were found. A tie with the k-th counts."""
    best = truth.hits[:k]
    if not best:
        return 1.0
    floor = best[-1].score
    true_ids = {hit.id for hit in truth.hits if hit.score >= floor}
    found = sum(
        hit.id in true_ids or (hit.standard_error is None and hit.score >= floor)
        for hit in result.hits
    )
    return min(found / len(best), 1.0)

"""Fit the constants of the sieve's risk, and check them on corpora that the fit did not see.

The fit makes searches as cheap as it can, while every shape of query keeps its recall. It works on
the indexer's own trials, in which a search is followed from round to round without being run.
Put what it prints into search/kernels/risk.py, delete benchmarks/out, and run benchmarks.recall.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from benchmarks.recall import first_sentences, workloads
from benchmarks.report import markdown
from benchmarks.workbench import DATA, Workbench
from cosieve.index import engine_of
from cosieve_engine.search.kernels.risk import FITTED, Constants, caution_for, risk
from cosieve_indexer.calibration.plans import RECALLS, cheapest_plans, costs_of
from cosieve_indexer.calibration.queries import QUERY_LENGTHS, Query, TrialQueries
from cosieve_indexer.calibration.trials import CANDIDATES, KS, SHARES, Trials, run_trials

SEEN = {
    "Wikipedia": (DATA / "wikipedia", "classic"),
    "Wikipedia under text": (DATA / "wikipedia", "text"),
    "Wikipedia's first sentences": (None, "classic"),
    "Titanium": (DATA / "similar" / "titanium", "classic"),
    "Titanium under text": (DATA / "similar" / "titanium", "text"),
}
UNSEEN = {
    "Reuters": (DATA / "reuters21578", "classic"),
    "ArguAna": (DATA / "similar" / "arguana", "classic"),
}
CASES = [(10, 0.9), (10, 0.98), (10, 0.995), (18, 0.98), (100, 0.98)]
"""Each a k and a recall."""
USUAL = {"articles as text": 3, "documents": 1, "paragraphs": 1}
"""How much their cost counts. That of any other shape counts 0.15."""
QUERIES, ROUNDS, TURNS, ALL_MEMORY = 600, 6, 3, 1 << 50
SOFTNESS = 0.06  # A search stops more or less, so that the loss has a slope.


class Paths(NamedTuple):
    """A row for each search, with a column for each round that it might take."""

    signs: np.ndarray
    shapes: np.ndarray
    highest: np.ndarray
    must_stop: np.ndarray
    must_go_on: np.ndarray
    misses: np.ndarray
    costs: np.ndarray
    groups: np.ndarray


class Corpus:
    def __init__(self, path, preset: str) -> None:
        bench = Workbench(path or first_sentences(), seed=5, preset=preset)
        foreign = Workbench(DATA / ("wikipedia" if "reuters" in str(path) else "reuters21578"), 5)
        self.engine = engine_of(bench.index)
        snapshot = self.engine.snapshot
        self.shapes = {
            name: self._trials(list(map(self._query, searches)))
            for name, searches in workloads(bench, foreign, QUERIES).items()
            if "filter" not in name
        }
        draws = (
            TrialQueries(snapshot, 0, np.random.default_rng(n), ALL_MEMORY)
            for n in range(len(QUERY_LENGTHS))
        )
        self.classes = [
            {name: self._trials(queries) for name, queries in some.draw(length).items()}
            for length, some in enumerate(draws)
        ]

    def _query(self, search: dict) -> Query:
        liked = np.atleast_1d(search.get("like", [])).tolist()
        return Query(
            *self.engine.vector(search), [self.engine.snapshot.locate(i)[1] for i in liked]
        )

    def _trials(self, queries: list[Query]) -> Trials:
        queries = [query for query in queries if len(query.terms)]
        return run_trials(self.engine.snapshot, 0, queries, ALL_MEMORY, keeps_signs=True)

    def plans(self, constants: Constants) -> np.ndarray:
        """As a build would calibrate them with these constants."""
        plans = []
        for kinds in self.classes:
            natural = [with_risks(kinds[name], constants) for name in kinds if name != "stray"]
            hard = [with_risks(kinds[name], constants) for name in kinds if name == "stray"]
            plans.append(cheapest_plans(natural, hard, self.engine.snapshot.shards[0], False))
        return np.array(plans)


def risks_of(signs: np.ndarray, shapes: np.ndarray, constants: Constants) -> np.ndarray:
    cautions = caution_for.py_func(shapes.T, constants).astype(np.float32)
    risks = risk.py_func(np.moveaxis(signs, -1, 0), constants)
    return risks * cautions.reshape(-1, *[1] * (risks.ndim - 1))


def with_risks(trials: Trials, constants: Constants) -> Trials:
    is_judged = np.isfinite(trials.risks) & (trials.risks > 0)
    risks = np.where(is_judged, risks_of(trials.signs, trials.shapes, constants), trials.risks)
    return trials._replace(risks=risks.astype(np.float32))


def paths_of(trials: Trials, plans: np.ndarray, documents: int, k: int, group: int) -> Paths:
    """`plans` has one for each class of length."""
    shares, candidates, _, highest = plans[
        np.searchsorted(QUERY_LENGTHS, trials.terms, "right") - 1
    ].T
    steps, query = 2 * np.arange(ROUNDS), np.arange(len(shares))[:, None]
    share = np.searchsorted(SHARES + 1e-4, shares)[:, None] + steps
    level = np.minimum(
        np.searchsorted(CANDIDATES, candidates)[:, None] + steps, len(CANDIDATES) - 1
    )
    is_whole, share = share >= len(SHARES), np.minimum(share, len(SHARES) - 1)
    cell, (costs, whole) = (query, share, level, KS.index(k)), costs_of(trials, documents, k)
    read_before = np.pad(trials.read[query, share], ((0, 0), (1, 0)))[:, :-1]
    costs = np.where(is_whole, whole[:, None], costs[cell[:3]] - read_before)
    return Paths(
        trials.signs[cell],
        trials.shapes,
        highest,
        is_whole | (trials.risks[cell] == 0),
        np.isinf(trials.risks[cell]),
        np.where(is_whole, 0, 1 - trials.recalls[cell]),
        costs.cumsum(axis=1).astype(np.float32),
        np.full(len(shares), group),
    )


def all_paths(corpora: dict[str, Corpus], constants: Constants) -> tuple[Paths, list[tuple]]:
    """Also each group's corpus, shape, k and recall."""
    parts, groups = [], []
    for name, corpus in corpora.items():
        plans, documents = corpus.plans(constants), corpus.engine.snapshot.size
        for (shape, trials), (k, recall) in product(corpus.shapes.items(), CASES):
            if shape != "short queries":  # The calibration reads nearly all of those whole.
                some = plans[:, KS.index(k), RECALLS.index(recall)]
                parts.append(paths_of(trials, some, documents, k, len(groups)))
                groups.append((name, shape, k, recall))
    return Paths(*map(np.concatenate, zip(*parts, strict=True))), groups


def outcome(paths: Paths, constants: Constants, softness: float) -> tuple[np.ndarray, np.ndarray]:
    """Each group's mean share of misses, and its mean cost."""
    risks = risks_of(paths.signs, paths.shapes, constants)
    margins = np.log((paths.highest[:, None].astype(np.float32) + 1e-9) / (np.abs(risks) + 1e-9))
    stops = np.where(paths.must_stop, 1, (1 + np.tanh(margins / softness)) / 2 * ~paths.must_go_on)
    stops[:, 1:] *= np.cumprod(1 - stops, axis=1)[:, :-1]
    counts = np.bincount(paths.groups)
    return tuple(
        np.bincount(paths.groups, (stops * a).sum(axis=1)) / counts
        for a in (paths.misses, paths.costs)
    )


def improved(corpora: dict[str, Corpus], start: Constants) -> Constants:
    paths, groups = all_paths(corpora, start)
    weights = np.array([USUAL.get(shape, 0.15) for _, shape, _, _ in groups])
    allowed = np.array([0.8 * (1 - recall) + 0.001 for *_, recall in groups])
    exponents = np.arange(len(start)) > Constants._fields.index("scale")

    def constants_at(steps: np.ndarray) -> Constants:
        return Constants(*np.where(exponents, start + steps, start * np.exp(steps)).tolist())

    def loss(steps: np.ndarray) -> float:
        misses, costs = outcome(paths, constants_at(steps), SOFTNESS)
        excess = np.maximum(misses / allowed - 1, 0)
        # The plans were made for the start, so a turn must not go far from it.
        return (
            np.average(np.log(costs), weights=weights)
            + 0.2 * excess @ excess
            + 0.02 * steps @ steps
        )

    settings = {"maxiter": 25, "eps": 2e-3}
    steps = minimize(loss, np.zeros(len(start)), method="L-BFGS-B", options=settings).x
    return Constants(*np.round(constants_at(steps), 3).tolist())


def report(corpora: dict[str, Corpus], constants: Constants) -> list[list[str]]:
    paths, groups = all_paths(corpora, constants)
    found = dict(zip(groups, zip(*outcome(paths, constants, 1e-6), strict=True), strict=True))
    rows = []
    for name in corpora:
        worst = [
            max(
                (
                    miss
                    for group, (miss, _) in found.items()
                    if (group[0], *group[2:]) == (name, *case)
                ),
                default=0,
            )
            for case in CASES
        ]
        miss, cost = found[name, "articles as text", 10, 0.98]
        rows.append([name, *(f"{1 - one:.3f}" for one in worst), f"{1 - miss:.3f}", f"{cost:,.0f}"])
    return rows


def main() -> None:
    seen, unseen = ({n: Corpus(*given) for n, given in some.items()} for some in (SEEN, UNSEEN))
    header = ["lowest recall", *(f"{r} of {k}" for k, r in CASES), "of articles", "their cost"]
    print(f"As they are:\n\n{markdown(header, report(seen | unseen, FITTED))}", flush=True)
    constants = FITTED
    for _ in range(TURNS):
        constants = improved(seen, constants)
    print(f"\n{constants}\n\n{markdown(header, report(seen | unseen, constants))}")
    print(f"\nThe fit did not see {' and '.join(UNSEEN)}.")


if __name__ == "__main__":
    main()

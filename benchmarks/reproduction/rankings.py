"""Tables 4.1 to 4.4 and figures 4.1 to 4.3 of Eriksson-Bique et al. (2011).

Each published table is for one query, which the paper does not name. Ours are means over several.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.preprocessing import normalize

from benchmarks.report import markdown
from benchmarks.reproduction import corpora, plots, published
from benchmarks.reproduction.trials import (
    BUCKET,
    found,
    in_place,
    is_right,
    summed_rows,
    true_places,
)

RUNS, REUTERS_QUERIES, WIKIPEDIA_QUERIES, FEWEST_TERMS = 100, 20, 10, 50
PROBABILITIES = ("optimal", "uniform")
CURVE_SAMPLES = np.arange(100, 10_001, 100)


class Setup(NamedTuple):
    matrix: object
    queries: list[np.ndarray]


def run(images: Path) -> Iterator[str]:
    generator = np.random.default_rng(0)
    sums, stories, articles = _reuters(3), _reuters(1), _wikipedia()
    for name, setups in (("Reuters", stories), ("Wikipedia features", articles)):
        yield f"{name}: " + ", ".join(f"{s.matrix.shape} under {w}" for w, s in setups.items())
    experiments = {
        "4.1": (sums, 56),
        "4.2": (stories, 56),
        "4.3": (articles, 2000),
        "4.4": (articles, 1000),
    }
    places = {}
    for table, (setups, samples) in experiments.items():
        places[table] = {w: _trials(setup, samples, generator) for w, setup in setups.items()}
        yield f"Table {table}, c = {samples}: right answers in 100 runs, (4.1) / uniform"
        yield _table(table, places[table])
        yield from (_summary(weighting, ranks) for weighting, ranks in places[table].items())
    _plot_single_runs({"4.1": places["4.1"]["tf"], "4.2": places["4.3"]["tf"]}, images)
    yield "Figure 4.3: the share of the best 10 in the top-10 bucket, by (4.1)"
    yield _curve(articles, generator, images)


def _reuters(rows_a_query: int) -> dict[str, Setup]:
    setups = {}
    for weighting in corpora.WEIGHTINGS:
        matrix, generator = corpora.reuters(weighting), np.random.default_rng(rows_a_query)
        rows = generator.choice(matrix.shape[0], (REUTERS_QUERIES, rows_a_query), replace=False)
        setups[weighting] = Setup(matrix, [summed_rows(matrix, group) for group in rows])
    return setups


def _wikipedia() -> dict[str, Setup]:
    setups, rows = {}, None
    for weighting in corpora.WEIGHTINGS:
        features, articles = corpora.wikipedia_features(weighting)
        if rows is None:
            long_enough = np.flatnonzero(np.diff(articles.indptr) >= FEWEST_TERMS)
            rows = np.random.default_rng(0).choice(long_enough, WIKIPEDIA_QUERIES, replace=False)
        setups[weighting] = Setup(normalize(features), [summed_rows(articles, [r]) for r in rows])
    return setups


def _trials(setup: Setup, samples: int, generator) -> np.ndarray:
    """True places, by kind of probabilities, query, run and estimated place."""
    return np.array(
        [
            [true_places(setup.matrix, q, samples, name, RUNS, generator) for q in setup.queries]
            for name in PROBABILITIES
        ]
    )


def _pair(values, digits: int = 0) -> str:
    return " / ".join(f"{value:.{digits}f}" for value in values)


def _table(table: str, places: dict[str, np.ndarray]) -> str:
    lines = []
    for ranking in published.RANKINGS:
        theirs = zip(*published.TABLES[table][ranking], strict=True)
        lines.append([ranking, "published", *map(_pair, theirs)])
        for weighting, ranks in places.items():
            shares = (is_right(ranks, ranking, k).mean(axis=(1, 2)) for k in published.TOP)
            lines.append(["", weighting, *(_pair(100 * share) for share in shares)])
    return markdown(["Ranking", "Source", *(f"k = {k}" for k in published.TOP)], lines)


def _summary(weighting: str, places: np.ndarray) -> str:
    by_query = 100 * is_right(places[0], "k-out-of-25", 10).mean(axis=1)
    return (
        f"{weighting}: of the best 25, {_pair(found(places, BUCKET, BUCKET).mean(axis=(1, 2)), 1)} "
        f"are found and {_pair(in_place(places).mean(axis=(1, 2)), 1)} are in place. By (4.1), "
        f"10-out-of-25 ranges from {by_query.min():.0f} to {by_query.max():.0f} over the queries."
    )


def _plot_single_runs(figures: dict[str, np.ndarray], images: Path) -> None:
    """The first run of the first query."""
    figure, row = plots.panels(4, sharey=True)
    cases = [(n, *case) for n, p in figures.items() for case in zip(PROBABILITIES, p, strict=True)]
    for axes, (number, name, places) in zip(row, cases, strict=True):
        axes.plot(np.repeat([0, 1], BUCKET), np.tile(np.arange(BUCKET) + 1, 2), ".", color="0.75")
        for estimated, true in enumerate(places[0, 0] + 1, 1):
            if true <= BUCKET:
                axes.plot([0, 1], [true, estimated], ".-", color=plots.COLOURS[name], linewidth=1)
        axes.set_title(f"Figure {number}, {'(4.1)' if name == 'optimal' else name}")
        axes.set_xticks([0, 1], ["exact", "sampled"])
    row[0].set(ylabel="rank", ylim=(BUCKET + 1, 0), yticks=[1, 5, 10, 15, 20, 25])
    plots.save(figure, images, "rankings")


def _curve(setups: dict[str, Setup], generator, images: Path) -> str:
    """The paper's ten trials for each c are here one for each of the ten queries."""
    figure, row = plots.panels(len(setups), sharey=True)
    shown, lines = (100, 500, 1000, 2000, 5000, 10_000), []
    for axes, (weighting, (matrix, queries)) in zip(row, setups.items(), strict=True):
        hits = []
        for query in queries:
            columns, weights = matrix[:, query != 0], query[query != 0]
            runs = [
                true_places(columns, weights, c, "optimal", 1, generator) for c in CURVE_SAMPLES
            ]
            hits.append(found(np.concatenate(runs), 10, 10))
        percent = 10 * np.mean(hits, axis=0)
        axes.plot(CURVE_SAMPLES, percent, label="ours")
        axes.plot(2000, 90, "k*", markersize=10, label="published")
        axes.set(title=f"Figure 4.3, {weighting}", xlabel="samples")
        lines.append([weighting, *(f"{p:.0f}%" for p in percent[np.isin(CURVE_SAMPLES, shown)])])
    row[0].set_ylabel("% of the best 10 found")
    row[1].legend(frameon=False, loc="lower right")
    plots.save(figure, images, "samples")
    return markdown(["Weighting", *(f"c = {c:,}" for c in shown)], lines)

"""The table and the plot of a comparison."""

from itertools import cycle, groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.contenders import Contender


class Row(NamedTuple):
    """Times are in µs. A contender that takes all queries in one call has only a mean."""

    contender: Contender
    recall: float | None
    mean: float
    median: float | None
    p99: float | None

    @classmethod
    def of(cls, contender: Contender, seconds: list[float], recalls: list[float]) -> "Row":
        times = np.array(seconds) * 1e6
        spread = (None, None) if contender.search_all else np.percentile(times, [50, 99])
        is_same_work = recalls and contender.ranks_by == "TF-IDF"
        return cls(contender, np.mean(recalls) if is_same_work else None, times.mean(), *spread)


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def table(rows: list[Row]) -> str:
    scipy = next((row.mean for row in rows if row.contender.engine == "SciPy"), None)
    header = ["engine", "setting", "ranks by", "from", "recall", "mean µs", "median", "99th"]
    lines = [
        [
            *row.contender[:4],
            "" if row.recall is None else f"{row.recall:.3f}",
            *("" if time is None else f"{time:,.0f}" for time in (row.mean, row.median, row.p99)),
            *([f"{scipy / row.mean:.1f}"] if scipy else []),
        ]
        for row in rows
    ]
    return markdown(header + ["times SciPy"] * bool(scipy), lines)


def plot(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((8, 4.4), dpi=130, layout="constrained")
    axes = figure.subplots()
    heights = cycle([0.02, 0.4])  # So that the labels of neighbouring lines do not collide.
    for engine, group in groupby(rows, lambda row: row.contender.engine):
        curve = sorted(group, key=lambda row: row.mean)
        if curve[0].recall is None:
            axes.axvline(curve[0].mean, color="0.6", linestyle=":", linewidth=1)
            label = f"{engine} (BM25)" if curve[0].contender.ranks_by == "BM25" else engine
            place = axes.get_xaxis_transform()
            axes.text(
                curve[0].mean,
                next(heights),
                label,
                rotation=90,
                ha="right",
                color="0.4",
                transform=place,
            )
            continue
        curve = [row for row in curve if row.contender.takes == "vector"]
        frontier = [r for i, r in enumerate(curve) if all(r.recall > o.recall for o in curve[:i])]
        axes.plot([r.mean for r in frontier], [r.recall for r in frontier], "o-", label=engine)
    axes.set(xscale="log", xlabel="mean time for one query, µs", ylabel="recall@10")
    note = " Dotted: other rankings, so no recall." * any(row.recall is None for row in rows)
    axes.set_title(f"Whole documents as queries, one thread.{note}")
    axes.xaxis.set_minor_formatter(lambda x, _: f"{x:,.0f}" if f"{x:.0f}"[0] in "235" else "")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path)

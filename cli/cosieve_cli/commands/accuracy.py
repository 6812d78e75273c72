"""`cosieve accuracy`"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cosieve
from cosieve import InvalidRequest
from cosieve_cli.flags import IndexFolder, Json, with_flags
from cosieve_cli.terminal import print_json, print_table, progress_bar
from cosieve_engine.extras import require
from cosieve_engine.measuring.options import AccuracyOptions

if TYPE_CHECKING:
    from cosieve_engine.measuring.accuracy import Accuracy

_NAMES = {"optimal": "(4.1)", "uniform": "uniform", "sieve": "sieve"}
_RANKINGS = ("list", "bucket", "k_of_l")
_BAR = 30


@with_flags(AccuracyOptions)
def accuracy(
    index: IndexFolder,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the curve as .png, .svg or .pdf.")
    ] = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Measure how often sampling and the sieve rank this index's documents right."""
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InvalidRequest("plot", "must end in .png, .svg or .pdf")
    figures = plot and require("matplotlib.figure", "plot", "--plot")
    with progress_bar() as progress:
        report = cosieve.accuracy(cosieve.Index.open(index), progress=progress, **options)
    if json:
        print_json(asdict(report))
    else:
        _show(report)
    if plot:
        _draw(report, figures, plot)


def _show(report: "Accuracy") -> None:
    print(f"Right rankings in {report.runs} runs, with {report.samples:,} samples\n")
    rows = [
        ["", "list", "", "", "bucket", "", "", f"k of {report.l}", "", ""],
        ["k", *[*_NAMES.values()] * 3],
    ]
    for k in dict.fromkeys(row.k for row in report.table):
        at_k = [row for row in report.table if row.k == k]
        rows.append(
            [str(k), *(str(getattr(row, ranking)) for ranking in _RANKINGS for row in at_k)]
        )
    print_table(rows)
    print(f"\nRecall@{report.k} against the share of the query's entries that was read\n")
    rows = [["way", "setting", "read", "recall", ""]]
    for point in report.curve:
        setting = (
            f"recall {point.setting}" if point.way == "sieve" else f"{point.setting:,} samples"
        )
        bar = ("#" * round(_BAR * point.recall)).ljust(_BAR, ".")
        rows.append([_NAMES[point.way], setting, f"{point.work:.1%}", f"{point.recall:.3f}", bar])
    print_table(rows)


def _draw(report: "Accuracy", figures: Any, path: Path) -> None:
    from cosieve_engine.output import replacing

    figure = figures.Figure((7, 4.2), dpi=140, layout="constrained")
    axes = figure.subplots()
    for way, name in _NAMES.items():
        points = [point for point in report.curve if point.way == way]
        axes.plot([100 * p.work for p in points], [p.recall for p in points], "o-", label=name)
    axes.set(
        xlabel="entries read, % of the query's",
        ylabel=f"recall@{report.k}",
        xlim=(0, 102),
        ylim=(0, 1.03),
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())

"""`cosieve tune`"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosieve
from cosieve_cli.flags import IndexFolder, Json
from cosieve_cli.terminal import (
    counted,
    print_json,
    print_table,
    progress_bar,
    show,
    warn,
)

if TYPE_CHECKING:
    from cosieve_engine.measuring.tuning import Tuning


def tune(
    index: IndexFolder,
    qrels: Annotated[
        Path, typer.Option(metavar="FILE", help="Pairs of duplicates, or BEIR or TREC judgments.")
    ],
    queries: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Default: each query is the document of its id."),
    ] = None,
    fields: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="A field that may become a signal. Default: any."),
    ] = None,
    json: Json = False,
) -> None:
    """Learn how to rank from known duplicates or judgments."""
    with progress_bar() as progress:
        tuning = cosieve.tune(index, qrels, queries, fields=fields or None, progress=progress)
    if json:
        print_json(asdict(tuning))
        return
    show(f"Learned from {counted(tuning.learned_from, 'query', 'queries')}:")
    print_table([f"  {name}", f"{share:.1%}"] for name, share in tuning.weights.items())
    show(
        f"nDCG@10 on the {tuning.held_out:,} held out: "
        f"{tuning.before:.3f} before, {tuning.after:.3f} after"
    )
    show("Stored the weights." if tuning.stored else "They are no better, so they were not stored.")
    if queries is None:
        _show_confidence(tuning)
    for warning in tuning.warnings:
        warn(warning)


def _show_confidence(tuning: "Tuning") -> None:
    show()
    if tuning.confidence_stored:
        show("Fitted and stored the confidence of a --document's hits.")
    else:
        show("Too few of the duplicates were found to fit the confidence of a --document's hits.")
    if not tuning.cut_offs:
        return
    if tuning.date_field:
        date = tuning.date_field
        show(f"Of 100 new documents, each against the earlier ones by {date}:")
    else:
        show("No field says when a document was filed, so each was asked against all others.")
        show("A new one has fewer to find. Of 100 documents:")
    rows = [["  cut-off", "get a comment", "whose comment holds a known duplicate"]]
    for row in tuning.cut_offs:
        rows.append([f"  {row['confidence']:g}", f"{row['commented']:.2f}", f"{row['known']:.2f}"])
    print_table(rows)
    show("A comment lists those of the first three hits that reach the cut-off.")
    show("Duplicates that nobody has noted count as wrong, so the last column is too low.")

"""`cosieve evaluate`"""

from pathlib import Path
from typing import Annotated, Any

import typer

import cosieve
from cosieve_cli.flags import IndexFolder, Json, with_flags
from cosieve_cli.terminal import counted, print_json, print_table, progress_bar, warn
from cosieve_engine.search.options import SAMPLING_OPTIONS, SearchOptions


@with_flags(SearchOptions, only=["method", "recall", *SAMPLING_OPTIONS, "filter", "rerank"])
def evaluate(
    index: IndexFolder,
    queries: Annotated[Path, typer.Option(metavar="FILE", help="BEIR queries or TREC topics.")],
    qrels: Annotated[Path, typer.Option(metavar="FILE", help="BEIR or TREC judgments.")],
    k: Annotated[
        int, typer.Option("-k", "--k", metavar="NUMBER", help="How many hits to judge.")
    ] = 100,
    json: Json = False,
    **options: Any,
) -> None:
    """Measure nDCG, MAP, recall and MRR against judgments."""
    from cosieve_sources.judgments import read_judgments
    from cosieve_sources.queries import read_queries

    opened, judgments = cosieve.Index.open(index), read_judgments(qrels)
    searches = {query.id: query.options for query in read_queries(queries)}
    with progress_bar() as progress:
        measures = cosieve.evaluate(opened, searches, judgments, k, progress=progress, **options)
    if absent := len(judgments.keys() - searches.keys()):
        warn(f"left out {counted(absent, 'judged query', 'judged queries')} that {queries} lacks")
    if set(opened.ids).isdisjoint(id for grades in judgments.values() for id in grades):
        warn("none of the judged documents is in the index; their ids must be the same")
    if json:
        print_json(measures)
    else:
        print_table(
            [name, f"{value:,}" if name == "queries" else f"{value:.4f}"]
            for name, value in measures.items()
        )

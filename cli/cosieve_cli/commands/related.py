"""`cosieve related`"""

from collections.abc import Iterable
from json import dumps
from typing import Annotated, Any

import typer

import cosieve
from cosieve import Hit
from cosieve_cli.flags import Cluster, IndexOrSource, Json, Output, with_flags
from cosieve_cli.screen import cut, width
from cosieve_cli.sheets import check_output, index_or_source
from cosieve_cli.terminal import printable, progress_bar, write_lines
from cosieve_engine.search.options import SAMPLING_OPTIONS, SearchOptions
from cosieve_engine.search.results import hit_to_dict
from cosieve_engine.tables.files import format_of
from cosieve_linking.options import SOURCE_OPTIONS, CorpusOptions


@with_flags(CorpusOptions, only=SOURCE_OPTIONS)
@with_flags(
    SearchOptions,
    only=["k", "method", "recall", *SAMPLING_OPTIONS, "filter", "rerank", "min_score", "fields"],
)
def related(
    index: IndexOrSource,
    threads: Annotated[
        int | None, typer.Option(metavar="NUMBER", min=1, help="Default: one for each core.")
    ] = None,
    cluster: Cluster = None,
    output: Output = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Find the best matches of every document."""
    from cosieve_linking.jobs.related import related_in_pieces
    from cosieve_sources.inputs import engine_for

    format = None if json or not output else format_of(output)
    shape = _as_json if json or format == "jsonl" else _as_text
    check_output(output, [index], options)
    is_table, has_reading = format not in (None, "jsonl"), options.keys() & {*SOURCE_OPTIONS}
    engine = None if is_table or has_reading else engine_for(index_or_source(index), cluster)
    with progress_bar(prints=output is None) as progress:
        if engine:
            write_lines(related_in_pieces(engine, options, shape, threads, progress), output)
            return
        found = cosieve.related(
            index_or_source(index), threads=threads, cluster=cluster, progress=progress, **options
        )
        if output and is_table:
            found.save(output)
        else:
            write_lines((shape([one]) for one in found), output)


def _as_json(found: Iterable[tuple[str, list[Hit]]]) -> str:
    return "".join(
        f"{dumps({'id': id, 'hits': list(map(hit_to_dict, hits))})}\n" for id, hits in found
    )


def _as_text(found: Iterable[tuple[str, list[Hit]]]) -> str:
    lines, room = [], width()
    for id, hits in found:
        lines.append(printable(id))
        for hit in hits:
            start = printable(f"  {hit.score:.4f}  {hit.id}  ")
            title = cut(printable(hit.title), max(room - len(start), 1))
            lines.append((start + title).rstrip())
    return "".join(f"{line}\n" for line in lines)

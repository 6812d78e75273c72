"""`cosieve pairs`"""

from collections.abc import Iterator
from json import dumps
from typing import Annotated, Any

import typer

import cosieve
from cosieve_cli.flags import IndexOrSource, Json, Output, with_flags
from cosieve_cli.sheets import check_output, index_or_source
from cosieve_cli.terminal import counted, note, printable, progress_bar, warn, write_lines
from cosieve_engine.tables import Table
from cosieve_engine.tables.files import format_of, write_table
from cosieve_linking.options import SOURCE_OPTIONS, CorpusOptions, PairsOptions


@with_flags(CorpusOptions, only=["cluster", *SOURCE_OPTIONS])
@with_flags(PairsOptions)
def pairs(
    index: IndexOrSource,
    groups: Annotated[
        bool, typer.Option("--groups", help="Give clusters instead of pairs.")
    ] = False,
    output: Output = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Find every pair of documents that is at least so alike."""
    from cosieve_linking.reviewed import with_verdicts_of

    count, source = 0, index_or_source(index)
    format = None if json or not output else format_of(output)
    check_output(output, [index], options)

    def counting(item: Any) -> Any:
        nonlocal count
        count += 1
        return item

    with progress_bar(prints=output is None) as progress:
        found = cosieve.pairs(source, progress=progress, **options)
        if output and format and not (groups and format == "jsonl"):
            numbered = enumerate(map(counting, found.groups()), 1) if groups else ()
            members = Table(["group", "id"], ((n, id) for n, ids in numbered for id in ids))
            columns, rows = found._table()
            table = members if groups else Table(columns, map(counting, rows))
            write_table(output, with_verdicts_of(output, table))
        else:
            lines = _lines(found, groups, json or bool(format))
            write_lines((f"{counting(line)}\n" for line in lines), output)
    how = ""
    if options.get("lsi"):
        if found.estimated_recall is None:
            warn("the sampled documents had no pair, so the recall is unknown")
        else:
            how = f" in LSI space; estimated recall {found.estimated_recall:.3f}"
    elif float(options.get("recall", 1)) < 1:
        is_exact = found.estimated_recall == 1
        how = " by the exact join" if is_exact else " by shared draws, which may miss some"
    note(f"{counted(count, 'group' if groups else 'pair')}{how}")


def _lines(found: Any, groups: bool, json: bool) -> Iterator[str]:
    if groups:
        return (dumps({"ids": g}) if json else "\t".join(map(printable, g)) for g in found.groups())
    if json:
        return (f'{{"a": {dumps(a)}, "b": {dumps(b)}, "score": {score}}}' for a, b, score in found)
    return (f"{score:.4f}\t{printable(a)}\t{printable(b)}" for a, b, score in found)

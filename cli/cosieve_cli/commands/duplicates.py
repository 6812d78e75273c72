"""`cosieve duplicates`"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cosieve
from cosieve_cli.flags import Json, with_flags
from cosieve_cli.sheets import (
    INTERNAL,
    Sheet,
    check_output,
    is_json_lines,
    labelled,
    note,
    show_reading,
    write_records,
    written,
)
from cosieve_cli.terminal import progress_bar, write_lines
from cosieve_linking.options import DuplicatesOptions

if TYPE_CHECKING:
    from cosieve_linking.jobs.duplicates import Duplicate, Group

_ON_SCREEN = 25
_MEMBERS_ON_SCREEN = 8


@with_flags(DuplicatesOptions, skip=INTERNAL)
def duplicates(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE...|INDEX", help="Files, folders or an index.")
    ],
    output: Sheet = None,
    json: Json = False,
    groups: Annotated[bool, typer.Option("--groups", help="Give groups, not pairs.")] = False,
    known: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Pairs that are settled already.")
    ] = None,
    **options: Any,
) -> None:
    """Show the likeliest duplicates, best first."""
    from cosieve_linking.jobs.duplicates import Groups

    as_lines, limit = is_json_lines(output, json), DuplicatesOptions.of(options).limit
    check_output(output, [*sources, *(known or ())], options)
    if groups:
        options.pop("limit", None)
    with progress_bar() as progress:
        pairs = cosieve.duplicates(sources, known=known, progress=progress, **options)
        found = pairs.groups(limit) if groups else pairs
    is_chosen = "preset" not in options and bool(pairs.summaries[0].sources)
    show_reading(pairs.summaries, pairs.preset, is_chosen)
    summary, shown = written(len(found), "group" if groups else "pair", output), limit or _ON_SCREEN
    if as_lines and isinstance(found, Groups):
        if output:
            found._table_for(output)  # Refuses a file with verdicts: groups have no place for them.
        write_records(map(_group_record, found), output)
    elif as_lines:
        write_records(found._table_for(output, "jsonl").records(), output)
    elif output:
        found.save(output)
    else:
        lines = (
            _group_lines(found[:shown]) if isinstance(found, Groups) else _pair_lines(found[:shown])
        )
        write_lines((f"{line}\n" for line in lines), None)
        if len(found) > shown:
            summary += f"; these are the first {shown}. --limit shows more, and -o FILE writes all"
    note(summary)


def _group_record(group: "Group") -> dict[str, Any]:
    record = {"ids": group.ids, "score": group.score, "titles": group.titles}
    return record | ({"fields": group.fields} if group.fields[0] else {})


def _pair_lines(pairs: "list[Duplicate]") -> Iterator[str]:
    width = max((len(str(id)) for pair in pairs for id in pair[:2]), default=0)
    yield from ["score  similarity"] * bool(pairs)
    for pair in pairs:
        figures = f"{pair.score:5.2f}  {pair.similarity:10.2f}"
        yield f"{figures}  {labelled(pair.a, pair.a_title, pair.a_fields, width)}"
        yield f"{'':17}  {labelled(pair.b, pair.b_title, pair.b_fields, width)}"
        if pair.copies:
            yield f"{'':17}  and {pair.copies - 2:,} more copies, which --groups lists"


def _group_lines(groups: "list[Group]") -> Iterator[str]:
    for ids, score, titles, fields in groups:
        yield f"{len(ids):,} documents, score {score:.2f}"
        for member in list(zip(ids, titles, fields, strict=True))[:_MEMBERS_ON_SCREEN]:
            yield f"  {labelled(*member)}"
        if len(ids) > _MEMBERS_ON_SCREEN:
            yield f"  and {len(ids) - _MEMBERS_ON_SCREEN:,} more, which -o FILE lists"

"""`cosieve match`"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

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
from cosieve_cli.terminal import counted, progress_bar, write_lines
from cosieve_linking.options import MatchOptions


@with_flags(MatchOptions, skip=INTERNAL)
def match(
    left: Annotated[Path, typer.Argument(metavar="LEFT", help="The rows to find matches for.")],
    right: Annotated[Path, typer.Argument(metavar="RIGHT", help="The rows to choose from.")],
    output: Sheet = None,
    json: Json = False,
    **options: Any,
) -> None:
    """For each row of one list, find the best rows of another."""
    as_lines = is_json_lines(output, json)
    check_output(output, [left, right], options)
    with progress_bar() as progress:
        found = cosieve.match(left, right, progress=progress, **options)
    show_reading(found.summaries, found.preset, "preset" not in options)
    if as_lines:
        write_records(found._table_for(output, "jsonl").records(), output)
    elif output:
        found.save(output)
    else:
        write_lines((f"{line}\n" for line in _lines(found._table().records())), None)
    matches = written(len(found), "match", output, "matches")
    note(f"{matches}; {counted(len(found.unmatched), 'row')} without one")


def _lines(rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    for row in rows:
        extra = list(row.items())[6:]
        left, right = (
            {name.removeprefix(side): value for name, value in extra if name.startswith(side)}
            for side in ("left_", "right_")
        )
        if row["rank"] in (None, 1):
            yield labelled(row["left"], row["left_title"], left)
        if row["rank"]:
            yield f"  {row['score']:.2f}  {labelled(row['right'], row['right_title'], right)}"
        else:
            yield "  no match"

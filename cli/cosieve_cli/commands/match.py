"""`cosieve match`"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cosieve
from cosieve_cli.flags import Json, with_flags
from cosieve_cli.screen import wrapped
from cosieve_cli.sheets import (
    INTERNAL,
    Known,
    Sheet,
    Shown,
    check_output,
    is_json_lines,
    judged,
    row_lines,
    show_lines,
    show_reading,
    write_records,
    written,
)
from cosieve_cli.terminal import note, printable, progress_bar
from cosieve_linking.options import MatchOptions

if TYPE_CHECKING:
    from cosieve_linking.jobs.match.result import Match


@with_flags(MatchOptions, skip=INTERNAL)
def match(
    left: Annotated[Path, typer.Argument(metavar="LEFT", help="The rows to find matches for.")],
    right: Annotated[Path, typer.Argument(metavar="RIGHT", help="The rows to choose from.")],
    output: Sheet = None,
    json: Json = False,
    known: Known = None,
    **options: Any,
) -> None:
    """For each row of one list, find the best rows of another."""
    as_lines = is_json_lines(output, json)
    check_output(output, [left, right, *(known or ())], options)
    with progress_bar() as progress:
        found = cosieve.match(left, right, known=known, progress=progress, **options)
    show_reading(found.summaries, found.preset, "preset" not in options, (left, right))
    is_asked = bool(options.get("ask"))
    if as_lines:
        write_records(found._table_for(output, "jsonl").records(), output)
    elif output:
        found.save(output)
    else:
        show_lines(_lines(found._with_unmatched(), is_asked))
    if is_asked or output:
        note(written(len(found), "pair", output))
    if not is_asked:
        for path, (sure, to_check, alone) in zip((left, right), found.counts.values(), strict=True):
            note(f"{path}: {sure:,} sure, {to_check:,} to check, {alone:,} without a partner")


def _lines(matches: "Iterable[Match]", is_asked: bool) -> Iterator[str]:
    for match in matches:
        left = Shown("", match.left, match.left_title, match.left_fields)
        if match.rank and (is_asked or match.decision != "different"):
            right = Shown(
                f"  {judged(match)}  ", match.right, match.right_title, match.right_fields
            )
            own, partner = row_lines(left, right)
            yield from own * (match.rank == 1) + partner
            yield from wrapped(f"{'':19}{printable(match.why)}", 19)
        elif match.rank <= 1:
            yield from [*next(row_lines(left)), "  no match"]

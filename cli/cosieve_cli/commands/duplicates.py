"""`cosieve duplicates`"""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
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
    show_join,
    show_lines,
    show_reading,
    write_records,
    written,
)
from cosieve_cli.terminal import counted, note, printable, progress_bar
from cosieve_linking.options import DuplicatesOptions

if TYPE_CHECKING:
    from cosieve_linking.jobs.duplicates.result import (
        Duplicate,
        Duplicates,
        Group,
        GroupedRow,
        GroupedRows,
    )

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
    known: Known = None,
    **options: Any,
) -> None:
    """Show the likeliest duplicates, best first."""
    from cosieve_linking.jobs.duplicates.result import GroupedRows, Groups

    as_lines, chosen = is_json_lines(output, json), DuplicatesOptions.of(options)
    limit = chosen.limit
    check_output(output, [*sources, *(known or ())], options)
    if groups and (chosen.all_rows or chosen.ask):
        raise typer.BadParameter(
            "cannot be combined with --all-rows or --ask", param_hint="--groups"
        )
    if groups:
        options.pop("limit", None)
    with progress_bar() as progress:
        pairs = cosieve.duplicates(sources, known=known, progress=progress, **options)
        found = pairs.groups(limit) if groups else pairs
    is_chosen = "preset" not in options and bool(pairs.summaries[0].sources)
    show_reading(pairs.summaries, pairs.preset, is_chosen)
    show_join(getattr(pairs, "join", None))
    noun = "group" if groups else "row" if isinstance(found, GroupedRows) else "pair"
    summary, shown = written(len(found), noun, output), limit or chosen.ask or _ON_SCREEN
    if isinstance(found, GroupedRows):
        summary += _counts_of_rows(found)
    elif len(found) and not groups:
        summary += _counts_of_pairs(pairs, are_all=not (limit or chosen.ask))
    if as_lines and isinstance(found, Groups):
        if output:
            found._table_for(output)  # Refuses a file with verdicts: groups have no place for them.
        write_records(map(_group_record, found), output)
    elif as_lines:
        write_records(found._table_for(output, "jsonl").records(), output)
    elif output:
        found.save(output)
    else:
        lines_of: Any = {"group": _group_lines, "row": _table_lines, "pair": _pair_lines}[noun]
        show_lines(lines_of(found[:shown]))
        if len(found) > shown:
            more = "--limit shows more, and " * (noun != "row")
            summary += f"\nThese are the first {shown}. {more}-o FILE writes all"
    for line in summary.splitlines():
        note(line)


def _group_record(group: "Group") -> dict[str, Any]:
    record = {"ids": group.ids, "score": group.score, "titles": group.titles}
    return record | ({"fields": group.fields} if group.fields[0] else {})


def _pair_lines(pairs: "list[Duplicate]") -> Iterator[str]:
    yield from ["decision  conf.", "score    simil."] * bool(pairs)
    for pair in pairs:
        figures = f"{pair.score:5.2f}  {pair.similarity:8.2f}"
        first = Shown(f"{judged(pair)}  ", pair.a, pair.a_title, pair.a_fields)
        second = Shown(f"{figures}  ", pair.b, pair.b_title, pair.b_fields)
        yield from chain(*row_lines(first, second))
        more = f", with {pair.copies - 2:,} more copies, which --groups lists" * bool(pair.copies)
        yield from wrapped(f"{'':17}{printable(pair.why)}{more}", 17)


def _table_lines(rows: "list[GroupedRow]") -> Iterator[str]:
    yield from ["group  id"] * bool(rows)
    for row in rows:
        values = ", ".join(str(v) for n, v in row.fields.items() if v not in (None, "", row.id))
        yield from chain(*row_lines(Shown(f"{row.group:5}  ", row.id, values)))


def _counts_of_pairs(pairs: "Duplicates", are_all: bool) -> str:
    same, check, different = pairs.counts.values()
    more = f", {different:,} different" if different else ""
    more += f"; {counted(pairs.without_a_partner, 'row')} without a partner" if are_all else ""
    return f": {same:,} sure, {check:,} to check{more}"


def _counts_of_rows(rows: "GroupedRows") -> str:
    sizes = list(Counter(row.group for row in rows).values())
    alone = sizes.count(1)
    groups = counted(len(sizes) - alone, "group")
    return f": {len(rows) - alone:,} in {groups}, {alone:,} without a partner"


def _group_lines(groups: "list[Group]") -> Iterator[str]:
    for ids, score, titles, fields in groups:
        yield f"{len(ids):,} documents, score {score:.2f}"
        members = list(zip(ids, titles, fields, strict=True))[:_MEMBERS_ON_SCREEN]
        yield from chain(*row_lines(*(Shown("  ", *member) for member in members)))
        if len(ids) > _MEMBERS_ON_SCREEN:
            yield f"  and {len(ids) - _MEMBERS_ON_SCREEN:,} more, which -o FILE lists"

"""What the commands that give a table have in common."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

import cosieve
from cosieve_cli.screen import columns_of, excerpts, width, wrapped
from cosieve_cli.terminal import counted, note, printable, warn, write_lines
from cosieve_cli.views import reading_lines
from cosieve_engine.tables.files import checked_format, format_of, json_line
from cosieve_indexer import Summary

Sheet = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="A .csv, .xlsx, .parquet or .jsonl file."),
]
Known = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Verdicts on pairs. They settle those, and teach the judge."),
]
INTERNAL = ["grace"]
"""Options of a write that the jobs accept, as they always have, and that mean nothing to them."""
_NARROWEST_TITLE = 30  # Columns. With less room beside the id, it goes below.
_JOINS = {
    "exact": "exact",
    "draws": "by shared draws, which may miss 1 pair in 1,000 (--certain misses none)",
    "nearest": "each row with its nearest, within a budget (--certain lifts it)",
}


def is_json_lines(output: Path | None, json: bool) -> bool:
    """Also checks, before any work, that the file can be written."""
    format = format_of(output) if output else None
    if format == "jsonl" and output and output.suffix in (".jsonl", ".ndjson"):
        return True
    if json and format in (None, "json"):
        return True
    if output:
        checked_format(output)
        if not output.parent.is_dir():
            raise typer.BadParameter(f"the folder {output.parent} does not exist", param_hint="-o")
    return False


def write_records(records: Iterable[Any], output: Path | None) -> None:
    write_lines(map(json_line, records), output)


def show_reading(
    summaries: Sequence[Summary], preset: str, is_chosen: bool, sides: Sequence[Path] = ()
) -> None:
    """`sides` has the source of each summary, if there are two."""
    sizes = " with ".join(f"{summary.documents:,}" for summary in summaries)
    noun = "document" if sizes == "1" else "documents"
    other = "text is for prose" if preset == "names" else "names is for products and people"
    note(f"Compared {sizes} {noun} as {preset}" + f" (--preset {other})" * is_chosen)
    are_distinct = len({side.name for side in sides} - {""}) == len(sides)
    names = [side.name if are_distinct else str(side) for side in sides]
    for summary, name in zip(summaries, names or [""] * len(summaries), strict=True):
        for line in reading_lines(summary, name, " and ".join(names)):
            note(line)
        for warning in summary.warnings:
            warn(warning)


def show_join(join: str | None) -> None:
    if join:
        note(f"  join: {_JOINS[join]}")


class Shown(NamedTuple):
    """A row as a list on the screen has it. `start` stands before its id."""

    start: str
    id: Any
    title: str
    fields: Mapping[str, Any] = {}


def row_lines(*rows: Shown) -> Iterator[list[str]]:
    """The lines of each. Of titles that are too long, the part where they differ is shown."""
    ids = [printable(str(row.id)) for row in rows]
    id_width = max(map(columns_of, ids))
    margin = max(len(row.start) for row in rows)
    room = width() - margin - id_width - 2
    titles = [printable(row.title) for row in rows]
    are_below = room < min(_NARROWEST_TITLE, max(map(columns_of, titles)))
    titles = excerpts(titles, width() - margin - 2 if are_below else room)
    for row, id, title in zip(rows, ids, titles, strict=True):
        padded, below = f"{row.start}{id}{'':{id_width - columns_of(id)}}", f"\n{'':{margin}}  "
        plain = {n: ", ".join(map(str, v)) if type(v) is list else v for n, v in row.fields.items()}
        values = "".join(f"  [{name}: {v}]" for name, v in plain.items() if v not in (None, ""))
        text = f"{padded}{below if are_below else '  '}{title}{printable(values)}"
        yield [part for line in text.split("\n") for part in wrapped(line.rstrip(), margin + 2)]


def show_lines(lines: Iterable[str]) -> None:
    write_lines((f"{line}\n" for line in lines), None)


def judged(pair: Any) -> str:
    """As wide for every pair."""
    return f"{pair.decision:9}  {int(pair.confidence * 100) / 100:4.2f}"


def written(count: int, noun: str, output: Path | None) -> str:
    return counted(count, noun) + (f" written to {output}" if output else "")


def index_or_source(path: Path) -> Path:
    """A path that leads nowhere was probably meant for an index, and gets that error."""
    if not (path.exists() or path == Path("-") or re.search(r"[*?[]", str(path))):
        cosieve.Index.open(path)
    return path


def check_output(output: Path | None, sources: Iterable[Path], options: dict[str, Any]) -> None:
    """Before the work. The files that it will read are compared with the output."""
    from cosieve_engine.output import check_writable
    from cosieve_sources.overwriting import files_in, refuse_overwriting

    if output:
        refuse_overwriting(output, files_in(sources, options.get("exclude", ())))
        check_writable(output)

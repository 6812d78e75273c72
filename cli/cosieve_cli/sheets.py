"""What the commands that give a table have in common."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import cosieve
from cosieve_cli.terminal import counted, printable, warn, write_lines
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


def note(message: str) -> None:
    print(printable(message), file=sys.stderr)


def show_reading(summaries: Sequence[Summary], preset: str, is_chosen: bool) -> None:
    sizes = " with ".join(f"{summary.documents:,}" for summary in summaries)
    noun = "document" if sizes == "1" else "documents"
    other = "text is for prose" if preset == "names" else "names is for products and people"
    note(f"Compared {sizes} {noun} as {preset}" + f" (--preset {other})" * is_chosen)
    for summary in summaries:
        for line in reading_lines(summary):
            note(line)
        for warning in summary.warnings:
            warn(warning)


def show_join(join: str | None) -> None:
    if join:
        note(f"  join: {_JOINS[join]}")


def labelled(id: Any, title: str, fields: dict[str, Any], width: int = 0) -> str:
    plain = {n: ", ".join(map(str, v)) if type(v) is list else v for n, v in fields.items()}
    values = "".join(f"  [{name}: {v}]" for name, v in plain.items() if v not in (None, ""))
    return printable(f"{id!s:<{min(width, 40)}}  {title[:160]}{values}").rstrip()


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

"""`cosieve dedupe`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import cosieve
from cosieve_cli.flags import Json, with_flags
from cosieve_cli.sheets import INTERNAL, labelled, show_reading
from cosieve_cli.terminal import counted, print_json, printable, progress_bar
from cosieve_linking.options import DedupeOptions


@with_flags(DedupeOptions, skip=INTERNAL)
def dedupe(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="A file, a folder, or -.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="Where the kept rows go.")
    ],
    dropped: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The list of dropped rows. Default: beside the output."),
    ] = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="OTHER", help="Drop only the rows that this other source has too."),
    ] = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Write a source again without its near-copies."""
    from cosieve_linking.jobs.dedupe import dropped_path

    if output == Path("-"):
        raise typer.BadParameter("dedupe writes two files, so it needs a name", param_hint="-o")
    chosen, dropped = DedupeOptions.of(options).threshold, dropped or dropped_path(output)
    with progress_bar() as progress:
        result = cosieve.dedupe(
            source, output, dropped=dropped, against=against or None, progress=progress, **options
        )
    show_reading(result.summaries, result.preset, "preset" not in options)
    if json:
        levels = [
            level._asdict() | {"example": level.example and level.example._asdict()}
            for level in result.thresholds
        ]
        counts = {"kept": len(result), "dropped": len(result.dropped), "threshold": chosen}
        files = {"output": str(output), "dropped_file": str(dropped), "preset": result.preset}
        print_json(counts | files | {"thresholds": levels, "read": asdict(result.summaries[0])})
        return
    print(printable(f"Kept {counted(len(result), 'row')} in {output}"))
    print(printable(f"Dropped {len(result.dropped):,}, listed in {dropped}"))
    print("\nthreshold  drops  the least alike of them, and the row that it goes for")
    for threshold, count, example in result.thresholds:
        start = f"{'>' if threshold == chosen else ' '}{threshold:8g}  {count:5,}"
        if example:
            print(f"{start}  {labelled(example.dropped, example.dropped_title, {})}")
            print(f"{'':{len(start)}}  {labelled(example.kept, example.kept_title, {})}")
        else:
            print(start)

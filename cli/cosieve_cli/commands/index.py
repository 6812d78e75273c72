"""`cosieve index`"""

from pathlib import Path
from typing import Annotated, Any

import typer

import cosieve
from cosieve_cli.flags import Json, with_flags
from cosieve_cli.terminal import progress_bar
from cosieve_cli.views import changed, show_summary
from cosieve_indexer.options import BuildOptions

_PRESET_HINT = "--preset text ranks prose better, and --preset names products and people"


@with_flags(BuildOptions)
def index(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="INDEX", help="The folder to write.")
    ],
    sources: Annotated[
        list[Path] | None,
        typer.Argument(metavar="SOURCE", help="Files, folders, patterns, or - for standard input."),
    ] = None,
    empty: Annotated[
        bool,
        typer.Option("--empty", help="Make an index without documents, for a service to fill."),
    ] = False,
    json: Json = False,
    **options: Any,
) -> None:
    """Build an index from files, or replace one."""
    if empty == bool(sources):
        raise cosieve.InvalidRequest("SOURCE", "give either the files to index or --empty")
    if empty and _has_documents(output):
        raise cosieve.InvalidRequest("empty", f"{output} has documents; choose a new folder")
    with progress_bar() as progress:
        summary = cosieve.build(sources or [], output, progress=progress, **options)
    is_unchosen = "preset" not in options and bool(summary.files)
    hint = _PRESET_HINT if is_unchosen else ""
    show_summary(summary, output, json, f"Indexed {changed(summary)}", hint)


def _has_documents(index: Path) -> bool:
    try:
        return len(cosieve.Index.open(index)) > 0
    except cosieve.DamagedIndex:
        return True
    except cosieve.StorageError:
        return False

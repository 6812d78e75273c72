"""`cosieve index`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from cosieve_cli.flags import Json, Sources, with_flags
from cosieve_cli.terminal import progress_bar
from cosieve_cli.views import changed, show_summary
from cosieve_indexer import build
from cosieve_indexer.options import BuildOptions

_PRESET_HINT = (
    "--preset text ranks articles and tickets better, and --preset names products and people"
)


@with_flags(BuildOptions)
def index(
    sources: Sources,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="INDEX", help="The folder to write.")
    ],
    json: Json = False,
    **options: Any,
) -> None:
    """Build an index from files, or replace one."""
    with progress_bar() as progress:
        summary = build(sources, output, progress=progress, **options)
    is_unchosen = "preset" not in options and bool(summary.files)
    hint = _PRESET_HINT if is_unchosen else ""
    show_summary(summary, output, json, f"Indexed {changed(summary)}", hint)

"""`cosieve backup`"""

from pathlib import Path
from typing import Annotated

import typer

import cosieve
from cosieve_cli.flags import IndexFolder, Json
from cosieve_cli.terminal import progress_bar
from cosieve_cli.views import held, show_summary


def backup(
    index: IndexFolder,
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="FOLDER", help="A new folder, or an earlier backup."
        ),
    ],
    json: Json = False,
) -> None:
    """Copy a whole index, while writes and merges go on."""
    with progress_bar() as progress:
        summary = cosieve.backup(index, output, progress=progress)
    show_summary(summary, output, json, f"Copied {held(summary)}")

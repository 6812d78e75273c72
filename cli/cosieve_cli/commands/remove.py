"""`cosieve remove`"""

from typing import Annotated, Any

import typer

import cosieve
from cosieve_cli.flags import IndexFolder, Json, with_flags
from cosieve_cli.terminal import progress_bar
from cosieve_cli.views import changed, show_summary
from cosieve_indexer.options import ChangeOptions


@with_flags(ChangeOptions)
def remove(
    index: IndexFolder,
    ids: Annotated[
        list[str], typer.Argument(metavar="ID", help="Put -- before an id that starts with -.")
    ],
    json: Json = False,
    **options: Any,
) -> None:
    """Remove documents from an index."""
    with progress_bar() as progress:
        summary = cosieve.remove(index, ids, progress=progress, **options)
    show_summary(summary, index, json, f"Removed {changed(summary)}")

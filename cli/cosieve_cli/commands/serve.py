"""`cosieve serve`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from cosieve_app.settings import Settings
from cosieve_cli.flags import with_flags


@with_flags(Settings, skip=["index"])
def serve(
    index: Annotated[
        Path,
        typer.Argument(metavar="INDEX", envvar="COSIEVE_INDEX", help="The folder of an index."),
    ],
    **options: Any,
) -> None:
    """Serve an index over HTTP. Each flag is also a variable: COSIEVE_PORT for --port."""
    from cosieve_app.server import serve

    serve(Settings.of(options | {"index": index}))

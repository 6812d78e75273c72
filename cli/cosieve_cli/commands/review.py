"""`cosieve review`"""

import os
import signal
import sys
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosieve_cli.flags import with_flags
from cosieve_cli.sheets import INTERNAL, show_reading
from cosieve_cli.terminal import counted, note
from cosieve_linking.options import ReviewOptions

if TYPE_CHECKING:
    from cosieve_linking.review.session import Session


@with_flags(ReviewOptions, skip=[*INTERNAL, "cluster"])
def review(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE|INDEX", help="A file, a folder or an index.")
    ],
    right: Annotated[
        Path | None, typer.Argument(metavar="RIGHT", help="A second list, to match with.")
    ] = None,
    verdicts: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where they are kept. Default: beside the source."),
    ] = None,
    port: Annotated[
        int,
        typer.Option(
            metavar="NUMBER", min=0, max=65535, help="Default: a free one.", show_default=False
        ),
    ] = 0,
    **options: Any,
) -> None:
    """Judge pairs in the browser, and download the clean table."""
    from cosieve_app import review_server
    from cosieve_linking.review import session

    sources, chosen = [source, *filter(None, [right])], ReviewOptions.of(options)
    file = session.verdict_file(sources, verdicts)
    earlier = len(file.answers())

    def start(progress: Any) -> "Session":
        begun = session.Session(sources, chosen, file, progress)
        corpus = begun.corpus
        is_chosen = bool(corpus.inputs) and not chosen.preset
        show_reading(corpus.summaries, corpus.preset, is_chosen, sources if right else ())
        so_far = f", which has {counted(earlier, 'verdict')} already" if earlier else ""
        note(f"Each verdict is saved to {os.path.relpath(file.path)}{so_far}")
        return begun

    desk = review_server.SessionDesk(file, " and ".join(path.resolve().name for path in sources))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        review_server.review(desk, port, _announce, start)


def _announce(address: str) -> None:
    print(f"Open {address} to review. Ctrl-C stops it.", flush=True)
    # Without a screen, Python would start a browser for the terminal.
    has_a_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if sys.stdout.isatty() and has_a_screen:
        with suppress(webbrowser.Error):
            webbrowser.open(address)

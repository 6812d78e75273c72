"""`cosieve demo`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cosieve_cli.terminal import progress_bar
from cosieve_cli.views import changed, show_result, show_summary
from cosieve_engine.scratch import ScratchFolder

_QUESTION = "find the shortest path between two nodes of a graph"


def demo(
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="INDEX", help="Keep the index in this folder."),
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Default: COSIEVE_PORT, or 8000.")
    ] = None,
    serve: Annotated[bool, typer.Option(help="Serve the index afterwards.")] = True,
) -> None:
    """Index, search and serve the docstrings of NumPy, SciPy and scikit-learn."""
    from cosieve import Index, build
    from cosieve_app import server
    from cosieve_app.settings import Settings
    from cosieve_indexer.docstrings import docstrings

    with ScratchFolder() as scratch:
        path = output or Path(scratch, "demo.index")
        print("Indexing the docstrings of NumPy, SciPy and scikit-learn.", flush=True)
        with progress_bar() as progress:
            summary = build(docstrings(), path, preset="text", progress=progress)
        show_summary(summary, path, json=False, done=f"Indexed {changed(summary)}")
        index = Index.open(path)
        for method in ("auto", "sampled"):
            print(f'\n$ cosieve search {path} -k 5 \\\n    "{_QUESTION}" --method {method}')
            show_result(index.search(_QUESTION, k=5, method=method))
        if serve:
            settings = Settings.of({"index": path} | ({} if port is None else {"port": port}))
            settings.allowed_host.append("localhost")  # So that other names are refused.
            print(f"\nOpen http://{settings.host}:{settings.port}/ to search. Ctrl-C stops it.")
            sys.stdout.flush()
            server.serve(settings)

"""`cosieve export`"""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from cosieve import InvalidRequest
from cosieve_cli.flags import IndexFolder, Output
from cosieve_cli.terminal import note

_BY_SUFFIX = {".npz": "npz", ".mtx": "mtx", ".jsonl": "jsonl", ".ndjson": "jsonl", "": "jsonl"}


def export(
    index: IndexFolder,
    output: Output = None,
    format: Annotated[
        Literal["jsonl", "npz", "mtx"] | None,
        typer.Option(help="jsonl: the documents. npz or mtx: the matrix. Default: by FILE's name."),
    ] = None,
) -> None:
    """Write the documents as JSON Lines, or the matrix with its ids and terms."""
    from cosieve_engine.output import replacing
    from cosieve_indexer.exporting import export_documents, export_matrix

    chosen = format or _BY_SUFFIX.get(output.suffix.lower() if output else "")
    if chosen is None:
        raise InvalidRequest("output", "must end in .jsonl, .npz or .mtx, unless --format is given")
    if output is None or output == Path("-"):
        if chosen != "jsonl":
            raise InvalidRequest(
                "output", "a matrix needs a file, for its ids and terms to lie beside"
            )
        export_documents(index, sys.stdout.buffer)
        return
    written = [output]
    if chosen == "jsonl":
        with replacing(output) as file:
            export_documents(index, file)
    else:
        written = export_matrix(index, output, chosen)
    note(f"Wrote {', '.join(map(str, written))}")

"""`cosieve verify`"""

import typer

from cosieve_cli.flags import IndexFolder, Json
from cosieve_cli.terminal import complain, counted, megabytes, print_json


def verify(index: IndexFolder, json: Json = False) -> None:
    """Check every file of an index against its checksum, and name any that is damaged."""
    from cosieve_engine.storage.verification import find_damage

    manifest, problems = find_damage(index)
    files, count = manifest.files(), len(manifest.names())
    if json:
        print_json({"generation": manifest.generation, "files": count, "damaged": problems})
    elif not problems:
        size = megabytes(sum(file.size for file in files))
        print(f"Generation {manifest.generation} is whole: {counted(count, 'file')}, {size}")
    for problem in problems:
        complain(problem)
    raise typer.Exit(1 if problems else 0)

"""How SQLite wants to be told of a file."""

import os
from pathlib import PurePath
from urllib.parse import quote


def sqlite_uri(absolute: PurePath, mode: str) -> str:
    """`as_uri` would make the server of a Windows network path a host, which SQLite refuses."""
    path = quote(os.fsencode(absolute.as_posix()), safe="/:")
    return f"file://{'' if path.startswith('/') else '/'}{path}?mode={mode}"

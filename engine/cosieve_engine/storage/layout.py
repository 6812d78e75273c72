"""The names of the files in an index's folder."""

import os
import re
from contextlib import suppress
from pathlib import Path

MANIFEST_NAME = "manifest.json"
FORMAT_NAME = "cosieve-index"
LOCK_NAME = "lock.cosieve"
MERGE_LOCK_NAME = "lock-merge.cosieve"
VERDICTS_NAME = "verdicts.jsonl"
VERDICTS_LOCK_NAME = "lock-verdicts.cosieve"
SCRATCH_NAME = re.compile(r"scratch-[0-9a-f]{24}\.cosieve")
STORED_NAME = re.compile(
    r"(vocabulary|columns|rows|documents|signals|text|sources|changes)-[0-9a-f]{24}\.cosieve"
)
SET_ASIDE_NAME = re.compile(r"(.*\.)?set-aside-[0-9]+\.jsonl", re.DOTALL)
"""A file of this name holds the documents that a new build would have lost."""
ROLLBACK_SUFFIX = "-journal"
"""SQLite keeps such a file beside the changes while it writes to them."""


def is_index(folder: Path) -> bool:
    """Whether it has our manifest, or a damaged one beside our files. A lock alone is no index."""
    with suppress(OSError):
        if (folder / MANIFEST_NAME).is_file():
            with (folder / MANIFEST_NAME).open("rb") as file:
                if f'"format": "{FORMAT_NAME}"'.encode() in file.read(100):
                    return True
            return any(STORED_NAME.fullmatch(entry.name) for entry in folder.iterdir())
    return False


def manifest_stamp(folder: Path) -> tuple[int, ...]:
    """Differs once a write has replaced the manifest, and is far cheaper than reading that."""
    try:
        status = os.stat(f"{folder}/{MANIFEST_NAME}")  # noqa: PTH116
    except OSError:
        return ()
    return status.st_ino, status.st_mtime_ns, status.st_size

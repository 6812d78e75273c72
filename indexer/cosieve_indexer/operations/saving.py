"""Copy an open index into another folder."""

from pathlib import Path

from cosieve_engine.opening import Opened
from cosieve_indexer.writing.handover import commit_dropping_changes
from cosieve_indexer.writing.transaction import (
    check_replaceable,
    last_generation,
    transaction,
)

_PIECE = 16 << 20


def save(opened: Opened, path: Path) -> None:
    """From the mapped files, which stay readable even if their folder has gone or changed."""
    snapshot = opened.engine.snapshot
    if path.resolve() == snapshot.absolute_folder.resolve():
        return
    check_replaceable(path)
    snapshot.verify()
    with transaction(path) as folder:
        for name, file in snapshot.files.items():
            copy, content = folder.create(name.partition("-")[0]), memoryview(file.content)
            for start in range(0, len(content), _PIECE):
                copy.write(content[start : start + _PIECE])
            copy.finish()
        generation = last_generation(folder.path) + 1
        manifest = snapshot.manifest.model_copy(update={"generation": generation, "changes": None})
        changes = opened.log.read(0, snapshot.backlog.changes) if opened.log else []
        commit_dropping_changes(folder, manifest, changes, snapshot.backlog.growth)

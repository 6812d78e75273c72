"""Commit a generation while quick writes go on. Each generation has its own log of changes.

The old log is first marked as retired. It is then locked, from before its last changes are copied
until the manifest names the new one. A quick writer looks for the mark once it has that lock, so no
change can land in the old log, even if the writer's view of the manifest is stale.
"""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

from cosieve_engine.live.notices import announced_generation
from cosieve_engine.storage.changes import Change, ChangeLog, by_id
from cosieve_engine.storage.manifest import Manifest
from cosieve_indexer.writing.files import Folder, writing


def with_new_log(
    folder: Folder, manifest: Manifest, changes: Sequence[Change] = (), growth: int = 0
) -> Manifest:
    name = f"changes-{secrets.token_hex(12)}.cosieve"
    with writing(folder.path):
        log = ChangeLog.create(folder.path, name)
    with closing(log), log.locked():
        log.append(changes, growth)
    return manifest.model_copy(update={"changes": name})


def growth_of(changes: Sequence[Change], is_there: Callable[[str], bool]) -> int:
    return sum((change.line is not None) - is_there(id) for id, change in by_id(changes).items())


@contextmanager
def retiring(log: ChangeLog, folded: int) -> Iterator[list[Change]]:
    """Gives the changes after the first `folded`. The block commits the next generation."""
    log.set_retired(True)
    with announced_generation(log.path.parent, log.path.name), log.locked():
        yield log.read(folded)

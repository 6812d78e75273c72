"""Commit a generation while quick writes go on. Each generation has a log of changes of its own.

The old log is locked from before its last changes are copied until the manifest names the new one.
A quick writer looks at the manifest once it has that lock, so no change can land in between.
"""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress

from cosieve_engine.errors import StorageError
from cosieve_engine.storage.changes import Change, ChangeLog, by_id
from cosieve_engine.storage.manifest import Manifest, read_manifest
from cosieve_indexer.writing.files import Folder, writing
from cosieve_indexer.writing.transaction import commit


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
def late_changes(log: ChangeLog, folded: int) -> Iterator[list[Change]]:
    """Those after the first `folded`. No more can come while the block runs."""
    with log.locked():
        yield log.read(folded)


def commit_dropping_changes(
    folder: Folder, manifest: Manifest, own: Sequence[Change] = (), growth: int = 0
) -> list[str]:
    """For a build from nothing, which must succeed whatever is damaged. Returns its warnings.

    `own` are changes that the new generation brings along.
    """
    name, warnings = None, []
    with suppress(StorageError):
        name = read_manifest(folder.path).changes
    with ExitStack() as stack:
        if name:
            try:
                log = stack.enter_context(closing(ChangeLog(folder.path, name)))
                ids = list(by_id(stack.enter_context(late_changes(log, 0))))
            except StorageError as error:
                warnings.append(f"dropped any changes that were waiting: {error}")
            else:
                warnings += [_dropped(ids)] if ids else []
        if name or own:
            manifest = with_new_log(folder, manifest, own, growth)
        commit(folder, manifest)
    return warnings


def _dropped(ids: list[str]) -> str:
    named = ", ".join(id[:200] for id in ids[:10])
    more = f" and {len(ids) - 10:,} more" if len(ids) > 10 else ""
    documents = "1 document" if len(ids) == 1 else f"{len(ids):,} documents"
    return f"dropped the changes to {documents} that were waiting for a merge: {named}{more}"

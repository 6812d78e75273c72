"""One writer at a time, and a folder that holds the old index or the new one whatever happens."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from cosieve_engine.errors import CosieveError, DamagedIndex, StorageError
from cosieve_engine.storage.changes import ChangeLog
from cosieve_engine.storage.layout import (
    LOCK_NAME,
    MANIFEST_NAME,
    MERGE_LOCK_NAME,
    ROLLBACK_SUFFIX,
    SCRATCH_NAME,
    SET_ASIDE_NAME,
    STORED_NAME,
    VERDICTS_LOCK_NAME,
    VERDICTS_NAME,
)
from cosieve_engine.storage.manifest import Manifest, read_manifest
from cosieve_engine.syncing import sync_folder
from cosieve_indexer.writing.files import Folder, writing
from cosieve_indexer.writing.locks import acquired
from cosieve_indexer.writing.sweeping import default_grace, sweep, undo

# What NFS, macOS, Windows, SMB, FUSE and storage appliances put into any folder.
_LEFT_BY_THE_SYSTEM = re.compile(
    r"(\.nfs|\._|\.smb|\.fuse_hidden|\.Trash|\.Spotlight).*|lost\+found|\.DS_Store|\.fseventsd"
    r"|\.TemporaryItems|\.AppleDouble|\.snapshots?|\.zfs|\.directory|@eaDir|[Tt]humbs\.db"
    r"|[Dd]esktop\.ini|\$RECYCLE\.BIN|System Volume Information"
)


@contextmanager
def transaction(
    given: Path, grace: float | None = None, waits_for_merge: bool = True
) -> Iterator[Folder]:
    """Hold the folder's lock. Until the write has committed, it deletes only files that it made."""
    path = given.resolve()  # The caller's iterator may change the working directory.
    is_new = not path.exists()
    with writing(given):
        path.mkdir(parents=True, exist_ok=True)
        lock = acquired(path, given, waits_for_merge)
    try:
        with writing(given):
            before = {entry.name for entry in path.iterdir()}
        _revive_log(path)
        previous, folder = _files_in_use(path), Folder(path)
        try:
            yield folder
        finally:
            folder.close()
            _clean_up(folder, before, previous, default_grace(path) if grace is None else grace)
            if is_new and not (path / MANIFEST_NAME).exists():
                with suppress(OSError):
                    (path / LOCK_NAME).unlink()
                    path.rmdir()
    finally:
        lock.release()


def commit(folder: Folder, manifest: Manifest) -> None:
    """The files are synced already. Their names must be too, before the manifest points at them."""
    with writing(folder.path):
        sync_folder(folder.path)
        file = folder.create("manifest")
        file.write(manifest.encode())
        folder.manifest = manifest
        file.finish(MANIFEST_NAME)
        sync_folder(folder.path)
    with suppress(OSError):  # It matters only for a new folder, and may not be ours to read.
        sync_folder(folder.path.parent)


def _clean_up(folder: Folder, before: set[str], previous: set[str], grace: float) -> None:
    """An interruption can come on either side of the rename, so ask the disk which it was."""
    if folder.manifest:
        try:
            current = (folder.path / MANIFEST_NAME).read_bytes()
        except FileNotFoundError:
            current = b""
        except OSError:
            return
        if current == folder.manifest.encode():
            sweep(folder.path, folder.manifest, previous, grace)
            return
    undo(folder.path, before)
    _revive_log(folder.path)


def _revive_log(path: Path) -> None:
    """A write may have retired the log and then failed, or been killed, before its commit."""
    with suppress(CosieveError):
        if name := read_manifest(path).changes:
            with closing(ChangeLog(path, name)) as log:
                if log.is_retired():
                    log.set_retired(False)


def _files_in_use(path: Path) -> set[str]:
    try:
        return read_manifest(path).names()
    except StorageError:
        return set()


def check_replaceable(path: Path) -> None:
    """Refuse a folder that holds anything but an index or the remains of one."""
    if not path.exists():
        return
    if not path.is_dir():
        raise StorageError(f"{path} is a file; an index needs a folder to itself")
    with writing(path):
        names = sorted(entry.name for entry in path.iterdir())
    ours = [n for n in names if STORED_NAME.fullmatch(n) or SCRATCH_NAME.fullmatch(n)]
    journals = (name + ROLLBACK_SUFFIX for name in ours)
    known = {
        *ours,
        *journals,
        LOCK_NAME,
        MERGE_LOCK_NAME,
        VERDICTS_LOCK_NAME,
        *[VERDICTS_NAME, f"{VERDICTS_NAME}.part"] * bool(ours),
        *filter(SET_ASIDE_NAME.fullmatch, names),
        *filter(_LEFT_BY_THE_SYSTEM.fullmatch, names),
    }
    if MANIFEST_NAME in names:
        try:
            read_manifest(path)
            known.add(MANIFEST_NAME)
        except DamagedIndex:
            known.update([MANIFEST_NAME] if ours else [])
    if foreign := [name for name in names if name not in known]:
        raise StorageError(
            f"{path} holds {foreign[0]}, which is no part of an index; choose a new or empty folder"
        )


def last_generation(path: Path) -> int:
    try:
        return read_manifest(path).generation
    except StorageError:
        return 0

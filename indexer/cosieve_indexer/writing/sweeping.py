"""Delete the files that a write leaves unused. Failing to is harmless: the next write will."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from cosieve_engine.errors import StorageError
from cosieve_engine.storage.layout import MANIFEST_NAME, ROLLBACK_SUFFIX, SCRATCH_NAME, STORED_NAME
from cosieve_engine.storage.manifest import Manifest, read_manifest
from cosieve_engine.syncing import sync_folder

_NETWORK_GRACE = 600.0
_NETWORK_TYPES = re.compile(
    r"nfs4?|cifs|smb3|ceph|lustre|gpfs|beegfs|afs|fuse\.(gluster|ssh|ceph).*"
)


def default_grace(folder: Path) -> float:
    """A file that is deleted stays readable for a process on the same machine, but not for one
    that has it open over a network. Only Linux says cheaply which kind a folder is on."""
    with suppress(OSError, ValueError):
        device = folder.stat().st_dev
        for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
            is_this = line.split()[2] == f"{os.major(device)}:{os.minor(device)}"
            if is_this and _NETWORK_TYPES.fullmatch(line.partition(" - ")[2].split()[0]):
                return _NETWORK_GRACE
    return 0.0


def undo(folder: Path, before: set[str]) -> None:
    """After a write that did not commit: delete what it made, and nothing else."""
    with suppress(OSError):
        names = {entry.name for entry in folder.iterdir()} - before
        _delete(folder, (n for n in names if SCRATCH_NAME.fullmatch(n) or STORED_NAME.fullmatch(n)))


def sweep(folder: Path, manifest: Manifest, previous: set[str], grace: float) -> None:
    """After a commit. `previous` names the last generation's files, whose grace starts now."""
    with suppress(OSError):
        names = {entry.name for entry in folder.iterdir()} - manifest.names()
        _delete(folder, filter(SCRATCH_NAME.fullmatch, names))
        unused = set(filter(STORED_NAME.fullmatch, names))
        if grace:
            # A file's time of change records when it was retired, by the file server's own clock.
            for name in unused & previous:
                os.utime(folder / name)
            now = (folder / MANIFEST_NAME).stat().st_mtime
            unused = {name for name in unused if now - (folder / name).stat().st_mtime > grace}
        if unused:
            sync_folder(folder)  # Or a power cut could bring back a manifest that needs them.
            _delete(folder, unused)


def _delete(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        # Never a rollback journal by itself: that of the log in use may be a quick writer's.
        for file in (name + ROLLBACK_SUFFIX, name) if name.startswith("changes-") else (name,):
            with suppress(OSError):
                (folder / file).unlink()


def check_swept(folder: Path) -> None:
    """Raise an error if old files remain after a write whose purpose was to delete them."""
    in_use = read_manifest(folder).names()
    for name in sorted({entry.name for entry in folder.iterdir()} - in_use):
        if STORED_NAME.fullmatch(name) or SCRATCH_NAME.fullmatch(name):
            raise StorageError(
                f"could not delete {folder / name}, which may hold removed documents"
            )

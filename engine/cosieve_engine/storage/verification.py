"""Find every damaged file of an index, even of one that no longer opens."""

from contextlib import closing
from pathlib import Path

from cosieve_engine.errors import DamagedIndex
from cosieve_engine.storage.changes import ChangeLog
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.manifest import Manifest, read_manifest


def find_damage(folder: Path) -> tuple[Manifest, list[str]]:
    while True:
        manifest, problems = read_manifest(folder), []
        for entry in manifest.files():
            try:
                MappedFile(folder, entry).verify()
            except DamagedIndex as error:
                problems.append(str(error))
        try:
            if manifest.changes:
                with closing(ChangeLog(folder, manifest.changes)) as log:
                    log.verify()
        except DamagedIndex as error:
            problems.append(str(error))
        # A writer may have removed files of the generation that we began with.
        if not problems or read_manifest(folder) == manifest:
            return manifest, problems

"""Write an index's documents or its matrix back out, in forms that `build` reads."""

import json
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.compiled.strings import pack_names
from cosieve_engine.errors import DamagedIndex
from cosieve_engine.live.following import open_newest
from cosieve_engine.output import replacing
from cosieve_engine.storage.changes import Change, ChangeLog, by_id
from cosieve_engine.storage.contents import all_ids, all_terms, whole_matrix
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.manifest import read_manifest
from cosieve_engine.storage.texts import LOCATION_WIDTH, TextReader
from cosieve_sources.matrices import names_path


def export_documents(folder: Path, file: BinaryIO) -> None:
    """Needs only the manifest, the text and its locations, so it can rescue a damaged index."""
    texts, shards, waiting, damage = _opened(folder)
    for source in texts + shards:
        source.verify()  # An export may become the only copy.
    reader, changed = TextReader(texts), pack_names(list(waiting))
    for shard in shards:
        locations = shard.array("locations", np.uint32).reshape(-1, LOCATION_WIDTH)
        found = shard.lookup("ids", len(locations)).find(changed) if waiting else np.zeros(0, int)
        file.writelines(map(reader.line, np.delete(locations, found[found != ABSENT], axis=0)))
    file.writelines(change.line for change in waiting.values() if change.line)
    if damage:
        raise DamagedIndex(
            f"{damage}; an export to standard output has all but the waiting changes"
        )


def _opened(
    folder: Path,
) -> tuple[list[MappedFile], list[MappedFile], dict[str, Change], DamagedIndex | None]:
    while True:
        manifest, files = read_manifest(folder), None
        try:
            files = (
                [MappedFile(folder, entry) for entry in manifest.texts],
                [MappedFile(folder, shard.documents) for shard in manifest.shards],
            )
            changes = ChangeLog(folder, manifest.changes).read() if manifest.changes else []
            return *files, by_id(changes), None
        except DamagedIndex as error:
            if read_manifest(folder) == manifest:  # Or a merge took the files away.
                if files is None:
                    raise
                return *files, {}, error


def export_matrix(folder: Path, path: Path, format: str) -> list[Path]:
    """Returns the files written: the matrix, its ids and its terms."""
    from scipy.io import mmwrite
    from scipy.sparse import save_npz

    snapshot = open_newest(folder)[1]
    snapshot.verify()
    paths = [path, names_path(path, "ids"), names_path(path, "terms")]
    with replacing(paths[0]) as file, replacing(paths[1]) as ids, replacing(paths[2]) as terms:
        if format == "npz":
            save_npz(file, whole_matrix(snapshot), compressed=False)
        else:
            mmwrite(file, whole_matrix(snapshot), symmetry="general")
        ids.write(json.dumps(all_ids(snapshot)).encode())
        terms.write(json.dumps(all_terms(snapshot)).encode())
    return paths

"""Write an index's documents or its matrix back out, in forms that `build` reads."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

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
from cosieve_engine.storage.passages import all_joined
from cosieve_engine.storage.texts import LOCATION_WIDTH, TextReader, parse_line
from cosieve_sources.documents import Document
from cosieve_sources.matrices import names_path


class _Opened(NamedTuple):
    texts: list[MappedFile]
    shards: list[MappedFile]
    has_passages: bool
    waiting: dict[str, Change]
    damage: DamagedIndex | None


def export_documents(folder: Path, file: BinaryIO) -> None:
    """Needs only the manifest, the text and its locations, so it can rescue a damaged index."""
    opened = _opened(folder)
    lines = _lines(opened)
    if opened.has_passages:
        parents = all_joined(map(parse_line, lines))
        lines = (Document.stored(parent["id"], parent, "").line() for parent in parents)
    file.writelines(lines)
    if opened.damage:
        raise DamagedIndex(
            f"{opened.damage}; an export to standard output has all but the waiting changes"
        )


def _lines(opened: _Opened) -> Iterator[bytes]:
    for source in opened.texts + opened.shards:
        source.verify()  # An export may become the only copy.
    reader, changed = TextReader(opened.texts), pack_names(list(opened.waiting))
    for shard in opened.shards:
        locations = shard.array("locations", np.uint32).reshape(-1, LOCATION_WIDTH)
        found = (
            shard.lookup("ids", len(locations)).find(changed) if changed.size else np.zeros(0, int)
        )
        yield from map(reader.line, np.delete(locations, found[found != ABSENT], axis=0))
    yield from (change.line for change in opened.waiting.values() if change.line)


def _opened(folder: Path) -> _Opened:
    while True:
        manifest, files = read_manifest(folder), None
        try:
            files = (
                [MappedFile(folder, entry) for entry in manifest.texts],
                [MappedFile(folder, shard.documents) for shard in manifest.shards],
                manifest.settings.passage_size is not None,
            )
            changes = ChangeLog(folder, manifest.changes).read() if manifest.changes else []
            return _Opened(*files, by_id(changes), None)
        except DamagedIndex as error:
            if read_manifest(folder) == manifest:  # Or a merge took the files away.
                if files is None:
                    raise
                return _Opened(*files, {}, error)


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

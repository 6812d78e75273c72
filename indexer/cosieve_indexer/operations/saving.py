"""Copy an index into another folder: `backup`, and `Index.save`.

The copy is made from the mapped files, which stay readable whatever a merge deletes meanwhile.
"""

from pathlib import Path

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.info import describe
from cosieve_engine.progress import Progress, no_progress
from cosieve_engine.storage.changes import Backlog, Change, size_of
from cosieve_engine.storage.files import MappedFile
from cosieve_engine.storage.generation import Generation
from cosieve_engine.storage.head import Head
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_indexer.operations.common import summarise, summarise_waiting
from cosieve_indexer.operations.setting_aside import commit_in_place
from cosieve_indexer.operations.stored import StoredDocuments
from cosieve_indexer.options import WriteOptions
from cosieve_indexer.summary import Summary
from cosieve_indexer.writing.files import Folder, has_checksum
from cosieve_indexer.writing.handover import growth_of
from cosieve_indexer.writing.transaction import check_replaceable, last_generation, transaction
from cosieve_sources.verdict_file import StoredVerdicts

_PIECE = 16 << 20


def back_up(
    path: Path, index: Path, options: WriteOptions, summary: Summary, progress: Progress
) -> None:
    head, changes = Head.open_and_read(index, Head.verified_changes)
    generation = head.generation
    if path.resolve().is_relative_to(index.resolve()):
        raise InvalidRequest("output", f"{path} is the index or lies inside it; choose another")
    summary.warnings += _copy(generation, changes, path, generation.manifest.generation, progress)
    summarise(describe(Snapshot(generation)), summary)
    growth = growth_of(changes, StoredDocuments(generation).has_row)
    summarise_waiting(Backlog(len(changes), size_of(changes), growth), summary)


def save(head: Head, changes: int, path: Path) -> list[str]:
    """Copy the generation and its first `changes` waiting changes. Returns warnings."""
    if path.resolve() == head.generation.absolute_folder.resolve():
        return []
    return _copy(head.generation, head.changes(0, changes), path, None, no_progress)


def _copy(
    generation: Generation,
    changes: list[Change],
    path: Path,
    number: int | None,
    progress: Progress,
) -> list[str]:
    """Without a `number`, the copy is the next generation of the folder that it goes to."""
    check_replaceable(path)
    with transaction(path) as folder:
        done, total = 0, sum(file.entry.size for file in generation.files.values())
        for file in generation.files.values():
            progress("Copying", done, total)
            _copy_file(file, folder)
            done += file.entry.size
        number = last_generation(folder.path) + 1 if number is None else number
        manifest = generation.manifest.model_copy(
            update={"generation": number, "changes": None, "copied_changes": len(changes)}
        )
        warnings = commit_in_place(folder, manifest, changes)
    # Verdicts that only the copy has stay, since somebody may have given them there.
    if verdicts := StoredVerdicts(generation.absolute_folder).answers():
        StoredVerdicts(path).record(verdicts)
    return warnings


def _copy_file(file: MappedFile, folder: Folder) -> None:
    """An earlier copy may have it already, since a file's name follows from its content."""
    if has_checksum(folder.path / file.path.name, file.entry.sha256):
        return
    file.verify()
    copy, content = folder.create(file.path.name.partition("-")[0]), memoryview(file.content)
    for start in range(0, len(content), _PIECE):
        copy.write(content[start : start + _PIECE])
    copy.finish()

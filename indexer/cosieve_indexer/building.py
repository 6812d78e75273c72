"""The library's ways to write an index.

Each imports its work when it runs, so that the command line can show the options without Numba.
"""

import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, Unpack

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.ids import id_as_text
from cosieve_engine.missing import is_missing
from cosieve_engine.options import validated
from cosieve_engine.progress import Progress, no_progress
from cosieve_indexer.keywords import (
    AddKeywords,
    BuildKeywords,
    Id,
    MergeKeywords,
    RemoveKeywords,
    SyncKeywords,
)
from cosieve_indexer.options import (
    AddOptions,
    BuildOptions,
    ChangeOptions,
    MergeOptions,
    SyncOptions,
    WriteOptions,
)
from cosieve_indexer.signatures import with_keywords
from cosieve_indexer.summary import Summary, SyncSummary

AnySummary = TypeVar("AnySummary", bound=Summary)


@with_keywords(BuildOptions)
def build(
    documents: Any,
    path: str | os.PathLike[str],
    *,
    progress: Progress = no_progress,
    **options: Unpack[BuildKeywords],
) -> Summary:
    """Build an index in the folder `path`, or replace the one that is there.

    `documents` is a file, folder or pattern; an iterable of dicts, texts or `Path` objects; a
    table of pandas, Polars or Arrow; a dict of columns or of ids to texts; or a matrix.
    """
    chosen = validated(BuildOptions, options)
    if chosen.cluster:
        from cosieve_indexer.cluster.building import build_on_cluster

        return _run(build_on_cluster, documents, path, chosen, progress, Summary())
    from cosieve_indexer.operations.rebuild import rebuild

    return _run(rebuild, documents, path, chosen, progress, Summary())


@with_keywords(AddOptions)
def add(
    index: str | os.PathLike[str],
    documents: Any,
    *,
    progress: Progress = no_progress,
    **options: Unpack[AddKeywords],
) -> Summary:
    """Add documents, given as for `build`. One whose id exists replaces that document.

    With `update=True`, it changes only the fields that it has. With `quick=True`, the time does
    not depend on the size of the index, and the change waits for a `merge`.
    """
    from cosieve_indexer.operations import change, quick

    chosen = validated(AddOptions, options)
    return _run(
        (quick if chosen.quick else change).add, documents, index, chosen, progress, Summary()
    )


@with_keywords(ChangeOptions)
def remove(
    index: str | os.PathLike[str],
    ids: Id | Iterable[Id],
    *,
    progress: Progress = no_progress,
    **options: Unpack[RemoveKeywords],
) -> Summary:
    """Remove documents. If any id is unknown, raise `DocumentNotFound` and remove none."""
    from cosieve_indexer.operations import change, quick

    path = Path(index).absolute()  # Now, as reading `ids` may change the working directory.
    listed, chosen = list(dict.fromkeys(_listed(ids))), validated(ChangeOptions, options)
    return _run(
        (quick if chosen.quick else change).remove, listed, path, chosen, progress, Summary()
    )


@with_keywords(MergeOptions)
def merge(
    index: str | os.PathLike[str],
    *,
    progress: Progress = no_progress,
    **options: Unpack[MergeKeywords],
) -> Summary:
    """Fold the waiting changes in. With `erase=True`, no removed document stays on disk."""
    from cosieve_indexer.operations import change

    return _run(change.merge, None, index, validated(MergeOptions, options), progress, Summary())


@with_keywords(SyncOptions)
def sync(
    index: str | os.PathLike[str],
    *,
    progress: Progress = no_progress,
    **options: Unpack[SyncKeywords],
) -> SyncSummary:
    """Read the changed files of the build's sources again. `dry_run=True` changes nothing."""
    from cosieve_indexer.operations import syncing

    return _run(syncing.sync, None, index, validated(SyncOptions, options), progress, SyncSummary())


def backup(
    index: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    progress: Progress = no_progress,
) -> Summary:
    """Copy the whole index into `folder`, as it is at one moment. Writes and merges may go on.

    An earlier backup in the folder is replaced in one step, and only new files are copied.
    """
    from cosieve_indexer.operations.saving import back_up

    return _run(back_up, Path(folder), index, WriteOptions(), progress, Summary())


def _listed(ids: Any) -> list[str]:
    """Refuses what would turn into the ids of other documents, as b"12" would into 49 and 50."""
    is_one = isinstance(ids, str | bytes | bytearray | memoryview) or not isinstance(ids, Iterable)
    if hasattr(ids, "columns"):  # Iterating over a data frame gives the names of its columns.
        raise InvalidRequest("ids", "must be ids, not a table; pass its column of ids")
    listed = [ids] if is_one or getattr(ids, "ndim", 1) == 0 else list(ids)
    for id in listed:
        is_truth = type(id).__name__ in ("bool", "bool_")
        if is_truth or isinstance(id, bytes | bytearray | memoryview) or is_missing(id):
            raise InvalidRequest("ids", f"an id is a text or a whole number, not {repr(id)[:200]}")
    return list(map(id_as_text, listed))


def _run(
    operation: Callable[..., None],
    subject: Any,
    index: str | os.PathLike[str],
    options: WriteOptions,
    progress: Progress,
    summary: AnySummary,
) -> AnySummary:
    started = time.perf_counter()
    operation(subject, Path(index), options, summary, progress)
    summary.seconds = time.perf_counter() - started
    return summary

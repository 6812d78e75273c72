"""An index in a temporary folder."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from pathlib import Path

from cosieve_engine.memory import release_free_memory
from cosieve_engine.progress import Progress
from cosieve_indexer.documents import Document
from cosieve_indexer.language import LanguageCheck
from cosieve_indexer.operations.common import finished
from cosieve_indexer.operations.rebuild import text_settings
from cosieve_indexer.options import BuildOptions
from cosieve_indexer.pipeline.ingest import ingest
from cosieve_indexer.writing.generation import write_generation
from cosieve_indexer.writing.transaction import commit, transaction


class ScratchFolder:
    """It goes with this object, or with the process, at the latest."""

    def __init__(self, is_shared: bool = False) -> None:
        where = Path.cwd() if is_shared else None
        self.path = Path(tempfile.mkdtemp(prefix=f"{'.' * is_shared}cosieve-", dir=where))
        if is_shared:
            self.path.chmod(0o750)
        weakref.finalize(self, _remove, self.path, os.getpid())

    def remove(self) -> None:
        _remove(self.path, os.getpid())


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # Not in a process that was forked from it.
        shutil.rmtree(path, ignore_errors=True)


def build_for_a_job(
    documents: Iterable[Document],
    path: Path,
    options: BuildOptions,
    is_searched: bool,
    progress: Progress,
) -> list[str]:
    """Returns any warnings. A job that only reads rows needs no calibration and no second stage."""
    settings = text_settings(options)
    is_whole, check = is_searched or settings.model, LanguageCheck(settings.analysis.language)
    if not is_whole:
        settings = settings.model_copy(update={"blend": None, "corrects_spelling": False})
    with transaction(path, 0) as folder:
        segments = ingest(check.watching(documents), folder, settings, options)
        release_free_memory()
        manifest = write_generation(folder, segments, settings, 1, options, progress)
        del segments
        commit(folder, finished(folder, manifest, options, progress) if is_whole else manifest)
    return check.warnings()

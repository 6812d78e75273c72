"""Keep a job's output from taking the place of a file that the job reads."""

import os
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from cosieve_engine.errors import InputError, InvalidRequest
from cosieve_sources.files.paths import STANDARD_INPUT, Walk
from cosieve_sources.journal import Journal


def refuse_overwriting(output: Path | None, inputs: Iterable[Path], option: str = "output") -> None:
    """The files themselves are compared, so no link, pattern or redirection can hide one."""
    target = _regular_file(output, 1) if output else None
    if target is None:
        return
    for path in inputs:
        if (status := _regular_file(path, 0)) and os.path.samestat(status, target):
            raise InvalidRequest(option, f"{output} is an input, which is never overwritten")


def files_in(sources: Iterable[Path], exclude: Sequence[str] = ()) -> Iterator[Path]:
    """The files that reading these sources will open, for a check before the work."""
    walk = Walk(None, Journal(skip_bad=True), exclude)
    for source in sources:
        with suppress(InputError):  # Reading will report a source that is missing.
            yield from (path for path, _ in walk.files(source))


def _regular_file(path: Path, descriptor: int) -> os.stat_result | None:
    """`descriptor` is the one that a path of - stands for."""
    with suppress(OSError):
        status = os.fstat(descriptor) if path == STANDARD_INPUT else path.stat()
        return status if stat.S_ISREG(status.st_mode) else None
    return None

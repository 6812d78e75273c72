"""A temporary folder that all workers of one service see."""

import os
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from cosieve_engine.scratch import ScratchFolder

VARIABLE = "_COSIEVE_SHARED"


class SharedFolder:
    """A single worker makes it itself, and only if it needs it."""

    @cached_property
    def path(self) -> Path:
        if VARIABLE in os.environ:
            return Path(os.environ[VARIABLE])
        self._folder = ScratchFolder()
        return self._folder.path

    def is_first_to(self, deed: str) -> bool:
        with suppress(OSError):
            try:
                (self.path / deed).touch(exist_ok=False)
            except FileExistsError:
                return False
        return True

"""Give memory that is no longer used back to the system."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

_RARE = 200_000
_M_ARENA_MAX = -8


def release_free_memory() -> None:
    """glibc keeps what threads have freed, which after a large write is hundreds of megabytes."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # Other C libraries neither have nor need it.
            ctypes.CDLL(None).malloc_trim(0)


def limit_arenas() -> None:
    """glibc gives each thread a heap of its own, and a long-running process fills them all."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def avoid_huge_pages() -> None:
    """NumPy asks Linux for pages of 2 MB under its large arrays, and the request outlasts them.

    Where such arrays come and go, each small object that later lies there holds a whole page.
    """
    with suppress(AttributeError):  # NumPy documents this switch, but does not promise to keep it.
        np._core.multiarray._set_madvise_hugepage(False)  # type: ignore[attr-defined]


@contextmanager
def rare_collections() -> Iterator[None]:
    """For work that makes many objects and no cycles, which Python would scan again and again."""
    before = gc.get_threshold()
    is_ours = 0 < before[0] < _RARE
    if is_ours:
        gc.set_threshold(_RARE)
    try:
        yield
    finally:
        if is_ours:
            gc.set_threshold(*before)

"""Cosieve matches a text against your documents, and finds their duplicates.

The names in `__all__` are public. Everything else is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cosieve_engine.errors import (
    CosieveError,
    DamagedIndex,
    DocumentNotFound,
    InputError,
    InvalidRequest,
    ModelError,
    StorageError,
    Unavailable,
)
from cosieve_engine.search.results import Hit, SearchResult

if TYPE_CHECKING:
    from cosieve import linalg as linalg
    from cosieve.index import Index
    from cosieve.jobs import accuracy, evaluate, pairs, related, topics, tune
    from cosieve.linking import dedupe, duplicates, match
    from cosieve.neighbors import NeighborsTransformer
    from cosieve_indexer import add, backup, build, merge, remove, sync

__version__ = "0.3.0"

__all__ = [
    "CosieveError",
    "DamagedIndex",
    "DocumentNotFound",
    "Hit",
    "Index",
    "InputError",
    "InvalidRequest",
    "ModelError",
    "NeighborsTransformer",
    "SearchResult",
    "StorageError",
    "Unavailable",
    "accuracy",
    "add",
    "backup",
    "build",
    "dedupe",
    "duplicates",
    "evaluate",
    "match",
    "merge",
    "pairs",
    "related",
    "remove",
    "sync",
    "topics",
    "tune",
]

# Imported on use, so that `cosieve --help` does not wait for Numba.
_MODULES = {
    "cosieve.index": ["Index"],
    "cosieve.jobs": ["accuracy", "evaluate", "pairs", "related", "topics", "tune"],
    "cosieve.neighbors": ["NeighborsTransformer"],
    "cosieve.linking": ["dedupe", "duplicates", "match"],
    "cosieve_indexer": ["add", "backup", "build", "merge", "remove", "sync"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("linalg", "langchain"):
            return import_module(f"cosieve.{name}")
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'cosieve' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

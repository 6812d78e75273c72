"""The second stage's signals. Each module here that has `measure` is one, under its own name.

A preset gives it a weight, and nothing else needs to know of it. A module has:

    measure(query: Described, stored: I8, rows: Rows, document: int) -> float
        Compiled. From 0 to about 1, by the query and this one document alone.

and, if it needs more than the document's row, any of:

    learn(snapshot: Snapshot) -> F32
        A table, which the index stores for the whole corpus.
    store(table: F32, weights: SparseRows) -> I8
        A row of bytes for each document, which `measure` gets as `stored`.
    describe(table: F32, terms: U32, weights: F64, out: F32) -> None
        Compiled. What is worked out once for a query, in as many numbers as the table is wide.

Three signals are no modules. The cosine and BM25 also find the candidates, and an embedding is
made from the text by a model.
"""

from collections.abc import Collection, Iterable
from importlib import import_module
from pkgutil import iter_modules

import numpy as np

from cosieve_engine.compiled.jit import F32, I8, frozen
from cosieve_engine.errors import StorageError
from cosieve_engine.storage.rows import SparseRows
from cosieve_engine.storage.snapshot import Snapshot

_FOUND = {name: import_module(f"{__name__}.{name}") for _, name, _ in iter_modules(__path__)}
MODULES = {name: module for name, module in sorted(_FOUND.items()) if hasattr(module, "measure")}
SIGNALS = ("cosine", "bm25", *MODULES, "embedding")
COSINE, BM25, FIRST_MODULE, EMBEDDING = 0, 1, 2, len(SIGNALS) - 1

NO_TABLE = frozen(np.zeros((0, 0), np.float32))


def check_known(names: Iterable[str]) -> None:
    """A new signal changes no format, so an index may have one that this version lacks."""
    if unknown := set(names).difference(SIGNALS):
        raise StorageError(f"the index needs the signal {min(unknown)}: upgrade Cosieve")


def learned(snapshot: Snapshot, wanted: Collection[str]) -> dict[str, F32]:
    """The tables of those of the wanted signals that are modules."""
    check_known(wanted)
    modules = {name: MODULES[name] for name in wanted if name in MODULES}
    return {
        name: module.learn(snapshot) if hasattr(module, "learn") else NO_TABLE
        for name, module in modules.items()
    }


def stored(name: str, table: F32, weights: SparseRows) -> I8:
    """What the index keeps of each of these documents for one signal."""
    check_known([name])
    if store := getattr(MODULES[name], "store", None):
        return np.asarray(store(frozen(table), weights), np.int8)
    return np.zeros((len(weights.starts) - 1, 0), np.int8)

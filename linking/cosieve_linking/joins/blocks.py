"""Cut a job's documents into blocks, so that memory stays bounded, and share each among threads."""

import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.strings import batches, starts_of
from cosieve_engine.progress import Progress
from cosieve_engine.storage.collection import Collection
from cosieve_linking.vectors import Rowed

Prepared = TypeVar("Prepared")
Scratch = TypeVar("Scratch")

# The last two of each collection, as threads may be busy on both sides of a border.
_kept: WeakKeyDictionary[Collection, dict[str, tuple[Any, list[Any]]]] = WeakKeyDictionary()
_lock = threading.Lock()


class Block(NamedTuple):
    """The job's documents from its `start`-th on. A worker knows them again by `key`."""

    key: str
    start: int
    documents: I64


def one_by_one(parts: list[I64], progress: Progress) -> Iterator[tuple[I64, Progress]]:
    """Each part with a way to report its progress, as a share of that of all."""
    starts = starts_of(np.array([len(part) for part in parts], np.int64)).tolist()

    def report(start: int, size: int, stage: str, done: int, total: int | None) -> None:
        progress(stage, start + size * done // (total or 1), starts[-1])

    for part, start in zip(parts, starts, strict=False):
        yield part, partial(report, start, len(part))


@contextmanager
def blocks_of(vectors: Rowed, documents: I64, entries: int) -> Iterator[list[Block]]:
    starts = starts_of(vectors.lengths()[documents])
    try:
        yield [
            Block(secrets.token_hex(8), start, documents[start:stop])
            for start, stop in batches(starts, 0, len(documents), entries)
        ]
    finally:
        forget_blocks(vectors)


def forget_blocks(vectors: Rowed) -> None:
    _kept.pop(vectors.collection, None)


@contextmanager
def borrowed(
    vectors: Rowed,
    block: Block,
    prepare: Callable[[], Prepared],
    make_scratch: Callable[[Prepared], Scratch],
) -> Iterator[tuple[Prepared, Scratch]]:
    """The block as prepared once for all threads, and scratch memory for this one alone."""
    with _lock:
        kept = _kept.get(vectors.collection, {})
        if block.key not in kept:
            kept = _kept[vectors.collection] = dict(list(kept.items())[-1:])
            kept[block.key] = prepare(), []
        prepared, idle = kept[block.key]
        scratch = idle.pop() if idle else make_scratch(prepared)
    yield prepared, scratch
    idle.append(scratch)

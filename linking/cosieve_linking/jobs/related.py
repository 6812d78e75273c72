"""The best matches of every document."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.options import validated
from cosieve_engine.parallel import batched
from cosieve_engine.progress import Progress
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.options import SearchOptions
from cosieve_engine.search.results import Hit
from cosieve_engine.storage.contents import ids_of

Shaped = TypeVar("Shaped")

_HITS_IN_A_PIECE = 10_000


class Related(NamedTuple):
    id: str
    hits: list[Hit]


def related_in_pieces(
    engine: Engine,
    options: dict[str, Any],
    shape: Callable[[Iterator[Related]], Shaped],
    threads: int | None,
    progress: Progress,
) -> Iterator[Shaped]:
    """`shape` runs where the work does, so that a cluster sends back finished output."""
    if "like" in options:
        raise InvalidRequest("like", "is each document in turn, and cannot be given")
    search, size = validated(SearchOptions, options | {"like": ""}), engine.snapshot.size
    if size:  # A wrong filter or field is then reported plainly, and at once.
        engine.search(
            search.model_copy(update={"like": ids_of(engine.snapshot, np.zeros(1, np.int64))})
        )
    step = min(_HITS_IN_A_PIECE // search.size + 1, 1024)
    starts = range(0, size, step)
    work = partial(_piece, search, shape, step)

    def pieces() -> Iterator[Shaped]:
        for start, piece in zip(starts, engine.map(work, starts, threads), strict=True):
            progress("Matching", min(start + step, size), size)
            yield piece

    return pieces()


def _piece(
    search: SearchOptions,
    shape: Callable[[Iterator[Related]], Shaped],
    step: int,
    engine: Engine,
    start: int,
) -> Shaped:
    def each() -> Iterator[Related]:
        ids = ids_of(engine.snapshot, np.arange(start, min(start + step, engine.snapshot.size)))
        for some in batched(ids, 4 * engine.together):
            results = engine.search_all(
                [(0, search.model_copy(update={"like": [id]})) for id in some]
            )
            yield from map(Related, some, (result.hits for result in results))

    return shape(each())

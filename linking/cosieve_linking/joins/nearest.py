"""The nearest of some documents among others, on all cores or on a cluster."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64
from cosieve_engine.progress import Progress
from cosieve_linking.joins.blocks import Block, blocks_of, borrowed, forget_blocks
from cosieve_linking.joins.conditions import Conditions, rules_of
from cosieve_linking.joins.nearest_search import (
    EXACT,
    NOBODY,
    Effort,
    Nearest,
    Rules,
    Targets,
    find_nearest,
    make_scratch,
    room_for_leaders,
    targets_of,
)
from cosieve_linking.vectors import Rowed
from cosieve_linking.vectors.unit_rows import TwoSides

BLOCK_ENTRIES = 28 << 20
ROWS_TOGETHER = 2048
ROUNDING = 1e-11
"""A similarity that falls short of a threshold by no more than this has reached it."""


class Search(NamedTuple):
    k: int
    least: float | F64 = 0.0
    """For all documents, or for each."""
    effort: Effort = EXACT
    conditions: Conditions = Conditions()
    sides: TwoSides | None = None


class _Piece(NamedTuple):
    search: Search
    block: Block
    documents: I64
    so_far: Nearest


def nearest_of(
    vectors: Rowed,
    documents: I64,
    among: I64,
    search: Search,
    threads: int | None,
    progress: Progress,
) -> Nearest:
    shape = len(documents), max(min(search.k, len(among)), 1)
    # A hair below the least score, which the cosines' rounding may have cost.
    floors = np.maximum(np.reshape(search.least, (-1, 1)) - ROUNDING, 1e-12)
    nearest = Nearest(np.full(shape, NOBODY), np.full(shape, floors))
    search = search._replace(least=0.0)  # The pieces have it in their scores.
    spans = [slice(n, n + ROWS_TOGETHER) for n in range(0, len(documents), ROWS_TOGETHER)]
    with blocks_of(vectors, among, BLOCK_ENTRIES) as blocks:
        if not search.effort.share:  # So that the time grows in step with the documents.
            entries = search.effort.entries / max(len(blocks), 1) ** 0.5
            search = search._replace(effort=search.effort._replace(entries=int(entries)))
        for number, block in enumerate(blocks):
            forget_blocks(vectors)
            pieces = (
                _Piece(
                    search, block, documents[s], Nearest(nearest.documents[s], nearest.scores[s])
                )
                for s in spans
            )
            for done, found in enumerate(vectors.map(_improved, pieces, threads)):
                nearest.documents[spans[done]], nearest.scores[spans[done]] = found
                progress("Matching", number * len(spans) + done + 1, len(blocks) * len(spans))
    nearest.scores[nearest.documents == NOBODY] = 0.0
    return nearest


def _improved(vectors: Rowed, piece: _Piece) -> Nearest:
    search = piece.search

    def prepare() -> tuple[Targets, Rules]:
        documents = piece.block.documents.copy()
        rows = vectors.rows(documents, search.sides)
        targets = targets_of(documents, rows, vectors.width)
        return targets, rules_of(vectors.collection, search.conditions)

    nearest = Nearest(piece.so_far.documents.copy(), piece.so_far.scores.copy())
    with (
        vectors.collection,
        borrowed(vectors, piece.block, prepare, lambda p: make_scratch(p[0])) as (block, scratch),
    ):
        queries = vectors.rows(piece.documents, search.sides)
        leaders, documents = room_for_leaders(nearest.scores.shape[1]), piece.documents.copy()
        find_nearest(documents, queries, *block, search.effort, scratch, leaders, nearest)
    return nearest

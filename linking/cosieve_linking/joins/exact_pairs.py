"""Run the prefix filter over some documents, a block at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64
from cosieve_engine.progress import Progress
from cosieve_linking.joins.blocks import Block, blocks_of, borrowed, one_by_one
from cosieve_linking.joins.prefix_filter import Matches, Tails, find_matches, make_scratch, tails_of
from cosieve_linking.vectors import Vectors

BLOCK_ENTRIES = 8 << 20
ROWS_TOGETHER = 1024
MATCHES_TOGETHER = 1 << 17


class _Piece(NamedTuple):
    """The job's documents from its `start`-th on, against the later ones of a block."""

    start: int
    documents: I64
    thresholds: F64
    block: Block
    lowest: float


def matches_in_parts(
    vectors: Vectors, parts: list[I64], threshold: float, threads: int | None, progress: Progress
) -> Iterator[Matches]:
    """The pairs of documents within each part."""
    for part, shown in one_by_one(parts, progress):
        wanted = np.full(len(part), threshold)
        for rows, others, scores in exact_matches(vectors, part, wanted, threads, shown):
            yield Matches(part[rows], part[others], scores)


def exact_matches(
    vectors: Vectors, documents: I64, thresholds: F64, threads: int | None, progress: Progress
) -> Iterator[Matches]:
    """Each document's matches among the later ones, by their positions in `documents`.

    A document's matches with earlier ones all come before its own. The caller may meanwhile raise
    its threshold, which spares work on matches that are no longer wanted.
    """
    lowest = float(thresholds.min(initial=1.0))

    def piece(start: int, stop: int, block: Block) -> _Piece:
        return _Piece(start, documents[start:stop], thresholds[start:stop].copy(), block, lowest)

    with blocks_of(vectors, documents, BLOCK_ENTRIES) as blocks:
        spans = [
            (start, min(start + ROWS_TOGETHER, block.start + len(block.documents)), block)
            for block in blocks
            for start in range(0, block.start + len(block.documents), ROWS_TOGETHER)
        ]
        for done, (matches, start) in enumerate(
            vectors.map(_match, (piece(*span) for span in spans), threads)
        ):
            yield matches
            _, stop, block = spans[done]
            while start < stop:  # The buffer filled before the piece was done, so finish it here.
                [(matches, start)] = vectors.map(_match, [piece(start, stop, block)], 1)
                yield matches
            progress("Matching", done + 1, len(spans))


def _match(vectors: Vectors, piece: _Piece) -> tuple[Matches, int]:
    """Some matches, and where the rest of the piece starts."""
    block = piece.block

    def prepare() -> Tails:
        rows = vectors.rows(block.documents)
        return tails_of(rows, vectors.width, piece.lowest)

    room = len(block.documents) + MATCHES_TOGETHER
    out = Matches(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room))
    with vectors.collection, borrowed(vectors, block, prepare, make_scratch) as (tails, scratch):
        rows, shift = vectors.rows(piece.documents), piece.start - block.start
        done, size = find_matches(rows, shift, tails, piece.thresholds, scratch, out)
    order = np.lexsort((out.others[:size], out.rows[:size]))
    rows_found, others = out.rows[order] + piece.start, out.others[order] + block.start
    return Matches(rows_found, others, out.scores[order]), piece.start + done

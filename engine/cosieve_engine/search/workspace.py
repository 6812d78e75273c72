"""What one batch at a time may write to. Memory that is never touched costs nothing."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.pinned import Pinned
from cosieve_engine.search.kernels.arguments import (
    NEAREST,
    Answers,
    Found,
    Joined,
    Scratch,
    Vectors,
    Work,
)
from cosieve_engine.search.kernels.buffers import buffer_sizes, make_buffers, make_spending
from cosieve_engine.search.kernels.merge import HEAD
from cosieve_engine.search.manner import MOST_TOGETHER
from cosieve_engine.signals import MODULES, SIGNALS
from cosieve_engine.storage.manifest import Blend
from cosieve_engine.storage.snapshot import Snapshot

_USUAL_PLACES = 1 << 18
_USUAL_ROWS = 1 << 12
_USUAL_BYTES = 1 << 20
_MOST_KEPT = 16  # Times the usual.


class Sizes(NamedTuple):
    """Snapshots that need the same can share their workspaces."""

    slots: int
    terms: int
    shards: int
    signals: int
    description: int
    embedding: int

    @classmethod
    def of(cls, snapshot: Snapshot, blend: Blend | None) -> "Sizes":
        model, tables = (
            snapshot.manifest.settings.model,
            snapshot.signals and snapshot.signals.tables,
        )
        return cls(
            *buffer_sizes(snapshot),
            shards=len(snapshot.stored_shards) + 1,
            signals=len(SIGNALS) + len(blend.fields) if blend else 0,
            description=max((table.shape[1] for table in (tables or {}).values()), default=0),
            embedding=model.dimensions if model else 0,
        )


class Workspace:
    """`places` are for the queries' terms, `rows` for their candidates, and `bytes` for text."""

    def __init__(self, sizes: Sizes) -> None:
        self._sizes, self._buffers = sizes, make_buffers(sizes.slots, sizes.terms)
        self._allocate(_USUAL_PLACES, _USUAL_ROWS, _USUAL_BYTES)

    def make_room(self, places: int, rows: int) -> None:
        """What the workspace held is lost if it grows. It shrinks again after a huge request."""
        if places > self.places or rows > self.rows:
            places, rows = max(places, _USUAL_PLACES), max(rows, _USUAL_ROWS)
            self._allocate(places, rows, 4 * places)
        elif self._is_huge and places <= _USUAL_PLACES and rows <= _USUAL_ROWS:
            self._allocate(_USUAL_PLACES, _USUAL_ROWS, _USUAL_BYTES)

    def make_room_for_text(self, size: int) -> None:
        """Keeps all but the answers' text."""
        self._is_huge |= size > _MOST_KEPT * _USUAL_BYTES
        answers = self.work.answers._replace(text=np.empty(size, np.uint8))
        self._pin(self.work._replace(answers=answers))

    def _allocate(self, places: int, rows: int, size: int) -> None:
        self.places, self.rows = places, rows
        self._is_huge = places > _MOST_KEPT * _USUAL_PLACES or rows > _MOST_KEPT * _USUAL_ROWS
        sizes, queries = self._sizes, MOST_TOGETHER + 1
        vectors = Vectors(
            starts=np.zeros(queries, np.int64),
            terms=np.empty(places, np.uint32),
            weights=np.empty(places),
            bm25_weights=np.empty(places),
            title_weights=np.empty(places),
            read=np.empty(places, np.int64),
            lengths=np.zeros(queries, np.int64),
            left_out_starts=np.zeros(queries, np.int64),
            left_out=np.empty(places, np.int64),
            blends=np.zeros((queries, sizes.signals)),
            descriptions=np.zeros((queries, len(MODULES), sizes.description), np.float32),
            embeddings=np.zeros((queries, sizes.embedding), np.float32),
            nearest=np.zeros((queries, NEAREST), np.int64),
        )
        found = Found(
            counts=np.zeros((sizes.shards, queries, 3), np.int64),
            documents=np.empty(rows, np.uint32),
            scores=np.empty(rows),
            errors=np.empty(rows),
            signals=np.empty((rows, sizes.signals)),
            are_near=np.empty(rows, np.bool_),
        )
        answers = Answers(
            heads=np.zeros(HEAD * queries, np.int64),
            scores=np.empty(rows),
            similarities=np.empty(rows),
            shards=np.empty(rows, np.int64),
            rows=np.empty(rows, np.int64),
            ranks=np.empty(rows, np.int64),
            text=np.empty(size, np.uint8),
        )
        scratch = Scratch(
            text=np.empty(8 * places, np.uint8),
            numbers=np.empty(3 * places, np.int64),
            keys=np.empty(places, np.int64),
            values=np.empty(places),
            terms=np.empty(places, np.uint32),
            taken_groups=np.zeros(sizes.slots * sizes.shards, np.bool_),
        )
        joined = Joined(
            shards=np.empty(rows, np.int64),
            rows=np.empty(rows, np.int64),
            scores=np.empty(rows),
            order=np.empty(rows, np.int64),
        )
        self._pin(
            Work(vectors, found, joined, answers, scratch, make_spending(places), self._buffers)
        )

    def _pin(self, work: Work) -> None:
        self.work, self.pinned = work, Pinned(work)
        # Python reads a few numbers far faster from a memoryview than from an array.
        self.heads, self.scores, self.similarities, *_, self.text = (a.data for a in work.answers)

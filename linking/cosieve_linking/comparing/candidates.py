"""The pairs of records that are worth judging."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, I64
from cosieve_engine.progress import Progress
from cosieve_linking.comparing.records import Records
from cosieve_linking.comparing.vectors import RecordVectors
from cosieve_linking.joins.conditions import Conditions
from cosieve_linking.joins.nearest import Search, nearest_of
from cosieve_linking.joins.nearest_search import NOBODY, Effort

NEIGHBOURS = 10
MOST_NEIGHBOURS = 60
_ENTRIES = 6000


class Candidates(NamedTuple):
    """Pairs of records, with `a` before `b`."""

    a: I64
    b: I64
    cosines: F32


class Neighbourhood:
    def __init__(
        self,
        records: Records,
        vectors: RecordVectors,
        conditions: Conditions,
        threads: int | None,
        progress: Progress,
    ) -> None:
        self._records, self._vectors, self._conditions = records, vectors, conditions
        self._threads, self._progress = threads, progress

    def nearest(self, asking: I64, among: I64, k: int) -> Candidates:
        """In the order of `asking`, which are the `a`, and the nearest first."""
        rows, search = self._records.first_rows, Search(k, 0.0, Effort(_ENTRIES, 0.0), self._conditions)
        found = nearest_of(self._vectors, rows[asking], rows[among], search, self._threads, self._progress)
        is_found = found.documents != NOBODY
        b = rows.searchsorted(found.documents[is_found])
        return Candidates(asking.repeat(is_found.sum(axis=1)), b, found.scores[is_found].astype(np.float32))

"""The pairs of records that are worth judging."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, I64
from cosieve_engine.progress import Progress
from cosieve_linking.comparing.records import Records
from cosieve_linking.comparing.vectors import RecordVectors
from cosieve_linking.joins.conditions import Conditions
from cosieve_linking.joins.keys import pair_keys
from cosieve_linking.joins.nearest import Search, nearest_of
from cosieve_linking.joins.nearest_search import EXACT, Effort

_WITHIN_A_TABLE, _FOR_A_LEFT_ROW, _FOR_A_RIGHT_ROW = 12, 10, 5
_EFFORT, _AMONG_MANY = Effort(6000, 0.0, longest=8), Effort(10_000, 0.0, longest=8)
_MANY = 400_000


class Candidates(NamedTuple):
    """Pairs of records, in order, with `a` before `b`."""

    a: I64
    b: I64
    cosines: F32


def candidates_of(
    records: Records,
    vectors: RecordVectors,
    conditions: Conditions,
    is_certain: bool,
    threads: int | None,
    progress: Progress,
) -> Candidates:
    rows, size = records.first_rows, max(records.size, 1)
    effort = _AMONG_MANY if size > _MANY else _EFFORT

    def nearest(asking: I64, among: I64, k: int) -> tuple[I64, F32]:
        search = Search(k, 0.0, EXACT if is_certain else effort, conditions)
        found = nearest_of(vectors, rows[asking], rows[among], search, threads, progress)
        a, found_rows, cosines = found.pairs(asking)
        return pair_keys(a, rows.searchsorted(found_rows), size), cosines.astype(np.float32)

    lefts, rights = np.split(np.arange(records.size), [records.lefts])
    if records.has_two_sides:
        keys, cosines = nearest(lefts, rights, _FOR_A_LEFT_ROW)
        # These show whether a left row's partner has a better one. Of a long list, only some ask.
        asking = rights if len(rights) <= 4 * len(lefts) + 10_000 else np.unique(keys % size)
        more = nearest(asking, lefts, _FOR_A_RIGHT_ROW)
        keys, cosines = np.append(keys, more[0]), np.append(cosines, more[1])
    else:
        keys, cosines = nearest(lefts, lefts, _WITHIN_A_TABLE)
    keys, firsts = np.unique(keys, return_index=True)
    return Candidates(keys // size, keys % size, cosines[firsts])

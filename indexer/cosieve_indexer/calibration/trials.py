"""Run queries at every share, and see how many of the true best are among the first candidates.

Nothing is rescored: the sums of a full read stand in for the true scores. So one reading of the
columns gives the recall and the risk for every share, k and number of candidates.
"""

import math
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.instructions import BLOCK, block_max
from cosieve_engine.compiled.jit import F32, F64, I64, U16, U32, Bytes, inline, kernel, subroutine
from cosieve_engine.search.filters import EVERY_DOCUMENT
from cosieve_engine.search.kernels.buffers import (
    Buffers,
    Spending,
    buffer_sizes,
    make_buffers,
    make_spending,
)
from cosieve_engine.search.kernels.heads import add_heads, clear_sums, pick, start_sums
from cosieve_engine.search.kernels.matrix import Matrix, matrix_of
from cosieve_engine.search.kernels.risk import (
    FEWEST_WATCHED,
    FITTED,
    MORE_CANDIDATES,
    MORE_ENTRIES,
    caution_for,
    risk,
    shape_of,
    signs_of,
    unread_weight,
)
from cosieve_engine.search.kernels.spend import (
    SMALLEST_BUDGET,
    locate_columns,
    prioritise,
    split_budget,
)
from cosieve_engine.storage.shard import StoredShard
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_indexer.calibration.queries import Query, keep_within

KS = [FEWEST_WATCHED, 11, 14, 18, 25, 50, 100, 150]
# Two steps along each make one round of a search.
SHARES = 0.0075 * MORE_ENTRIES ** (np.arange(9) / 2)
CANDIDATES = (10 * MORE_CANDIDATES ** (np.arange(13) / 2)).round().astype(np.int64)
_KS = np.array(KS)
# A tally counts each of the 65,536 sums. At these places it goes on with groups of 16 and of 256.
_BY_16, _BY_256, _TALLY_SIZE = 65_536, 65_536 + 4096, 65_536 + 4096 + 256
_DENSE_COST = 0.08
_FULL_ENTRY_COST = 1.2  # A full read adds floats, which take twice the cache of the partial sums.


class Trials(NamedTuple):
    """Indexed by query, then as far as they go by share, number of candidates and k."""

    recalls: F32
    risks: F32
    read: F64
    rescored: F64
    """Entries in the candidates' rows."""
    totals: F64
    terms: F64
    whole_costs: F64
    """What reading everything costs, in entries, given the dense block."""
    shapes: F64
    signs: F32
    """What the risks were made from, if that was asked for."""


class _Rounds(NamedTuple):
    """What each share found for one query, in the units of the partial sums."""

    counts: I64
    unread: F64
    slots: U32
    sums: U16
    floors: I64
    """The true k-th sum, for each of KS."""
    tally: I64
    """How many candidates have each sum, or a sum in each group."""
    kths: I64
    """The k-th sum among each number of candidates."""


def run_trials(
    snapshot: Snapshot, number: int, queries: list[Query], mapped: int, keeps_signs: bool = False
) -> Trials:
    """`mapped` is how many bytes of the index may stay in this process's memory."""
    shard, count = snapshot.stored_shards[number], len(queries)
    shape = count, len(SHARES), len(CANDIDATES), len(KS)
    trials = Trials(
        np.zeros(shape, np.float32),
        np.zeros(shape, np.float32),
        np.zeros(shape[:2]),
        np.zeros(shape[:3]),
        np.zeros(count),
        np.array([len(query.terms) for query in queries], np.float64),
        np.array([_whole_cost(shard, query.terms) for query in queries]),
        np.zeros((count, 3)),
        np.zeros((*shape, 5 * keeps_signs), np.float32),
    )
    rounds = _Rounds(
        np.zeros(len(SHARES), np.int64),
        np.zeros((len(SHARES), 2)),
        np.zeros((len(SHARES), CANDIDATES[-1]), np.uint32),
        np.zeros((len(SHARES), CANDIDATES[-1]), np.uint16),
        np.zeros(len(KS), np.int64),
        np.zeros(_TALLY_SIZE, np.int64),
        np.zeros(shape[2:], np.int64),
    )
    matrix, allowed = matrix_of(shard, snapshot.vocabulary.column_norms), EVERY_DOCUMENT.slots
    spending, buffers = (
        make_spending(int(trials.terms.max())),
        make_buffers(*buffer_sizes(snapshot)),
    )
    for i, (terms, weights, sources) in enumerate(queries):
        excluded = np.array(sources, np.uint32)
        _trial(matrix, terms, weights, allowed, excluded, spending, buffers, rounds, trials, i)
        keep_within(snapshot, number, mapped)
    return trials


def _whole_cost(shard: StoredShard, terms: U32) -> float:
    dense, starts = shard.dense, shard.columns.starts
    inside, outside = terms[terms < len(dense.steps)], terms[terms >= len(dense.steps)]
    others = dense.other_starts[inside + 1] - dense.other_starts[inside]
    entries = others.sum() + (starts[outside + 1] - starts[outside]).sum()
    return _FULL_ENTRY_COST * float(entries + _DENSE_COST * dense.slots * len(inside))


@kernel
def _trial(
    matrix: Matrix,
    terms: U32,
    weights: F64,
    allowed: Bytes,
    excluded: U32,
    spending: Spending,
    buffers: Buffers,
    rounds: _Rounds,
    trials: Trials,
    query: int,
) -> None:
    columns, sums = matrix.columns, buffers.tally.partial_sums
    total = trials.totals[query] = locate_columns(columns, terms, spending)
    prioritise(terms, weights, matrix.column_norms, matrix.term_factors, spending)
    unit = start_sums(matrix, terms, weights, spending)
    shape = trials.shapes[query, 0], trials.shapes[query, 1], trials.shapes[query, 2] = shape_of(
        terms, weights, matrix.term_factors
    )
    for share in range(len(SHARES)):
        budget = max(int(SHARES[share] * total), SMALLEST_BUDGET)
        trials.read[query, share] = split_budget(budget, len(terms), spending)
        if _reads_no_more(trials, query, share):
            continue
        add_heads(columns, terms, weights, unit, spending, sums)
        rounds.counts[share] = pick(matrix, allowed, excluded, CANDIDATES[-1], buffers)
        by_chance, for_a_hub = unread_weight(columns, matrix.tilt.hub, terms, weights, spending)
        rounds.unread[share, 0], rounds.unread[share, 1] = by_chance / unit, for_a_hub / unit
        for i in range(rounds.counts[share]):
            slot = rounds.slots[share, i] = columns.slot_of_document[
                buffers.candidates.documents[i]
            ]
            rounds.sums[share, i] = sums[slot]
    locate_columns(columns, terms, spending)
    add_heads(columns, terms, weights, unit, spending, sums)
    for document in excluded:
        sums[columns.slot_of_document[document]] = 0
    _find_floors(sums[: len(matrix.tilt.boosts) * BLOCK], rounds)
    for share in range(len(SHARES)):
        if _reads_no_more(trials, query, share):
            _repeat(trials, query, share)
        else:
            _judge(matrix, sums, rounds, trials, query, share, caution_for(shape, FITTED))
    clear_sums(matrix, sums)


@inline
def _reads_no_more(trials: Trials, query: int, share: int) -> bool:
    """Than the share before. For a query with few entries, most shares get the smallest budget."""
    return share > 0 and trials.read[query, share] == trials.read[query, share - 1]


@inline
def _repeat(trials: Trials, query: int, share: int) -> None:
    for level in range(len(CANDIDATES)):
        trials.rescored[query, share, level] = trials.rescored[query, share - 1, level]
        for k in range(len(_KS)):
            trials.recalls[query, share, level, k] = trials.recalls[query, share - 1, level, k]
            trials.risks[query, share, level, k] = trials.risks[query, share - 1, level, k]
            for sign in range(trials.signs.shape[-1]):
                trials.signs[query, share, level, k, sign] = trials.signs[
                    query, share - 1, level, k, sign
                ]


@subroutine
def _find_floors(truth: U16, rounds: _Rounds) -> None:
    """The k-th largest of the blocks' maxima rules most sums out, so that few need counting."""
    for first in range(0, len(truth), BLOCK):
        _count(rounds.tally, block_max(truth, first, 0), 1)
    _kth_largest(rounds.tally, rounds.floors)
    for first in range(0, len(truth), BLOCK):
        _count(rounds.tally, block_max(truth, first, 0), -1)
    lowest = rounds.floors[-1]
    for value in truth:
        if value >= lowest:
            _count(rounds.tally, value, 1)
    _kth_largest(rounds.tally, rounds.floors)
    for place in range(len(rounds.tally)):
        rounds.tally[place] = 0


@subroutine
def _judge(
    matrix: Matrix,
    truth: U16,
    rounds: _Rounds,
    trials: Trials,
    query: int,
    share: int,
    caution: float,
) -> None:
    """The recall and the risk after each number of candidates, for each k."""
    slots, seen, rescored = rounds.slots[share, : rounds.counts[share]], 0, 0
    recalls, risks = trials.recalls[query, share], trials.risks[query, share]
    for level in range(len(CANDIDATES)):
        first, seen = seen, min(CANDIDATES[level], len(slots))
        for slot in slots[first:seen]:
            document = matrix.columns.document_of_slot[slot]
            rescored += matrix.rows.starts[document + 1] - matrix.rows.starts[document]
            _count(rounds.tally, truth[slot], 1)
            for k in range(len(_KS)):
                recalls[level, k] += truth[slot] >= rounds.floors[k]
        trials.rescored[query, share, level] = rescored
        _kth_largest(rounds.tally, rounds.kths[level])
    for slot in slots:
        _count(rounds.tally, truth[slot], -1)
    for k, size in enumerate(_KS):
        found = shortfall = 0.0
        for i, slot in enumerate(slots[:size]):
            shortfall += (float(truth[slot]) - rounds.sums[share, i]) / size
        for level in range(len(CANDIDATES)):
            found, seen = found + recalls[level, k], min(CANDIDATES[level], len(slots))
            recalls[level, k], risks[level, k] = min(found / size, 1.0), math.inf
            if trials.read[query, share] == trials.totals[query]:
                recalls[level, k], risks[level, k] = 1.0, 0.0
            elif seen >= size and level >= 2:
                kth, kth_of_half = float(rounds.kths[level, k]), float(rounds.kths[level - 2, k])
                signs = signs_of(
                    (rounds.unread[share, 0], rounds.unread[share, 1]),
                    shortfall,
                    float(rounds.sums[share, seen - 1]),
                    kth,
                    kth_of_half,
                )
                risks[level, k] = caution * risk(signs, FITTED)
                for sign in range(trials.signs.shape[-1]):
                    trials.signs[query, share, level, k, sign] = signs[sign]


@inline
def _count(tally: I64, value: int, change: int) -> None:
    tally[value] += change
    tally[_BY_16 + (value >> 4)] += change
    tally[_BY_256 + (value >> 8)] += change


@subroutine
def _kth_largest(tally: I64, out: I64) -> None:
    """Write the k-th largest value for each of KS, or 1 where there are fewer values."""
    value, above = 65_535, 0
    for k, size in enumerate(_KS):
        while value > 1 and above + tally[value] < size:
            large, small = tally[_BY_256 + (value >> 8)], tally[_BY_16 + (value >> 4)]
            if value & 255 == 255 and value > 255 and above + large < size:
                above, value = above + large, value - 256
            elif value & 15 == 15 and value > 15 and above + small < size:
                above, value = above + small, value - 16
            else:
                above, value = above + tally[value], value - 1
        out[k] = value

"""From trials to plans: where a search starts, and at what risk it may stop."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, F64, I64, kernel
from cosieve_engine.search.kernels.risk import highest_risk
from cosieve_engine.storage.manifest import READ_EVERYTHING, Plan
from cosieve_engine.storage.shard import StoredShard
from cosieve_indexer.calibration.trials import CANDIDATES, KS, SHARES, Trials

RECALLS = [0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995]

# Costs are in column entries read. They are constants, not timings, so that a build is repeatable.
_ROW_ENTRY_COST = 0.9
_CANDIDATE_COST = 100
_MATCH_COST = 1  # For each term of the query, in each candidate.
_DOCUMENT_COST = 0.1  # In each round, to scan the sums and clear them.
_TERM_COST = 30
_SAFE_GAIN = 1.15  # `auto` sieves only where the exact product is estimated to cost this much more.
_FEWEST_SIEVED = 16_384  # Entries. Below this, planning costs as much as it can save.
_ALWAYS = 1 << 50
# The kinds of query after the first are harder than real ones, so they may miss this share more.
_ALLOWANCE = 0.3
_CAUTIONS = np.array([1, 0.93, 0.86, 0.8, 0.72, 0.64, 0.55, 0.45, 0.3, 0])
"""The shares of the highest risk that are tried, in turn."""
# The risk is least sure where documents are short beside the query: they then win by several common
# terms together. A full read of short documents is cheap, so caution costs little.
_SHORT_DOCUMENTS = 30  # Terms, on average.
_CAUTION_IF_SHORT = 0.72
# The grams of one word come together, so luck adds more to a score than the risk expects.
_CAUTION_FOR_GRAMS = 0.64


def cheapest_plans(
    natural: list[Trials], hard: list[Trials], shard: StoredShard, has_grams: bool
) -> list[list[Plan]]:
    """A plan for each k and recall, for one class of length.

    It is the cheapest for the `natural` kinds of query among those that hold for every kind.
    """
    kinds, natural = natural + hard, natural or hard
    if not kinds:
        return [[READ_EVERYTHING] * len(RECALLS) for _ in KS]
    trials = Trials(*map(np.concatenate, zip(*kinds, strict=True)))
    ends = np.cumsum([len(kind.totals) for kind in kinds])
    usual = slice(0, ends[len(natural) - 1])
    lengths, plans = np.diff(shard.rows.starts), []
    is_short = (
        lengths.mean() < _SHORT_DOCUMENTS or (lengths >= np.median(trials.terms)).mean() < 0.005
    )
    highest = _CAUTION_FOR_GRAMS if has_grams else _CAUTION_IF_SHORT if is_short else 1
    cautions = _CAUTIONS[highest >= _CAUTIONS]
    for number, k in enumerate(KS):
        costs, whole = costs_of(trials, shard.size, k)
        recalls, risks = trials.recalls[..., number].copy(), trials.risks[..., number].copy()
        rounds = _Rounds(recalls, risks, costs, trials.read, whole)
        plans.append(
            [_plan(rounds, trials, ends, usual, k, recall, cautions) for recall in RECALLS]
        )
    return plans


def costs_of(trials: Trials, documents: int, k: int) -> tuple[F64, F64]:
    """Of one round at each share and number of candidates, and of reading everything."""
    for_each = _CANDIDATE_COST + _MATCH_COST * np.minimum(trials.terms, 100)
    overhead = _DOCUMENT_COST * documents + _TERM_COST * trials.terms
    rescoring = _ROW_ENTRY_COST * trials.rescored + for_each[:, None, None] * CANDIDATES
    whole = trials.whole_costs + rescoring[:, -1, CANDIDATES.searchsorted(k)] + overhead
    return trials.read[:, :, None] + rescoring + overhead[:, None, None], whole


class _Rounds(NamedTuple):
    """What the trials gave for one k, indexed by query, share and number of candidates."""

    recalls: F32
    risks: F32
    costs: F64
    read: F64
    whole_costs: F64

    def outcome(self, highest: float) -> tuple[F32, F64]:
        """The recall and the cost of a search that starts at each share and number."""
        recalls, costs = self.recalls.copy(), self.costs.copy()
        _follow_rounds(self, np.float32(highest), recalls, costs)
        return recalls, costs


@kernel
def _follow_rounds(rounds: _Rounds, highest: np.float32, recalls: F32, costs: F64) -> None:
    """Where the risk is too high, a search goes on two steps further along both axes."""
    queries, shares, levels = recalls.shape
    for query in range(queries):
        for share in range(shares - 1, -1, -1):
            for level in range(levels):
                if not rounds.risks[query, share, level] > highest:
                    continue
                if share + 2 >= shares:
                    recalls[query, share, level] = 1
                    costs[query, share, level] += rounds.whole_costs[query]
                    continue
                later = query, share + 2, min(level + 2, levels - 1)
                recalls[query, share, level] = recalls[later]
                # The next round goes on from the entries that this one has read.
                costs[query, share, level] += costs[later] - rounds.read[query, share]


def _plan(
    rounds: _Rounds, trials: Trials, ends: I64, usual: slice, k: int, recall: float, cautions: F64
) -> Plan:
    best, lowest = READ_EVERYTHING, np.inf
    for caution in cautions:
        highest = float(caution * highest_risk(recall))
        recalls, costs = rounds.outcome(highest)
        # The risk tells little unless half of the candidates are more than k.
        is_allowed = np.broadcast_to(
            min((2 if recall < 0.9 else 4) * k, CANDIDATES[-1]) <= CANDIDATES, costs.shape[1:]
        )
        means = np.where(is_allowed, costs[usual].mean(axis=0), np.inf)
        if means.min() >= lowest:
            break
        for number, kind in enumerate(np.split(recalls, ends[:-1])):
            allowance = _ALLOWANCE * min(1 - recall, 0.02) if number else 0
            means[_assured(kind, k) < _aim(recall) - allowance] = np.inf
        share, level = np.unravel_index(means.argmin(), means.shape)
        if (mean := means[share, level]) < lowest:
            read = (
                trials.read[usual, share].mean() * mean / rounds.costs[usual, share, level].mean()
            )
            unavoidable = (rounds.whole_costs - trials.whole_costs)[usual].mean()
            saving = (trials.whole_costs[usual].mean() - _SAFE_GAIN * read) / trials.totals[
                usual
            ].mean()
            extra = max(_SAFE_GAIN * (mean - read) - unavoidable, 0)
            exact_below = max(int(extra / saving), _FEWEST_SIEVED) if saving > 0 else _ALWAYS
            best = Plan(
                round(float(SHARES[share]), 4),
                int(CANDIDATES[level]),
                exact_below,
                round(highest, 3),
            )
            lowest = mean
    return best


def _aim(recall: float) -> float:
    """A low recall varies more between queries, and between values of k that share a plan."""
    return recall + max(0.98 - recall, 0) / 4


def _assured(recalls: F32, k: int) -> F64:
    """The mean, less half a standard error, and less a miss that luck may have spared us."""
    error = recalls.std(axis=0, ddof=1) / np.sqrt(len(recalls))
    return np.asarray(recalls.mean(axis=0, dtype=np.float64) - error / 2 - 1 / (len(recalls) * k))

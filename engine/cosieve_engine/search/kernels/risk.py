"""How likely a partial read is to have missed some of the best documents.

A document is missed if the entries that were left unread would have lifted it past the k-th score.
So the risk is a measure of what they could add, over that score. Its form and constants were fitted
on four corpora and ten shapes of query together, so that one threshold suits all shapes.
"""

import math

from cosieve_engine.compiled.jit import F32, F64, U32, inline, signed, subroutine
from cosieve_engine.search.kernels.buffers import Spending
from cosieve_engine.storage.columns import Columns

_LEVELS_SEEN = 4
FEWEST_WATCHED = 10
"""A smaller k is judged as this one: its hits are easier to find, but noisier to measure."""
RERANKED_FROM = 1.6
"""The second stage's best 10 are nearly all among the first stage's best 16."""
MORE_ENTRIES = 2.5
MORE_CANDIDATES = 2.0
"""Each round takes so many times the last one's."""


def highest_risk(recall: float) -> float:
    """The most that any corpus may accept. A calibration can only lower it."""
    return float(0.4 * ((1 - recall) / 0.02) ** 0.17)


@subroutine
def unread_weight(
    columns: Columns, hub: F32, terms: U32, weights: F64, spending: Spending
) -> tuple[float, float]:
    """What chance could add to a document's score, and what a long, general one would get."""
    square_sum = for_a_hub = 0.0
    for i, term in enumerate(terms):
        left = spending.lengths[i] - spending.taken[i]
        if left:
            first, seen, levels = spending.starts[i] + spending.taken[i], min(left, _LEVELS_SEEN), 0
            for position in range(first, first + seen):
                levels += signed(columns.entries[position]) & ((1 << columns.weight_bits) - 1)
            square_sum += (weights[i] * columns.steps[term] * levels / _LEVELS_SEEN) ** 2
            if term < len(hub):
                for_a_hub += abs(weights[i]) * hub[term] * left / spending.lengths[i]
    return math.sqrt(square_sum), for_a_hub


@inline
def risk(
    unread: tuple[float, float], shortfall: float, last_sum: float, kth: float, kth_of_half: float
) -> float:
    """`shortfall` is the mean that rescoring added to the first k candidates, and `last_sum` is the
    partial sum of the last. `kth_of_half` is the k-th score after half of the candidates: if the
    later half still raised it, there may be more behind them."""
    if not kth > 0:
        return math.inf
    late_gain = 1 - max(kth_of_half, 0.0) / kth
    by_chance, for_a_hub = unread
    # Where even the last candidate is close to the k-th score, a little luck is enough.
    by_chance *= 1 + 7.2 * max(last_sum / kth - 0.53, 0.0)
    # A long document may reach the best k on unread entries alone, and then it is no candidate.
    hidden = 1.5 * max(for_a_hub - 0.7 * kth, 0.0)
    missable = by_chance + 0.15 * for_a_hub + hidden + 0.26 * shortfall + 0.05 * last_sum
    return missable / (1.44 * kth) * (1 + 14 * late_gain)

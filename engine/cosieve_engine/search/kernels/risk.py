"""How likely a partial read is to have missed some of the best documents.

A document is missed if the entries that were left unread would have lifted it past the k-th score.
So the risk is a measure of what they could add, over that score. It is scaled by the shape of the
query's weights, so that one threshold suits a text, flat weights and a sum of many documents.
"""

import math
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, F64, U32, inline, signed, subroutine
from cosieve_engine.search.kernels.buffers import Spending
from cosieve_engine.storage.columns import Columns

_LEVELS_SEEN = 4
_HIGHEST_RARITY, _WIDEST_SPREAD = 0.45, 2.0  # The fit saw few queries beyond these.
FEWEST_WATCHED = 10
"""A smaller k is judged as this one: its hits are easier to find, but noisier to measure."""
RERANKED_FROM = 1.6
"""The second stage's best 10 are nearly all among the first stage's best 16."""
MORE_ENTRIES = 2.5
MORE_CANDIDATES = 2.0
"""Each round takes so many times the last one's."""


class Constants(NamedTuple):
    closeness: float
    close_from: float
    hub: float
    hidden: float
    hidden_from: float
    shortfall: float
    last_sum: float
    late_gain: float
    scale: float
    rarity: float
    spread: float
    length: float


FITTED = Constants(
    6.96, 0.711, 0.155, 1.647, 0.507, 0.275, 0.05, 14.522, 0.588, -0.18, 0.28, -0.162
)
"""`python -m benchmarks.fit_risk` prints them."""
OF_OLDER_PLANS = 0.78
"""Before version 3 of the format, plans were measured with a risk that was higher for a text."""

Shape = tuple[float, float, float]
Signs = tuple[float, float, float, float, float]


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


@subroutine
def shape_of(terms: U32, weights: F64, term_factors: F64) -> Shape:
    """Logarithms of how much the weights favour rare terms, of how far they are spread once that
    is taken out, and of their number.

    A text favours rare terms, and most of its words occur once.
    """
    largest, lightest = 0.0, math.inf
    for weight in weights:
        largest = max(largest, abs(weight))
    factors = squares = weighted = local = 0.0
    for i, term in enumerate(terms):
        weight, factor = abs(weights[i]) / largest, term_factors[term]
        factors, squares, weighted = (
            factors + factor,
            squares + weight**2,
            weighted + weight**2 * factor,
        )
        local, lightest = local + weight / factor, min(lightest, weight / factor)
    rarity = min(math.log(weighted / squares / (factors / len(terms))), _HIGHEST_RARITY)
    return (
        rarity,
        min(math.log(local / len(terms) / lightest), _WIDEST_SPREAD),
        math.log(len(terms) / 100),
    )


# This and `risk` use NumPy's functions, so that the fitting can run them on whole arrays.
@inline
def caution_for(shape: Shape, c: Constants) -> float:
    """What the risk of a query of this shape is multiplied by."""
    rarity, spread, length = shape
    factor: float = np.exp(c.rarity * rarity + c.spread * spread + c.length * length)
    return c.scale * factor


@inline
def signs_of(
    unread: tuple[float, float], shortfall: float, last_sum: float, kth: float, kth_of_half: float
) -> Signs:
    """What a round has shown, in units of the k-th score, which must be positive.

    `shortfall` is the mean that rescoring added to the first k candidates, and `last_sum` is the
    partial sum of the last. `kth_of_half` is the k-th score after half of the candidates: if the
    later half still raised it, there may be more behind them.
    """
    late_gain = 1 - max(kth_of_half, 0.0) / kth
    return unread[0] / kth, unread[1] / kth, shortfall / kth, last_sum / kth, late_gain


@inline
def risk(signs: Signs, c: Constants) -> float:
    by_chance, for_a_hub, shortfall, last_sum, late_gain = signs
    # Where even the last candidate is close to the k-th score, a little luck is enough.
    by_chance = by_chance * (1 + c.closeness * np.maximum(last_sum - c.close_from, 0.0))
    # A long document may reach the best k on unread entries alone, and then it is no candidate.
    for_a_hub = c.hub * for_a_hub + c.hidden * np.maximum(for_a_hub - c.hidden_from, 0.0)
    missable: float = by_chance + for_a_hub + c.shortfall * shortfall + c.last_sum * last_sum
    return missable * (1 + c.late_gain * late_gain)

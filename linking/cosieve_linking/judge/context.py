"""What the rest of a table says about a pair: its rivals, its group, and how usual partners are."""

from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import F32, I64, Bytes, Mask, kernel
from cosieve_engine.storage.rows import first_at_least
from cosieve_linking.comparing.features import Features
from cosieve_linking.judge.columns import Columns
from cosieve_linking.judge.graph import Graph
from cosieve_linking.judge.model import probability

_HOPELESS = -12  # Log odds.
_BINS = np.arange(-16, 16.5, 0.5)


def context_of(
    graph: Graph, log_odds: F32, levels: Bytes, columns: Columns
) -> tuple[Mask, Features]:
    """The pairs that stand a chance, and their features. `log_odds` are of each pair alone."""
    has_a_chance = log_odds > _HOPELESS
    if graph.lefts is not None:  # A left row gets its best partner, however poor.
        has_a_chance |= log_odds > graph.maxima(log_odds, -np.inf)[graph.a] - 3
    excess = _excess(log_odds)[has_a_chance]
    graph, log_odds = graph.take(has_a_chance), log_odds[has_a_chance]
    leads = [(log_odds - rival).clip(-8, 8) for rival in graph.rivals(log_odds, -10)]
    features: dict[str, Any] = {"alone": log_odds, "excess": excess}
    features |= {"smaller_lead": np.minimum(*leads), "larger_lead": np.maximum(*leads)}
    features |= columns.features(graph, log_odds, levels[has_a_chance])
    if graph.lefts is None:
        features |= _in_one_table(graph, log_odds)
    else:
        features |= _between_lists(graph, graph.lefts, log_odds, features["smaller_lead"])
    size = len(log_odds)
    return has_a_chance, {n: np.broadcast_to(np.float32(f), size) for n, f in features.items()}


def _excess(log_odds: F32) -> Any:
    """Unrelated pairs grow rarer at a steady rate as their odds rise. Partners make a bump."""
    bins = ((log_odds - _BINS[0]) * 2 + 0.5).clip(0, len(_BINS) - 1).astype(np.intp)
    bell = np.exp(-(np.arange(-6, 7) ** 2) / 8)
    counts = np.bincount(bins, minlength=len(_BINS))
    counts = np.convolve(np.pad(counts, 6, "symmetric"), bell / bell.sum(), "valid")
    levelled = np.log(counts + 0.3 * np.exp(-0.15 * _BINS)) + 0.6 * _BINS
    start = int(max(counts[_BINS < -5].argmax(), _BINS.searchsorted(-9)))
    rise = np.maximum.accumulate(levelled[start:] - np.minimum.accumulate(levelled[start:]))
    return np.pad(rise.clip(max=5), (start, 0))[bins]


def _between_lists(graph: Graph, lefts: int, log_odds: F32, leads: F32) -> dict[str, Any]:
    """How free both rows are of other partners comes from belief propagation."""
    odds = np.exp(log_odds.astype(np.float64).clip(max=20) + 3)
    of_a = of_b = np.ones(len(odds))
    for _ in range(8):
        of_a = 1 / (1 + (np.bincount(graph.a, odds * of_b)[graph.a] - odds * of_b).clip(0))
        of_b = 1 / (1 + (np.bincount(graph.b, odds * of_a)[graph.b] - odds * of_a).clip(0))
    stand_out = (probability(leads - 1.5) * probability(log_odds + 3))[leads > 0].sum()
    share = (stand_out + 1.5) / (min(lefts, graph.size - lefts) + 4)
    return {
        "both_are_free": np.log(of_a * of_b).clip(-8),
        "share_with_a_partner": share,
        "stands_out_where_most_do": probability(leads - 1) * share**2,
    }


def _in_one_table(graph: Graph, log_odds: F32) -> dict[str, Any]:
    """Copies share their other partners. A crowd of rows that are somewhat alike does not."""
    is_same, a, b = probability(log_odds), graph.a, graph.b
    partners = graph.sums(is_same)
    fewer = np.minimum(partners[a], partners[b])
    others, shared = (fewer - is_same).clip(0), _shared_partners(graph, is_same, log_odds > -4)
    doubt = probability(log_odds + 4) * (1 - is_same)
    crowds = graph.sums(doubt)
    weights = np.minimum(partners, 1) / (1 + partners)
    usual = (weights @ np.maximum(partners, 1) + 3) / (weights.sum() + 3)
    with_a_partner = probability(graph.maxima(log_odds, -20) + 1).sum()
    return {
        "share_with_a_partner": (with_a_partner + 2) / (graph.size + 6),
        "usual_partners": np.log(usual),
        "more_partners_than_usual": np.log(np.maximum(fewer / usual, 1)),
        "share_of_shared_partners": shared / (others + 0.5),
        "unshared_partners": np.log1p((others - shared).clip(0)),
        "crowd": np.log1p(((crowds[a] + crowds[b]) / 2 - doubt).clip(0)),
    }


def _shared_partners(graph: Graph, weights: F32, counts: Mask) -> F32:
    a, b = graph.a[counts], graph.b[counts]
    keys = np.append(a * graph.size + b, b * graph.size + a)
    order = keys.argsort()
    starts = keys[order].searchsorted(np.arange(graph.size + 1) * graph.size)
    shared = np.zeros(len(weights), np.float32)
    partners = starts, keys[order] % max(graph.size, 1), np.tile(weights[counts], 2)[order]
    _add_shared(*partners, graph.a.copy(), graph.b.copy(), shared)
    return shared


@kernel
def _add_shared(starts: I64, partners: I64, weights: F32, a: I64, b: I64, out: F32) -> None:
    """A node's partners rise. Those of the node with fewer are looked up among the other's."""
    for pair in range(len(a)):
        one, other = a[pair], b[pair]
        if starts[one + 1] - starts[one] > starts[other + 1] - starts[other]:
            one, other = other, one
        low, end = starts[other], starts[other + 1]
        for place in range(starts[one], starts[one + 1]):
            low = first_at_least(partners, low, end, partners[place])
            if low < end and partners[low] == partners[place]:
                out[pair] += weights[place] * weights[low]

"""Find the rows that fit two partners, because they lack the value that tells those apart."""

import numpy as np

from cosieve_engine.compiled.jit import F32, Mask
from cosieve_linking.comparing.features import EQUAL, OTHER, levels_of
from cosieve_linking.comparing.records import BLANK, Records
from cosieve_linking.judge.graph import Graph

_AS_GOOD = 2.0  # Log odds below a row's best partner.


def ambiguous_pairs(records: Records, graph: Graph, log_odds: F32, threads: int | None) -> Mask:
    """The pairs in which one row's blank stands against a value, and a rival has another value."""
    are_ambiguous, likely = np.zeros(len(log_odds), np.bool_), np.flatnonzero(log_odds > 0)
    pairs, (a, b) = np.tile(likely, 2), graph.take(likely)[:2]
    rows, partners = np.append(a, b), np.append(b, a)
    is_good = log_odds[pairs] > graph.maxima(log_odds, 0)[rows] - _AS_GOOD
    for place, field in enumerate(records.fields):
        if field.is_prose or field.column.is_amount:
            continue
        values = records.values.of[:, place]
        is_open = (values[rows] == BLANK) & (values[partners] != BLANK)
        # Of a row's good partners, those with the lowest and the highest value stand for all.
        good = np.flatnonzero(is_open & is_good)
        good = good[np.lexsort((values[partners[good]], rows[good]))]
        asking, firsts, counts = np.unique(rows[good], return_index=True, return_counts=True)
        low, high = partners[good[firsts]], partners[good[firsts + counts - 1]]
        asking, low, high = (some[values[low] != values[high]] for some in (asking, low, high))
        if len(asking):
            levels = levels_of(records, low, high, threads)[:, place]
            is_torn = levels != EQUAL if field.is_exact else levels == OTHER
            are_ambiguous[pairs[is_open & np.isin(rows, asking[is_torn])]] = True
    return are_ambiguous

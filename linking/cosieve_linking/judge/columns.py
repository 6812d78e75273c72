"""Learn from a table, without labels, what it means that a column agrees or differs.

This is the expectation-maximisation of Fellegi and Sunter (1969), held close to the general model.
"""

from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, F64, Bytes, Mask
from cosieve_linking.comparing.features import UNKNOWN, Features, levels_of
from cosieve_linking.comparing.records import Records
from cosieve_linking.judge.graph import Graph
from cosieve_linking.judge.model import probability

_RANDOM_PAIRS = 5000
_ROUNDS = 3
# Imagined pairs at each level, which is all that a table of four rows has to go by.
_AMONG_RANDOM = np.array([0.1, 0.3, 1, 10])
_AMONG_SAME = 6 * np.array([0.7, 0.17, 0.08, 0.05])


class Columns(NamedTuple):
    by_chance: F64
    """At [field, level]: how often two random records agree so far."""
    are_exact: Mask

    @classmethod
    def of(cls, records: Records, threads: int | None) -> "Columns":
        lefts, size = records.lefts, records.size
        first = lefts if records.has_two_sides else 0
        count = min(_RANDOM_PAIRS, lefts * (size - first))
        shares = np.random.default_rng(0).random((2, count))
        a, b = (shares * [[lefts], [size - first]] + [[0], [first]]).astype(np.int64)
        levels = levels_of(records, a[a != b], b[a != b], threads)
        are_exact = np.array([field.is_exact for field in records.fields])
        return cls(_shares(levels.T, None, _AMONG_RANDOM), are_exact)

    def features(self, graph: Graph, log_odds: F32, levels: Bytes) -> Features:
        """A look-alike is a pair that is near enough to be mistaken for the same, and is not."""
        by_field = np.ascontiguousarray(levels.T, np.intp)
        is_near = probability(log_odds + 4)
        is_near *= np.sqrt(_share_of_its_group(graph, is_near))
        adapted: Any = log_odds
        for _ in range(_ROUNDS):
            is_same = probability(adapted)
            same = _shares(by_field, is_same * _share_of_its_group(graph, is_same), _AMONG_SAME)
            alike = _shares(by_field, (1 - is_same) * is_near, 4 * self.by_chance + 2)
            against_alike = _summed(np.log(same / alike), by_field)
            adapted = log_odds + against_alike / 2 - 1
        surprises = -np.log(same[:, ::-1].cumsum(axis=1)[:, ::-1])
        against_chance = _summed(np.log(same / self.by_chance), by_field) - np.log(graph.size + 50)
        return {
            "columns_against_chance": against_chance.clip(-20, 20),
            "columns_against_look_alikes": against_alike.clip(-8, 8),
            "surprise_in_codes": _summed(surprises * self.are_exact[:, None], by_field),
            "surprise_in_words": _summed(surprises * ~self.are_exact[:, None], by_field),
        }


def _share_of_its_group(graph: Graph, weights: Any) -> Any:
    """So that one crowd of like rows does not outvote all other pairs."""
    degrees = np.maximum(graph.sums(weights), 1)
    return 1 / (degrees[graph.a] * degrees[graph.b])


def _shares(by_field: Any, weights: Any, imagined: F64) -> F64:
    counts = np.array([np.bincount(levels, weights, UNKNOWN + 1)[:UNKNOWN] for levels in by_field])
    counts = counts + imagined
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def _summed(by_level: F64, by_field: Any) -> F32:
    padded = np.pad(by_level, ((0, 0), (0, 1))).astype(np.float32)
    return np.asarray(sum(map(np.take, padded, by_field)))

"""The general model: sums of rising or falling curves. `benchmarks/fit_judge.py` fits it."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32

PATH = Path(__file__).with_name("model.json")


class Curves(NamedTuple):
    """Each feature adds to the log odds what its curve says. A curve is flat beyond its ends."""

    constant: float
    curves: dict[str, tuple[list[float], list[float]]]
    """The values of the feature at which the curve bends, and its heights there."""

    def log_odds(self, features: Mapping[str, Any]) -> F32:
        parts = (np.interp(features[name], *curve) for name, curve in self.curves.items())
        return np.asarray(sum(parts, np.float64(self.constant)), np.float32)


class Model(NamedTuple):
    pair: Curves
    """For two records, seen alone. The next two take its result, and the rest of the table."""
    one_table: Curves
    two_lists: Curves
    prose: Curves
    prose_by_similarity: Curves
    """For two texts that have no score."""


def read_model(path: Path) -> Model:
    stored = json.loads(path.read_text())
    return Model(*(Curves(**stored[name]) for name in Model._fields))


@cache
def general_model() -> Model:
    return read_model(PATH)


def probability(log_odds: Any) -> Any:
    return 1 / (1 + np.exp(-np.clip(log_odds, -60, 60)))

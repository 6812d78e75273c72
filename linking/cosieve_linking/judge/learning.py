"""Learn from verdicts, and choose the pairs whose verdicts would teach the most.

A logistic model corrects the general one. Its weights start at 0, with a standard normal prior,
so the scale of a feature says how readily a few verdicts may lean on it.
"""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, F64, I64, Mask
from cosieve_linking.judge.model import probability

_MOST_STEPS = 25
_SURPRISING = 0.1  # A verdict with a smaller chance than this.
_MOST_FOR_A_SURPRISE = 1.5  # How far one such verdict moves the log odds of pairs like its own.
_CHOSEN_WITH_CARE = 500


class Lesson(NamedTuple):
    """The posterior of the weights, in Laplace's approximation."""

    weights: F64
    covariance: F64


def learn(features: F32, log_odds: F32, are_same: Mask) -> Lesson:
    """A verdict that nothing else leads one to expect may be a slip, so alone it teaches little."""
    x, expected = features.astype(np.float64), log_odds.astype(np.float64)
    least = _MOST_FOR_A_SURPRISE / np.maximum((x * x).sum(axis=1), _MOST_FOR_A_SURPRISE)
    for _ in range(3):
        trust = (probability(np.where(are_same, expected, -expected)) / _SURPRISING).clip(least, 1)
        lesson = _fitted(x, log_odds, are_same, trust)
        # What each pair's log odds would be without its own verdict, to a first approximation.
        fitted, variances = log_odds + x @ lesson.weights, (x @ lesson.covariance * x).sum(axis=1)
        p, pulls = probability(fitted), trust * variances
        expected = fitted - pulls * (are_same - p) / (1 - pulls * p * (1 - p))
    return lesson


def _fitted(x: F64, log_odds: F32, are_same: Mask, trust: F64) -> Lesson:
    """By Newton's method, with a step halved until it helps."""
    weights, signs = np.zeros(x.shape[1]), np.where(are_same, -1, 1)

    def loss(tried: F64) -> float:
        return float(trust @ np.logaddexp(0, signs * (log_odds + x @ tried)) + tried @ tried / 2)

    for _ in range(_MOST_STEPS):
        p = probability(log_odds + x @ weights)
        covariance = np.linalg.inv((x.T * (trust * p * (1 - p))) @ x + np.eye(len(weights)))
        step, before = covariance @ (x.T @ (trust * (are_same - p)) - weights), loss(weights)
        while loss(weights + step) > before + 1e-9:
            step /= 2
        weights += step
        if np.abs(step).max() < 1e-4:
            break
    return Lesson(weights, covariance)


def most_instructive(
    features: F32, log_odds: F32, lesson: Lesson, a: I64, b: I64, count: int
) -> list[int]:
    """Pairs near even odds, each unlike those before it. `a` and `b` are their ends."""
    x = features.astype(np.float64)
    spread, appeal, chosen = x @ lesson.covariance, np.ones(len(x)), list[int]()
    while len(chosen) < min(count, len(x)):
        variances = np.einsum("ij,ij->i", spread, x).clip(1e-9)
        p = probability(log_odds / np.sqrt(1 + np.pi * variances / 8))
        gains = appeal * (p * (1 - p) + 1e-12) * variances**0.35
        if len(chosen) == _CHOSEN_WITH_CARE:
            return [*chosen, *np.argsort(-gains)[: min(count, len(x)) - len(chosen)].tolist()]
        best = int(gains.argmax())
        chosen.append(best)
        told = p[best] * (1 - p[best])
        spread -= np.outer(spread @ x[best], spread[best] * told / (1 + told * variances[best]))
        appeal[np.isin(a, (a[best], b[best])) | np.isin(b, (a[best], b[best]))] *= 0.6
        appeal[best] = 0
    return chosen


def centred(columns: F32, log_odds: F32, scale: float, is_standardised: bool = True) -> F32:
    """Around the pairs that are in doubt, since those are the ones that will be asked."""
    weights = probability(log_odds / 2) * probability(-log_odds / 2) + 1e-9
    weights /= weights.sum()
    columns = columns - weights @ columns
    spread = np.sqrt(weights @ columns**2) + 0.05 if is_standardised else 1
    return np.asarray(columns * (scale / spread), np.float32)

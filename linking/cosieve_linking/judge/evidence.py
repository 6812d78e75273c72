"""What is known of a job's pairs before any verdict. Records and prose each have their own kind."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from cosieve_engine.compiled.jit import F32, F64, I64, Mask
from cosieve_linking.conflicts.strict import Finding
from cosieve_linking.judge.graph import Graph

SURE, WORTH_A_CHECK = 0.7, 0.1
"""The least confidence of a pair that is `same` if nothing conflicts, and of one to `check`."""
PLAINLY_SAME = 4.0
"""The least log odds of two rows whose differences are all harmless."""


class Evidence(ABC):
    """The graph's nodes are rows, with exact copies taken as one."""

    node_of: I64
    """For each row. ABSENT for one that takes no part."""
    first_rows: I64
    """For each node."""
    graph: Graph
    log_odds: F32
    """For each of the graph's pairs."""
    are_ambiguous: Mask
    """For each pair, whether one of its rows fits a quite different partner as well."""
    may_rule_out: bool
    """Whether a low confidence is enough to call a pair different."""

    def are_worth_a_check(self, log_odds: F64) -> Mask:
        """For the graph's pairs, given these odds."""
        return np.asarray(log_odds >= np.log(WORTH_A_CHECK / (1 - WORTH_A_CHECK)))

    @abstractmethod
    def features(self, pairs: I64) -> F32:
        """For these pairs of the graph, what verdicts can learn to weigh."""

    @abstractmethod
    def log_odds_of(self, a: I64, b: I64) -> F32:
        """For pairs of rows that are not in the graph."""

    @abstractmethod
    def findings(self, a: I64, b: I64, are_likely: Mask) -> Iterator[Finding]:
        """For pairs of rows. A pair that is not likely may be looked at less closely."""

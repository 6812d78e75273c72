"""A judge that can be pickled: one process finds the evidence, and a service's workers use it."""

from collections.abc import Iterator

import numpy as np

from cosieve_engine.compiled.jit import F32, F64, I64, Mask
from cosieve_engine.memory import rare_collections
from cosieve_engine.progress import Progress
from cosieve_engine.search.engine import Engine
from cosieve_linking.conflicts.strict import Finding
from cosieve_linking.corpus import IndexCorpus
from cosieve_linking.jobs.duplicates import DuplicatesJob
from cosieve_linking.jobs.duplicates.result import Duplicates
from cosieve_linking.judge.evidence import Evidence
from cosieve_linking.judge.judgment import Judge
from cosieve_linking.known import settle
from cosieve_linking.options import DuplicatesOptions
from cosieve_linking.review.names import Names

_MOST_FINDINGS = 100_000
_UNSEEN = Finding("a word", "the two were not compared closely")


@rare_collections()
def frozen_review(
    engine: Engine, threads: int, progress: Progress
) -> tuple[Duplicates, Judge, Names]:
    """An index's pairs before any verdict, and all that a `Deck` of them needs."""
    corpus = IndexCorpus(engine)
    job = DuplicatesJob(corpus, DuplicatesOptions.of({"threads": threads}), progress)
    nothing = settle([], corpus, "duplicates")
    pairs = job.pairs(job.judge.judgment(nothing.verdicts), nothing)
    return pairs, Judge(_FrozenEvidence(job.judge)), Names(corpus)


class _FrozenEvidence(Evidence):
    """It has the findings of the likeliest pairs. Any other pair is at best to check."""

    def __init__(self, judge: Judge) -> None:
        live, (self._pairs, features) = judge.evidence, judge.in_doubt
        self.node_of, self.first_rows, self.graph = live.node_of, live.first_rows, live.graph
        self.log_odds, self.are_ambiguous = live.log_odds, live.are_ambiguous
        self.may_rule_out, self._features = live.may_rule_out, features[:, 2:]
        self._always_listed = live.are_worth_a_check(np.full(len(live.log_odds), -np.inf))
        pairs = np.argsort(-live.log_odds, kind="stable")[:_MOST_FINDINGS]
        a, b = (live.first_rows[end[pairs]] for end in live.graph[:2])
        found = live.findings(a, b, live.log_odds[pairs] > -5)
        self._findings = dict(zip(pairs.tolist(), found, strict=True))

    def features(self, pairs: I64) -> F32:
        return self._features[self._pairs.searchsorted(pairs)]

    def are_worth_a_check(self, log_odds: F64) -> Mask:
        return super().are_worth_a_check(log_odds) if self.may_rule_out else self._always_listed

    def log_odds_of(self, a: I64, b: I64) -> F32:
        return np.full(len(a), -10, np.float32)

    def findings(self, a: I64, b: I64, are_likely: Mask) -> Iterator[Finding]:
        pairs = self.graph.find(self.node_of[a], self.node_of[b])
        return (self._findings.get(pair, _UNSEEN) for pair in pairs.tolist())

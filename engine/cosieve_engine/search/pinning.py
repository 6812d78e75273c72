"""A snapshot in the form that the kernels take."""

import numpy as np

from cosieve_engine.compiled.jit import frozen
from cosieve_engine.compiled.pinned import Pinned
from cosieve_engine.search.kernels.arguments import Corpus, Plans, Shard
from cosieve_engine.search.kernels.matrix import matrix_of
from cosieve_engine.search.kernels.risk import OF_OLDER_PLANS, highest_risk
from cosieve_engine.signals import MODULES, NO_TABLE
from cosieve_engine.storage.manifest import Budgets
from cosieve_engine.storage.signals import CorpusSignals, ShardSignals
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.weighting import new_term_factor

_ALL_LIVE = frozen(np.zeros(0, np.bool_))
_NO_ROWS = frozen(np.zeros((0, 0), np.int8))
_NO_SIGNALS = ShardSignals(frozen(np.zeros(0, np.float32)), _NO_ROWS, {})


class PinnedIndex:
    def __init__(self, snapshot: Snapshot, earlier: "PinnedIndex | None" = None) -> None:
        """`earlier` is of the same generation."""
        self._plans: list[Plans] = earlier._plans if earlier else []
        self._plans = self._plans + [
            _plans(shard.budgets, snapshot.manifest.version)
            for shard in snapshot.shards[len(self._plans) :]
        ]
        self.corpus = Pinned(_corpus(snapshot))
        self.shards = Pinned(*(self._shard(snapshot, n) for n in range(len(snapshot.shards))))

    def _shard(self, snapshot: Snapshot, number: int) -> Shard:
        shard = snapshot.shards[number]
        signals = snapshot.shard_signals[number] if snapshot.signals else _NO_SIGNALS
        return Shard(
            matrix_of(shard, snapshot.vocabulary.column_norms),
            self._plans[number],
            shard.ids,
            shard.titles,
            shard.short_fields,
            _ALL_LIVE if shard.is_live is None else frozen(shard.is_live),
            signals.scales,
            signals.embeddings,
            tuple(signals.stored.get(name, _NO_ROWS) for name in MODULES),
        )


def _corpus(snapshot: Snapshot) -> Corpus:
    vocabulary, signals = snapshot.vocabulary, snapshot.signals or CorpusSignals(1.0, {})
    return Corpus(
        shards=len(snapshot.shards),
        documents=snapshot.generation.size,
        scheme=snapshot.scheme,
        terms=vocabulary.lookup,
        stored_terms=vocabulary.stored_size,
        known=vocabulary.known,
        tokenizer=snapshot.analyzer.tokenizer,
        term_factors=vocabulary.factors,
        new_factor=new_term_factor(snapshot.scheme, snapshot.generation.size),
        mean_length=signals.mean_length,
        tables=tuple(signals.tables.get(name, NO_TABLE) for name in MODULES),
    )


def _plans(budgets: Budgets, version: int) -> Plans:
    lengths, recalls = np.array(budgets.query_lengths, np.int64), np.array(budgets.recalls, float)
    table = np.array(budgets.plans, float).reshape(len(lengths), len(budgets.ks), len(recalls), 4)
    risks = table[..., -1]  # A plan from version 1 of the format has no risk of its own.
    risks[:] = np.where(risks < 1, risks, [highest_risk(recall) for recall in recalls])
    risks *= OF_OLDER_PLANS if version < 3 else 1
    return Plans(lengths, np.array(budgets.ks, np.int64), recalls, table)

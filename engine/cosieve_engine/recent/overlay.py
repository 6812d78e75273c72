"""Lay waiting changes over a generation.

Each state is a new `Snapshot`, made from the last, and is never changed. So a search sees one state
from start to end, without a lock.
"""

from copy import copy
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.instructions import BLOCK
from cosieve_engine.compiled.jit import I8, Mask, frozen
from cosieve_engine.compiled.lookup import ABSENT, make_lookup
from cosieve_engine.compiled.strings import Strings, concatenate, pack, pack_texts, unique
from cosieve_engine.recent import matrix
from cosieve_engine.recent.counting import count_terms
from cosieve_engine.recent.statistics import Statistics, statistics_for
from cosieve_engine.search.kernels.signals import topics_of_rows
from cosieve_engine.storage.changes import Backlog, Change, by_id
from cosieve_engine.storage.columns import DenseBlock, Tilt
from cosieve_engine.storage.fields import field_keys
from cosieve_engine.storage.rows import kept_rows
from cosieve_engine.storage.shard import RecentShard, StoredShard, shown_title
from cosieve_engine.storage.signals import ShardSignals
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.storage.texts import parse_line
from cosieve_engine.storage.vocabulary import NewWords

_NO_DENSE_BLOCK = DenseBlock(
    frozen(np.zeros(0, np.uint8)),
    frozen(np.zeros(0)),
    0,
    frozen(np.zeros(0, np.uint32)),
    frozen(np.zeros(1, np.int64)),
)


class Overlay(NamedTuple):
    generation: Snapshot
    snapshot: Snapshot
    """The generation with the changes so far."""
    statistics: Statistics | None = None

    @classmethod
    def over(cls, generation: Snapshot) -> "Overlay":
        return cls(generation, generation)

    @property
    def changes_seen(self) -> int:
        return self.snapshot.backlog.changes

    def extended(self, changes: list[Change]) -> "Overlay":
        """With the changes that follow its own."""
        if not changes:
            return self
        old, last = self.snapshot, by_id(changes)
        new, ids = copy(old), pack_texts(last)
        for cached in ("shards", "catalog"):
            vars(new).pop(cached, None)
        size = old.backlog.bytes + sum(len(change.line or b"") for change in changes)
        new.stored_shards = [_without(shard, ids) for shard in old.stored_shards]
        statistics = self.statistics
        if old.recent or any(change.line for change in changes):
            statistics = self._add_documents(new, changes, last)
        new.size = sum(shard.live_size for shard in new.shards)
        new.backlog = Backlog(self.changes_seen + len(changes), size, new.size - new.stored_size)
        return Overlay(self.generation, new, statistics)

    def _add_documents(
        self, new: Snapshot, changes: list[Change], last: dict[str, Change]
    ) -> Statistics:
        # A document that a later change undoes is counted too: it has its part in the terms' order.
        documents = [parse_line(change.line) for change in changes if change.line]
        is_last = np.array([last[c.id] is c for c in changes if c.line], np.bool_)
        words = NewWords(*map(copy, self.snapshot.vocabulary.new))  # type: ignore[arg-type]
        counts = count_terms(self.generation, documents, words) if documents else matrix.NO_COUNTS
        terms, statistics = self.generation.vocabulary.size + len(words.names), self.statistics
        if statistics is None or terms > len(statistics.factors):
            statistics = statistics_for(self.generation, terms)
        vocabulary = new.vocabulary = copy(self.snapshot.vocabulary)
        vocabulary.size, vocabulary.capacity, vocabulary.new = terms, len(statistics.factors), words
        vocabulary.factors = statistics.factors[:terms]
        vocabulary.column_norms = statistics.column_norms[:terms]

        old, added = (
            self.snapshot.recent or _empty_shard(new.scheme),
            [c for c in last.values() if c.line],
        )
        keep = np.ones(old.size, np.bool_)
        found = old.ids.find(pack_texts(last))
        keep[found[found != ABSENT]] = False
        weighed = matrix.weighed(kept_rows(counts, is_last), new.scheme, statistics)
        new.recent = _shard(
            old, keep, added, list(compress(documents, is_last)), weighed, statistics, terms
        )
        if new.signals:
            stored = len(new.stored_shards)
            own = _signals(new, weighed, added, new.shard_signals[stored:], keep)
            new.shard_signals = [*new.shard_signals[:stored], own]
        return statistics


def _without(shard: StoredShard, ids: Strings) -> StoredShard:
    found = shard.ids.find(ids)
    if (found == ABSENT).all():
        return shard
    changed = copy(shard)
    changed.is_live = (
        np.ones(shard.size, np.bool_) if shard.is_live is None else shard.is_live.copy()
    )
    changed.is_live[found[found != ABSENT]] = False
    return changed


def _empty_shard(scheme: int) -> RecentShard:
    rows, columns, nothing = matrix.no_rows(scheme), matrix.no_columns(), pack([])
    ranks, tilt = columns.document_of_slot, _tilt(0)
    return RecentShard(
        0,
        rows,
        columns,
        _NO_DENSE_BLOCK,
        tilt,
        make_lookup(nothing),
        ranks,
        nothing,
        rows.factors,
        [],
        [],
    )


def _shard(
    old: RecentShard,
    keep: Mask,
    added: list[Change],
    documents: list[dict[str, Any]],
    weighed: matrix.Weighed,
    statistics: Statistics,
    terms: int,
) -> RecentShard:
    kept, are_kept = np.flatnonzero(keep), keep.tolist()
    ids = concatenate([old.ids.strings.take(kept), pack_texts(change.id for change in added)])
    titles = pack_texts(shown_title(document["title"]) for document in documents)
    fields = ({n: v for n, v in d.items() if n not in ("id", "title", "text")} for d in documents)
    return RecentShard(
        size=ids.size,
        rows=matrix.extended_rows(old.rows, keep, weighed, terms),
        columns=matrix.extended_columns(
            old.columns, keep, weighed.weights, statistics.steps[:terms]
        ),
        dense=_NO_DENSE_BLOCK,
        tilt=_tilt(ids.size),
        ids=make_lookup(ids),
        id_ranks=frozen(unique(ids)[1].astype(np.uint32)),
        titles=concatenate([old.titles.take(kept), titles]),
        term_factors=statistics.factors[:terms],
        lines=[*compress(old.lines, are_kept), *(change.line or b"" for change in added)],
        field_keys=[*compress(old.field_keys, are_kept), *(list({*field_keys(f)}) for f in fields)],
        parsed_values=old.parsed_values,
    )


def _tilt(size: int) -> Tilt:
    return Tilt(frozen(np.ones(-(-size // BLOCK), np.float32)), frozen(np.zeros(0, np.float32)))


def _signals(
    snapshot: Snapshot,
    weighed: matrix.Weighed,
    added: list[Change],
    old: list[ShardSignals],
    keep: Mask,
) -> ShardSignals:
    """`old` has those of the earlier waiting documents, if there were any."""
    assert snapshot.signals
    scales = np.stack([1 / weighed.factors, np.rint(weighed.lengths)], axis=1).astype(np.float32)
    topics = topics_of_rows(snapshot.signals.term_topics, weighed.weights)
    embeddings: I8 = np.frombuffer(b"".join(change.embedding for change in added), np.int8)
    embeddings = embeddings.reshape(len(added), snapshot.shard_signals[0].embeddings.shape[1])
    for earlier in old:
        scales = np.concatenate([earlier.scales.reshape(-1, 2)[keep], scales])
        topics = np.concatenate([earlier.topics[keep], topics])
        embeddings = np.concatenate([earlier.embeddings[keep], embeddings])
    return ShardSignals(frozen(scales.reshape(-1)), frozen(topics), frozen(embeddings))

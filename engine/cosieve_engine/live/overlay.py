"""Lay waiting changes over a generation. Each new state is made from the last one."""

from copy import copy
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from cosieve_engine import signals
from cosieve_engine.compiled.instructions import BLOCK
from cosieve_engine.compiled.jit import I8, Mask, frozen
from cosieve_engine.compiled.lookup import ABSENT, make_lookup
from cosieve_engine.compiled.strings import Strings, concatenate, pack, pack_texts, unique
from cosieve_engine.live import matrix
from cosieve_engine.live.counting import count_terms
from cosieve_engine.live.statistics import statistics_for
from cosieve_engine.storage.changes import Change, by_id, size_of
from cosieve_engine.storage.columns import DenseBlock, Tilt
from cosieve_engine.storage.fields import extended_fields, fields_of, no_fields, short_fields
from cosieve_engine.storage.generation import Generation
from cosieve_engine.storage.passages import FRAME
from cosieve_engine.storage.rows import kept_rows
from cosieve_engine.storage.shard import RecentShard, StoredShard, shown_title
from cosieve_engine.storage.signals import ShardSignals
from cosieve_engine.storage.snapshot import Additions, Overlay, Snapshot, Statistics
from cosieve_engine.storage.texts import parse_line
from cosieve_engine.storage.vocabulary import NewWords

_NO_DENSE_BLOCK = DenseBlock(
    frozen(np.zeros(0, np.uint8)),
    frozen(np.zeros(0)),
    0,
    frozen(np.zeros(0, np.uint32)),
    frozen(np.zeros(1, np.int64)),
)


def extended(old: Snapshot, changes: list[Change]) -> Snapshot:
    """The state after `old`, with the changes that follow those that it has."""
    if not changes:
        return old
    last = by_id(changes)
    ids = pack_texts(last)
    has_documents = old.recent or any(change.line for change in changes)
    overlay = Overlay(
        changes=old.backlog.changes + len(changes),
        bytes=old.backlog.bytes + size_of(changes),
        stored_shards=[_without(shard, ids) for shard in old.stored_shards],
        additions=_additions(old, changes, last) if has_documents else None,
    )
    return Snapshot(old.generation, overlay)


def _additions(old: Snapshot, changes: list[Change], last: dict[str, Change]) -> Additions:
    generation, earlier = old.generation, old.overlay.additions
    # A document that a later change undoes is counted too, so that all readers number terms alike.
    documents = [parse_line(change.line) for change in changes if change.line]
    is_last = np.array([last[c.id] is c for c in changes if c.line], np.bool_)
    words = NewWords(*map(copy, old.vocabulary.new))  # type: ignore[arg-type]
    counts = count_terms(Snapshot(generation), documents, words) if documents else matrix.NO_COUNTS
    terms = generation.vocabulary.size + len(words.names)
    if earlier and terms <= len(earlier.statistics.factors):
        statistics = earlier.statistics
    else:
        statistics = statistics_for(generation, terms)
    vocabulary = replace(
        generation.vocabulary,
        size=terms,
        capacity=len(statistics.factors),
        new=words,
        factors=statistics.factors[:terms],
        column_norms=statistics.column_norms[:terms],
    )

    recent = earlier.shard if earlier else _empty_shard(old.scheme)
    added = [change for change in last.values() if change.line]
    keep, found = np.ones(recent.size, np.bool_), recent.ids.find(pack_texts(last))
    keep[found[found != ABSENT]] = False
    weighed = matrix.weighed(kept_rows(counts, is_last), old.scheme, statistics)
    documents = list(compress(documents, is_last))
    for document in documents if old.has_passages else ():
        document.pop(FRAME, None)
    shard = _shard(recent, keep, added, documents, weighed, statistics, terms)
    measured = _signals(generation, weighed, added, earlier.signals if earlier else None, keep)
    return Additions(shard, measured, vocabulary, statistics)


def _without(shard: StoredShard, ids: Strings) -> StoredShard:
    found = shard.ids.find(ids)
    if (found == ABSENT).all():
        return shard
    is_live = np.ones(shard.size, np.bool_) if shard.is_live is None else shard.is_live.copy()
    is_live[found[found != ABSENT]] = False
    return replace(shard, is_live=is_live)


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
        nothing,
        no_fields(),
        rows.factors,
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
    fields = list(map(fields_of, documents))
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
        short_fields=concatenate([old.short_fields.take(kept), pack([*map(short_fields, fields)])]),
        term_factors=statistics.factors[:terms],
        lines=[*compress(old.lines, are_kept), *(change.line or b"" for change in added)],
        fields=extended_fields(old.fields, keep, fields),
    )


def _tilt(size: int) -> Tilt:
    return Tilt(frozen(np.ones(-(-size // BLOCK), np.float32)), frozen(np.zeros(0, np.float32)))


def _signals(
    generation: Generation,
    weighed: matrix.Weighed,
    added: list[Change],
    earlier: ShardSignals | None,
    keep: Mask,
) -> ShardSignals | None:
    """`earlier` has those of the earlier waiting documents, if there were any."""
    if not generation.signals:
        return None
    scales = np.stack([1 / weighed.factors, np.rint(weighed.lengths)], axis=1).astype(np.float32)
    tables = generation.signals.tables
    stored = {name: signals.stored(name, table, weighed.weights) for name, table in tables.items()}
    embeddings: I8 = np.frombuffer(b"".join(change.embedding for change in added), np.int8)
    embeddings = embeddings.reshape(len(added), generation.shard_signals[0].embeddings.shape[1])
    if earlier:
        scales = np.concatenate([earlier.scales.reshape(-1, 2)[keep], scales])
        stored = {n: np.concatenate([earlier.stored[n][keep], new]) for n, new in stored.items()}
        embeddings = np.concatenate([earlier.embeddings[keep], embeddings])
    stored = {name: frozen(rows) for name, rows in stored.items()}
    return ShardSignals(frozen(scales.reshape(-1)), frozen(embeddings), stored)

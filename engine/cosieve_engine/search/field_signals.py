"""Signals from fields: whether a hit and the query's document share a value or a time."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, U32, Mask
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.search.batch import Batch
from cosieve_engine.search.kernels.arguments import LIKE
from cosieve_engine.signals import SIGNALS
from cosieve_engine.storage.by_document import FieldByDocument
from cosieve_engine.storage.catalog import number_of_key
from cosieve_engine.storage.collection import Addition
from cosieve_engine.storage.dates import DAY
from cosieve_engine.storage.fields import Fields, field_keys, fields_of, value_in
from cosieve_engine.storage.manifest import FieldSignal
from cosieve_engine.storage.readings import ReadDifferently
from cosieve_engine.storage.snapshot import Snapshot

_MOST_REMEMBERED = 64  # A search asks for its own date many times.


class _Dates(NamedTuple):
    by_shard: list[F64]
    """Each document's earliest time, or NaN."""
    time_of: Callable[[str], float]


class FieldSignals:
    """Reads a field when a search first needs it."""

    def __init__(self, snapshot: Snapshot, earlier: "FieldSignals | None") -> None:
        """`earlier` is of the same generation."""
        self._snapshot = snapshot
        self._stored: Snapshot = earlier._stored if earlier else Snapshot(snapshot.generation)
        self._stored_dates: dict[str, _Dates] = earlier._stored_dates if earlier else {}
        self._all_dates: dict[str, _Dates] = {}

    def measure(self, batch: Batch, signals: Sequence[FieldSignal]) -> None:
        """Fill in their columns of `Found`. With several liked documents, the nearest counts."""
        found = batch.space.work.found
        for query in range(len(batch.queries)):
            own = self.keys_of(batch, query)
            for shard in range(len(self._snapshot.shards)):
                documents = found.documents[rows := batch.rows(shard, query)]
                for column, signal in enumerate(signals if len(documents) else (), len(SIGNALS)):
                    if signal.days:
                        days = np.abs(self.ages(signal.field, own, shard, documents)) / signal.days
                        value = np.fmax.reduce(1 / (1 + days), axis=0, initial=0.0)
                    else:
                        value = self.shares(signal.field, own, shard, documents)
                    found.signals[rows, column] = value

    def keys_of(self, batch: Batch, query: int) -> list[list[bytes]]:
        """The keys of the fields of the query's document, or of each liked one."""
        snapshot, given = self._snapshot, batch.queries[query]
        records: list[dict[str, Any]] = [given.given]
        if given.form == LIKE:
            records = [snapshot.fields_at(snapshot.shards[n], d) for n, d in batch.left_out(query)]
        return [list(field_keys(fields_of(record))) for record in records]

    def ages(self, name: str, own: list[list[bytes]], shard: int, documents: U32) -> F64:
        """For each of `own` and each document: by how many days the document is older, or NaN."""
        by_shard, time_of = self._dates_in(name)
        times = [
            np.fmin.reduce([time_of(value_in(k.decode())) for k in _of(name, keys)] or [np.nan])
            for keys in own
        ]
        return np.asarray(np.subtract.outer(times, by_shard[shard][documents]) / DAY)

    def shares(self, name: str, own: list[list[bytes]], shard: int, documents: U32) -> Mask:
        """Whether each document has one of the same values. A blank is no value."""
        fields, is_shared = self._snapshot.shards[shard].fields, np.zeros(len(documents), np.bool_)
        for key in {key for keys in own for key in _of(name, keys) if not key.endswith(b"\0")}:
            if len(having := _having(fields, key)):
                is_shared |= having.take(having.searchsorted(documents), mode="clip") == documents
        return is_shared

    def unread_dates(self, names: Iterable[str], record: dict[str, Any]) -> list[str]:
        """A warning for each of these fields in which the record has something that is no date."""
        keys = list(field_keys(fields_of(record)))
        return [
            f"{name}: {value[:40]!r} is no date as this index writes them, so it does not count"
            for name in names
            for value in (value_in(key.decode()) for key in _of(name, keys)[:1])
            if value and math.isnan(self._dates_in(name).time_of(value))
        ]

    def _dates_in(self, name: str) -> _Dates:
        """The generation's dates are read once, whatever changes follow."""
        if known := self._all_dates.get(name):
            return known
        dates = self._stored_dates.get(name) or _dates_of(self._stored, name)
        self._stored_dates[name] = dates
        if recent := self._snapshot.recent:
            try:
                added = FieldByDocument(Addition(recent, self._stored), name).times
                dates = dates._replace(by_shard=[*dates.by_shard, added])
            except ReadDifferently:
                dates = _dates_of(self._snapshot, name)
        self._all_dates[name] = dates
        return dates


def _dates_of(snapshot: Snapshot, name: str) -> _Dates:
    borders = starts_of(np.array([shard.size for shard in snapshot.shards]))[1:-1]
    by_shard = np.split(FieldByDocument(snapshot, name).times, borders)
    if name not in snapshot.catalog.spans:
        return _Dates(by_shard, lambda text: np.nan)
    return _Dates(by_shard, lru_cache(_MOST_REMEMBERED)(snapshot.catalog.column(name).time_of))


def _of(name: str, keys: list[bytes]) -> list[bytes]:
    prefix = f"{name}\0".encode(errors="replace")
    return [key for key in keys if key.startswith(prefix)]


def _having(fields: Fields, key: bytes) -> U32:
    """The documents, in order."""
    if (number := number_of_key(fields, key)) is None:
        return fields.documents[:0]
    return fields.documents[fields.starts[number] : fields.starts[number + 1]]

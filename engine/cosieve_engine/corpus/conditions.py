"""Which documents take part in a job, and which two may form a pair."""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import I64, Mask
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.corpus.nearest_search import Rules
from cosieve_engine.search.conditions import Filter
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.field_signals import FieldByDocument
from cosieve_engine.storage.contents import are_live
from cosieve_engine.storage.snapshot import Snapshot


class Conditions(NamedTuple):
    """The fields in which two documents must share a value, and those in which they must not."""

    same: tuple[str, ...] = ()
    different: tuple[str, ...] = ()


def rules_of(snapshot: Snapshot, conditions: Conditions) -> Rules:
    names = conditions.same + conditions.different
    starts, values = np.zeros((len(names), snapshot.size + 1), np.int64), [np.zeros(0, np.int64)]
    for rule, name in enumerate(names):
        own, sizes = _values(snapshot, name)
        starts[rule] = starts_of(sizes) + sum(map(len, values))
        values.append(own)
    return Rules(starts, np.concatenate(values), np.arange(len(names)) < len(conditions.same))


def _values(snapshot: Snapshot, name: str) -> tuple[I64, I64]:
    """Case and the spaces around a value do not count, and a blank is a value of its own."""
    field, live = FieldByDocument(snapshot, name), np.flatnonzero(are_live(snapshot))
    keys, owners = field.values_of(live)
    numbers: dict[str, int] = {"": 0}
    spellings = (value.strip().casefold().removesuffix(".0") for value in field.texts())
    of_keys = np.array([numbers.setdefault(text, len(numbers)) for text in spellings], np.int64)
    blank = np.flatnonzero(np.bincount(owners, minlength=len(live)) == 0)
    owners, values = np.append(owners, blank), np.append(of_keys[keys], np.zeros_like(blank))
    return values[owners.argsort(kind="stable")], np.bincount(owners, minlength=len(live))


def selected(engine: Engine, filter: Filter) -> tuple[Mask, list[str]]:
    """For each live document, whether the filter allows it, and any warnings."""
    snapshot = engine.snapshot
    with snapshot:
        allowed, warnings = engine.filters.select(filter)
        masks = [
            own.slots[shard.columns.slot_of_document].astype(np.bool_)
            for own, shard in zip(allowed, snapshot.shards, strict=True)
        ]
    return np.concatenate(masks)[are_live(snapshot)], warnings

"""Which documents take part in a job, and which two may form a pair."""

from functools import partial
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import I64, Mask, brief_kernel, direct
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.search.conditions import Filter
from cosieve_engine.search.filters import Filters
from cosieve_engine.storage.by_document import FieldByDocument
from cosieve_engine.storage.collection import Collection
from cosieve_engine.storage.contents import are_live
from cosieve_linking.joins.nearest_search import Rules, pair_obeys


class Conditions(NamedTuple):
    """The fields in which two documents must share a value, and those in which they must not."""

    same: tuple[str, ...] = ()
    different: tuple[str, ...] = ()


def rules_of(collection: Collection, conditions: Conditions) -> Rules:
    names = conditions.same + conditions.different
    starts = np.zeros((len(names), collection.size + 1), np.int64)
    values = [np.zeros(0, np.int64)]
    for rule, name in enumerate(names):
        field_values, sizes = _values(collection, name)
        starts[rule] = starts_of(sizes) + sum(map(len, values))
        values.append(field_values)
    return Rules(starts, np.concatenate(values), np.arange(len(names)) < len(conditions.same))


def values_of(rules: Rules, document: int) -> list[frozenset[int]]:
    """Under each rule."""
    return [frozenset(rules.values[s[document] : s[document + 1]].tolist()) for s in rules.starts]


@direct
@brief_kernel
def may_pair(rules: Rules, one: int, other: int) -> bool:
    return pair_obeys(rules, one, other)


def may_pair_all(rules: Rules, ones: I64, others: I64) -> Mask:
    if not len(rules.starts):
        return np.ones(len(ones), np.bool_)
    return np.fromiter(map(partial(may_pair, rules), ones.tolist(), others.tolist()), np.bool_)


def _values(collection: Collection, name: str) -> tuple[I64, I64]:
    """Case and the spaces around a value do not count. All blanks count as one value."""
    field, live = FieldByDocument(collection, name), np.flatnonzero(are_live(collection))
    keys, owners = field.values_of(live)
    numbers: dict[str, int] = {"": 0}
    spellings = (value.strip().casefold().removesuffix(".0") for value in field.texts())
    of_keys = np.array([numbers.setdefault(text, len(numbers)) for text in spellings], np.int64)
    blank = np.flatnonzero(np.bincount(owners, minlength=len(live)) == 0)
    owners, values = np.append(owners, blank), np.append(of_keys[keys], np.zeros_like(blank))
    return values[owners.argsort(kind="stable")], np.bincount(owners, minlength=len(live))


def selected(collection: Collection, filter: Filter) -> tuple[Mask, list[str]]:
    """For each live document, whether the filter allows it, and any warnings."""
    with collection:
        selection, warnings = Filters(collection).select(filter)
        masks = [
            allowed.slots[shard.slots].astype(np.bool_)
            for allowed, shard in zip(selection, collection.shards, strict=True)
        ]
    return np.concatenate(masks)[are_live(collection)], warnings

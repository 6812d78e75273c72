"""From a filter to the documents of each shard that it allows."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import I64, U32, Bytes, Mask, frozen, kernel
from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.compiled.strings import pack_names, span
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.search.conditions import Filter, is_alternatives
from cosieve_engine.search.kernels.arguments import Allowed
from cosieve_engine.search.options import SearchOptions
from cosieve_engine.search.ranges import equal_in_value, within
from cosieve_engine.storage.catalog import Catalog, number_of_key
from cosieve_engine.storage.collection import Addition, Collection
from cosieve_engine.storage.fields import field_key
from cosieve_engine.storage.passages import PASSAGE_FIELDS
from cosieve_engine.storage.readings import ReadDifferently
from cosieve_engine.storage.shard import Run
from cosieve_engine.storage.snapshot import Snapshot

_CACHED_BYTES = 64 << 20
_NEARLY_ALL = 0.9


EVERY_DOCUMENT = Allowed(frozen(np.zeros(0, np.uint8)), 1.0)


class Selection(NamedTuple):
    shards: list[Allowed]
    warnings: list[str]


def _among_the_live(shard: Run, allowed: Allowed) -> Allowed:
    """A few dead documents change no plan: the risk of each search shows what they cost."""
    if shard.is_live is None:
        return allowed
    mask = allowed.slots.copy() if len(allowed.slots) else np.ones(shard.size, np.uint8)
    mask[shard.slots[np.flatnonzero(~shard.is_live)].clip(0, shard.size - 1)] = 0
    kept = _allowed(mask).kept_fraction
    return Allowed(frozen(mask), 1.0 if kept >= _NEARLY_ALL and not len(allowed.slots) else kept)


def _allowed(mask: Bytes) -> Allowed:
    return Allowed(frozen(mask), np.count_nonzero(mask) / max(len(mask), 1))


def check_fields(snapshot: Snapshot, options: SearchOptions) -> None:
    if not (options.fields or options.facets or options.group_by is not None):
        return
    names = list(dict.fromkeys([*snapshot.catalog.names, *PASSAGE_FIELDS * snapshot.has_passages]))
    stored = ["id", "title", "text", *names]
    known = {"*", *stored, *(name.partition(".")[0] for name in stored)}
    for name in options.fields or ():
        if name not in known:
            raise unknown_field("fields", name, stored)
    for name in options.facets or ():
        if name not in names:
            raise unknown_field("facets", name, names or ["none"])
    if options.group_by is not None and options.group_by not in names:
        raise unknown_field("group_by", options.group_by, names or ["none"])


def unknown_field(option: str, name: str, known: Iterable[str]) -> InvalidRequest:
    listed = ", ".join(known)[:2000]
    return InvalidRequest(option, f"there is no field {name[:200]!r}; the fields are {listed}")


class Filters:
    """Keeps the masks of recent filters, as an application tends to repeat a few.

    Those of the stored shards outlast the waiting changes, which come far more often than merges.
    """

    def __init__(self, collection: Collection, earlier: "Filters | None" = None) -> None:
        """`earlier` is of the same generation."""
        stored = Snapshot(collection.generation) if isinstance(collection, Snapshot) else collection
        self._collection = collection
        self._stored: _Masks = earlier._stored if earlier else _Masks(stored)

    def select(self, filter: Filter) -> Selection:
        shards = self._collection.shards
        masks, warnings = self._masks(filter) if filter else ([EVERY_DOCUMENT] * len(shards), [])
        return Selection(list(map(_among_the_live, shards, masks)), warnings)

    def has_masks(self, filter: Filter) -> bool:
        text = json.dumps(filter)
        return text in self._stored.cached and text not in self._stored.read_anew

    def _masks(self, filter: Filter) -> Selection:
        text, recent = json.dumps(filter), self._collection.shards[len(self._stored.shards) :]
        if not recent:
            return self._stored.select(text)
        # Only the whole can tell if a new value is a field's first, or changes how it is read.
        with suppress(InvalidRequest, ReadDifferently):
            stored = self._stored.select(text)
            added = _Masks(Addition(recent[0], self._stored.collection)).select(text)
            warnings = list(dict.fromkeys(stored.warnings + added.warnings))
            return Selection(stored.shards + added.shards, warnings)
        selection = _Masks(self._collection).select(text)
        if text in self._stored.cached:
            self._stored.read_anew.add(text)
        return selection


class _Masks:
    """What a filter allows in some shards, live or not."""

    def __init__(self, collection: Collection) -> None:
        self.collection, self.shards = collection, collection.shards
        self.cached = dict[str, Selection]()
        self.read_anew = set[str]()
        """Those of the cached filters that waiting changes have kept from being used."""
        self._most_cached = min(_CACHED_BYTES // (collection.size + 1) + 1, 256)

    @property
    def catalog(self) -> Catalog:
        return self.collection.catalog

    def select(self, text: str) -> Selection:
        if not (selection := self.cached.get(text)):
            warnings: list[str] = []
            masks = self._all_of(json.loads(text), warnings)
            selection = Selection(list(map(_allowed, masks)), list(dict.fromkeys(warnings)))
            if len(self.cached) >= self._most_cached:
                self.cached, self.read_anew = {}, set()
            if len(text) < 10_000:
                self.cached[text] = selection
        return selection

    def _all_of(self, filter: dict[str, Any], warnings: list[str]) -> list[Bytes]:
        masks = self._filled_with(1)
        for name, condition in filter.items():
            for part in self._parts(name, condition, warnings):
                for mask, allowed in zip(masks, part, strict=True):
                    mask &= allowed
        return masks

    def _parts(self, name: str, condition: Any, warnings: list[str]) -> Iterator[list[Bytes]]:
        """The masks that a document must all pass for one entry of a filter."""
        if name in ("title", "text"):
            raise InvalidRequest("filter", f"{name} is searched, and cannot be filtered by")
        if is_alternatives(name, condition):
            yield self._any_of(self._all_of(branch, warnings) for branch in condition)
            return
        inner = [known for known in self.catalog.names if f"{known}.".startswith(f"{name}.")]
        asks_existence = isinstance(condition, dict) and condition.keys() == {"exists"}
        if name not in ("id", *self.catalog.names) and not (inner and asks_existence):
            raise unknown_field("filter", name, ["id", *self.catalog.names])
        if not isinstance(condition, dict):
            yield self._having(name, condition)
            return
        if "not" in condition:
            yield _inverted(self._having(name, condition["not"]))
        if "exists" in condition:
            present = (field for field in inner if field in self.catalog.spans)
            filled = (
                self._marked(field, self.catalog.column(field).is_filled) for field in present
            )
            masks = self._filled_with(1) if name == "id" else self._any_of(filled)
            yield masks if condition["exists"] else _inverted(masks)
        bounds = {word: bound for word, bound in condition.items() if word not in ("not", "exists")}
        if bounds or not condition:
            if name == "id":
                raise InvalidRequest("filter.id", "takes an id or a list of them, and no range")
            if name in self.catalog.spans:
                yield self._marked(name, within(self.catalog.column(name), name, bounds, warnings))
            else:
                yield self._filled_with(0)

    def _having(self, name: str, given: Any) -> list[Bytes]:
        """Text must be the same. A number or a date also matches its other spellings."""
        values = given if type(given) is list else [given]
        if name == "id":
            return [_by_id(shard, values) for shard in self.shards]
        if name not in self.catalog.spans:
            return self._filled_with(0)
        is_wanted, first = equal_in_value(self.catalog.column(name), values), 0
        words = [form(str(v)) for v in values if type(v) is bool for form in (str, str.upper)]
        keys = [field_key(name, value) for value in values + words]
        for shard, run in zip(self.shards, self.catalog.spans[name], strict=True):
            for key in keys:
                found = number_of_key(shard.fields, key)
                if found is not None and run.start <= found < run.stop:
                    is_wanted[first + found - run.start] = True
            first += run.stop - run.start
        return self._marked(name, is_wanted)

    def _marked(self, name: str, is_wanted: Mask) -> list[Bytes]:
        """The documents that have one of the wanted values of the field's column."""
        masks, first = self._filled_with(0), 0
        for shard, run, mask in zip(self.shards, self.catalog.spans[name], masks, strict=True):
            fields, slots = shard.fields, shard.slots
            wanted, first = (
                is_wanted[first:][: run.stop - run.start],
                first + run.stop - run.start,
            )
            _mark(fields.starts[run.start :], fields.documents, wanted, slots, mask)
        return masks

    def _any_of(self, parts: Iterable[list[Bytes]]) -> list[Bytes]:
        masks = self._filled_with(0)
        for part in parts:
            for mask, allowed in zip(masks, part, strict=True):
                mask |= allowed
        return masks

    def _filled_with(self, value: int) -> list[Bytes]:
        return [np.full(shard.size, value, np.uint8) for shard in self.shards]


def _inverted(masks: list[Bytes]) -> list[Bytes]:
    return [(mask == 0).view(np.uint8) for mask in masks]


def _by_id(shard: Run, ids: list[Any]) -> Bytes:
    documents, mask = (
        shard.ids.find(pack_names(list(map(str, ids)))),
        np.zeros(shard.size, np.uint8),
    )
    mask[shard.slots[documents[documents != ABSENT]]] = 1
    return mask


@kernel
def _mark(starts: I64, documents: U32, is_wanted: Mask, slot_of_document: U32, mask: Bytes) -> None:
    for key in range(len(is_wanted)):
        if is_wanted[key]:
            start, end = span(starts, key, len(documents))
            for position in range(start, end):
                slot = slot_of_document[min(documents[position], len(mask) - 1)]
                mask[min(slot, len(mask) - 1)] = 1

"""Which fields an index has, and what kind of values they hold."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.strings import Strings, concatenate, starts_of, unique
from cosieve_engine.storage.fields import LONGEST_VALUE, NULLS, Fields, value_in
from cosieve_engine.storage.readings import Column, ReadDifferently
from cosieve_engine.storage.shard import Run

_MOST_LISTED = 200


@dataclass(slots=True)
class FieldInfo:
    """`values` counts the documents of each value, where a field has few."""

    name: str
    type: Literal["text", "number", "date"]
    values: dict[str, int] | None


def number_of_key(fields: Fields, key: bytes) -> int | None:
    number = first_key(fields, key)
    return number if number < fields.keys.size and fields.keys.raw(number) == key else None


def first_key(fields: Fields, key: bytes) -> int:
    """The number of the first key that is not below this one."""
    return bisect_left(range(fields.keys.size), key, key=fields.keys.raw)


class Catalog:
    """Reads nothing until it is asked."""

    def __init__(self, shards: Sequence[Run], others: "Catalog | None" = None) -> None:
        """With `others`, the shards are added to its, and their values are read as its are."""
        self._others = others
        self._shards = [shard.fields for shard in shards]
        self._are_live = [shard.is_live for shard in shards]
        self._columns: dict[str, Column] = {}

    @cached_property
    def spans(self) -> dict[str, list[slice]]:
        """For each field, in order of name: where its keys lie in each shard."""
        return {name: spans for name, spans in self._spans.items() if name != NULLS}

    @cached_property
    def _spans(self) -> dict[str, list[slice]]:
        spans: dict[str, list[slice]] = {}
        for number, fields in enumerate(self._shards):
            start = 0
            while start < fields.keys.size:
                name = fields.keys.raw(start).partition(b"\0")[0]
                stop = max(first_key(fields, name + b"\1"), start + 1)
                by_shard = spans.setdefault(
                    name.decode(errors="replace"), [slice(0, 0)] * len(self._shards)
                )
                by_shard[number], start = slice(start, stop), stop
        return dict(sorted(spans.items()))

    @cached_property
    def names(self) -> list[str]:
        """The names of all fields, also of those that are null wherever they appear."""
        nulls = (
            {name for some in self._values(NULLS, 1 << 20) for name in some}
            if NULLS in self._spans
            else ()
        )
        return sorted({*self.spans, *nulls, *(self._others.names if self._others else ())})

    def keys(self, name: str) -> Strings:
        """The field's keys in each shard, end to end."""
        by_shard = zip(self._shards, self.spans[name], strict=True)
        return concatenate(
            [fields.keys.between(span.start, span.stop) for fields, span in by_shard]
        )

    def column(self, name: str) -> Column:
        """The values of those keys."""
        if name not in self._columns:
            by_shard = list(zip(self._shards, self.spans[name], strict=True))
            column = Column(
                self.keys(name),
                name,
                np.concatenate([fields.numbers[span] for fields, span in by_shard]),
                np.concatenate([fields.times[span] for fields, span in by_shard]),
            )
            if self._others:
                if name not in self._others.spans:
                    raise ReadDifferently
                column.follow(self._others.column(name))
            self._columns[name] = column
        return self._columns[name]

    def filled(self, name: str) -> int:
        """How many values the documents have in this field, blanks aside."""
        by_shard = zip(self._shards, self.spans[name], self.is_empty(name), strict=True)
        return sum(
            int(f.starts[span.stop] - f.starts[span.start + blank]) for f, span, blank in by_shard
        )

    def is_empty(self, name: str) -> list[bool]:
        """For each shard, whether the first of the field's values is the empty text."""
        return [values == [""] for values in self._values(name, 1)]

    @cached_property
    def described(self) -> list[FieldInfo]:
        return [self._describe(name) for name in self.spans]

    def _describe(self, name: str) -> FieldInfo:
        spans = self.spans[name]
        counts: Counter[str] = Counter()
        for fields, is_live, span, values in zip(
            self._shards, self._are_live, spans, self._values(name, _MOST_LISTED + 1), strict=True
        ):
            starts = fields.starts[span.start : span.start + len(values) + 1]
            if is_live is not None:
                alive = is_live[fields.documents[starts[0] : starts[-1]]]
                starts = starts_of(alive.view(np.uint8))[starts - starts[0]]
            counts.update(dict(zip(values, np.diff(starts).tolist(), strict=True)))
        is_few = len(counts) <= _MOST_LISTED and max(map(len, counts)) <= LONGEST_VALUE
        listed = dict(sorted((+counts).items())) if is_few else None
        return FieldInfo(name, self.column(name).kind(self._firsts(name)), listed)

    def _values(self, name: str, most: int) -> list[list[str]]:
        keys = [
            fields.keys.between(span.start, min(span.stop, span.start + most)).texts()
            for fields, span in zip(self._shards, self._spans[name], strict=True)
        ]
        return [[value_in(key) for key in some] for some in keys]

    def _firsts(self, name: str) -> I64:
        """Where each distinct value that is not empty first stands among `keys`."""
        keys, is_one = self.keys(name), len(self._shards) == 1
        firsts = (
            np.arange(keys.size) if is_one else np.unique(unique(keys)[1], return_index=True)[1]
        )
        return firsts.compress(self.column(name).is_filled[firsts])

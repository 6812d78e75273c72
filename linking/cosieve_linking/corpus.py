"""What a job works on: vectors, and what it takes to name their documents in a result."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.scratch import ScratchFolder
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.filters import unknown_field
from cosieve_engine.storage.contents import documents_at, ids_of, located
from cosieve_indexer.summary import Summary
from cosieve_linking.columns.forms import same_form
from cosieve_linking.columns.rows import ComparedRows, StoredRows
from cosieve_linking.vectors import Vectors
from cosieve_linking.vectors.indexed import IndexVectors
from cosieve_sources.inputs import SHOWN_START, Input
from cosieve_sources.records.paths import value_at
from cosieve_sources.records.repeats import Repeated, spread


class Corpus(ABC):
    """Documents go by their numbers. Those of several inputs follow one another."""

    def __init__(
        self, vectors: Vectors, preset: str, summaries: list[Summary], inputs: Sequence[Input] = ()
    ) -> None:
        self.vectors, self.preset, self.summaries, self.inputs = vectors, preset, summaries, inputs
        self.size, self.catalog = vectors.size, vectors.collection.catalog

    @property
    @abstractmethod
    def rows(self) -> ComparedRows: ...

    @abstractmethod
    def ids(self, numbers: I64) -> list[Any]:
        """The ids, in the types in which the caller gave them."""

    @abstractmethod
    def text_ids(self, numbers: I64) -> list[str]: ...

    @abstractmethod
    def _titles(self, numbers: I64) -> Iterator[str]: ...

    @abstractmethod
    def documents(self, numbers: I64) -> Iterator[dict[str, Any]]: ...

    @abstractmethod
    def wordings(self, numbers: I64) -> Iterator[Hashable]:
        """Equal for exact copies: documents that differ only in case, spacing and Unicode form."""

    def close(self) -> None:
        """The documents can still be named afterwards."""
        self.vectors.close()

    @property
    def opened_paths(self) -> list[Path]:
        return [path for given in self.inputs for path in given.opened_paths]

    @property
    def sides(self) -> list[I64]:
        """The numbers of each input's documents."""
        sizes = [len(given.ids) for given in self.inputs]
        return np.split(np.arange(self.size), np.cumsum(sizes[:-1], dtype=np.int64))

    def keys(self, numbers: I64) -> list[str]:
        """They name rows by what they hold. The letter keeps a spreadsheet from seeing a number."""
        return [f"k{self.rows.key(n):012x}" for n in numbers.tolist()]

    def key_columns(self, names: Sequence[str], ends: Sequence[I64]) -> dict[str, list[str]]:
        """For those of the two ends of some pairs whose ids are mere numbers."""
        layouts = self.rows.layouts[0], self.rows.layouts[-1]
        return {
            f"key_of_{name}": self.keys(numbers)
            for name, numbers, layout in zip(names, ends, layouts, strict=True)
            if layout.is_numbered and self.size
        }

    def columns(self, side: int = 0) -> list[str]:
        """All but the id."""
        return [name for name in self.rows.columns[side] if name != self.rows.layouts[side].id]

    def whole_rows(self, numbers: I64) -> Iterator[dict[str, Any]]:
        for _, record in map(self.rows.whole, numbers.tolist()):
            is_plain = Repeated not in map(type, record.values())
            yield record if is_plain else {key: cell for key, _, cell in spread(record)}

    def titles(self, numbers: I64) -> list[str]:
        """A document without a title is shown by the start of its text."""
        return [" ".join(title.split()) for title in self._titles(numbers)]

    def field(self, name: str, option: str, may_be_searched: bool = False) -> str:
        """The stored name of a field that the user has named, in whatever case."""
        known = self.catalog.names
        if may_be_searched:
            outer = [stored.partition(".")[0] for stored in known]
            known = [*known, *outer, "id", "title", "text"]
        found = [name] if name in known else [n for n in known if n.casefold() == name.casefold()]
        role = next(filter(None, (given.role_of(name) for given in self.inputs)), None)
        if may_be_searched and not (found or role):
            found = [n for n in self.columns() if n.casefold() == name.casefold()]
        if found or (role and may_be_searched) or not self.size:
            return next(iter(found), role or name)
        if role:
            raise InvalidRequest(option, f"the column {name} is the {role}, and so no field")
        raise unknown_field(option, name, dict.fromkeys(known) or ["none"])

    def values(self, numbers: I64, fields: dict[str, str]) -> list[dict[str, Any]]:
        """`fields` has the stored name for each of the user's."""
        if not fields:
            return [{} for _ in numbers]
        distinct, places = np.unique(numbers, return_inverse=True)
        found = [
            {name: value_at(document, stored) for name, stored in fields.items()}
            for document in self.documents(distinct)
        ]
        return [found[place] for place in places]


class IndexCorpus(Corpus):
    def __init__(self, engine: Engine) -> None:
        snapshot = self._snapshot = engine.snapshot
        summary, self._labels = Summary(documents=snapshot.size), engine.labels
        super().__init__(IndexVectors(engine), snapshot.manifest.settings.preset, [summary])

    @cached_property
    def rows(self) -> ComparedRows:
        return StoredRows(lambda n: next(self.documents(np.array([n]))), self.size, self.preset)

    def ids(self, numbers: I64) -> list[Any]:
        ids, labels = self.text_ids(numbers), self._labels
        return [labels.get(id, id) for id in ids] if labels else ids

    def text_ids(self, numbers: I64) -> list[str]:
        return ids_of(self._snapshot, numbers)

    def wordings(self, numbers: I64) -> Iterator[Hashable]:
        return (same_form(f"{one['title']} {one['text']}") for one in self.documents(numbers))

    def _titles(self, numbers: I64) -> Iterator[str]:
        snapshot = self._snapshot
        for place, number in zip(*(a.tolist() for a in located(snapshot, numbers)), strict=True):
            shard = snapshot.shards[place]
            title = shard.titles.text(number)
            yield title or snapshot.document_at(shard, number)["text"][:SHOWN_START]

    def documents(self, numbers: I64) -> Iterator[dict[str, Any]]:
        return documents_at(self._snapshot, numbers)


class InputCorpus(Corpus):
    """`folder` is a temporary index."""

    def __init__(
        self,
        vectors: Vectors,
        preset: str,
        summaries: list[Summary],
        inputs: Sequence[Input],
        rows: ComparedRows | None = None,
        folder: ScratchFolder | None = None,
    ) -> None:
        super().__init__(vectors, preset, summaries, inputs)
        self._rows, self._folder = rows, folder

    @property
    def rows(self) -> ComparedRows:
        assert self._rows is not None
        return self._rows

    def close(self) -> None:
        super().close()
        if self._folder:
            self._folder.remove()

    def ids(self, numbers: I64) -> list[Any]:
        return self._at("ids", numbers)

    def text_ids(self, numbers: I64) -> list[str]:
        return self._at("text_ids", numbers)

    def places(self, numbers: I64) -> list[str]:
        return list(map(str, self._at("places", numbers)))

    def _at(self, name: str, numbers: I64) -> list[Any]:
        """There are one or two inputs, each with a sequence of this name."""
        first, last = (getattr(self.inputs[side], name) for side in (0, -1))
        size, (distinct, places) = len(first), np.unique(numbers, return_inverse=True)
        found = [first[n] if n < size else last[n - size] for n in distinct.tolist()]
        return list(map(found.__getitem__, places.tolist()))

    def wordings(self, numbers: I64) -> Iterator[Hashable]:
        """When a text was filed, and what became of it, is no part of it."""
        filing = self.rows.layouts[0].filing_columns
        return (self.rows.digest(number, filing) for number in numbers.tolist())

    def _titles(self, numbers: I64) -> Iterator[str]:
        return iter(self._at("titles", numbers))

    def documents(self, numbers: I64) -> Iterator[dict[str, Any]]:
        return (record | document for document, record in map(self.rows.whole, numbers.tolist()))

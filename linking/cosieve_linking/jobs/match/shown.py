"""The columns of one list that a result shows."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any

from cosieve_engine.compiled.jit import I64
from cosieve_linking.corpus import Corpus
from cosieve_sources.records.paths import has_path, value_at


def path_in(record: Mapping[str, Any], name: str) -> str | None:
    """The name as the record spells it."""
    if has_path(record, name):
        return name
    return next((own for own in record if own.casefold() == name.casefold()), None)


class Shown:
    """Of the wanted columns, those that this side has. `*` stands for all."""

    def __init__(self, corpus: Corpus, side: int, wanted: Sequence[str]) -> None:
        self._corpus, self._paths = corpus, dict[str, str]()
        columns = dict.fromkeys([*corpus.rows.columns[side], "title", "text"])
        for name in wanted:
            if name == "*":
                self._paths |= {column: column for column in corpus.columns(side)}
                continue
            rows = corpus.documents(corpus.sides[side])
            found = path_in(columns, name) or corpus.inputs[side].role_of(name)
            if path := found or next(filter(None, (path_in(row, name) for row in rows)), None):
                self._paths[name] = path
        self.names = list(self._paths)

    def values(self, rows: I64) -> Iterator[dict[str, Any]]:
        documents = self._corpus.documents(rows) if self._paths else repeat({}, len(rows))
        return ({n: value_at(one, path) for n, path in self._paths.items()} for one in documents)

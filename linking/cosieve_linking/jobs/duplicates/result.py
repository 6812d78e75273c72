"""What `duplicates` returns: pairs, their groups, or every row with its group."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.tables import Table
from cosieve_linking.corpus import Corpus
from cosieve_linking.joins.division import JoinName
from cosieve_linking.joins.grouping import Grouped
from cosieve_linking.joins.suggestions import Suggestions
from cosieve_linking.judge.judgment import Decided
from cosieve_linking.results import Judged, Rows, with_a_verdict


class _Duplicate(NamedTuple):
    a: Any
    b: Any
    score: float
    similarity: float
    a_title: str
    b_title: str
    copies: int
    a_fields: dict[str, Any]
    b_fields: dict[str, Any]


class Duplicate(Judged, _Duplicate):
    """`copies` is 0, or the size of the group of exact copies that this pair stands for."""


class Group(NamedTuple):
    """`score` is that of its best pair. The lists have an item for each member."""

    ids: list[Any]
    score: float
    titles: list[str]
    fields: list[dict[str, Any]]


class Groups(Rows[Group]):
    """Groups of duplicates, best first. As a table, it has a row for each member."""

    def _table(self) -> Table:
        fixed = ["group", "id", "score", "title"]
        names = [f"{n} (field)" if n in fixed else n for n in (self[0].fields[0] if self else ())]
        rows = (
            (number, id, group.score, title, *fields.values())
            for number, group in enumerate(self, 1)
            for id, title, fields in zip(group.ids, group.titles, group.fields, strict=True)
        )
        return Table(fixed + names, rows)


class Duplicates(Rows[Duplicate]):
    """Pairs, best first. `counts` says how many have each decision, and `join` what found them."""

    def __init__(
        self,
        corpus: Corpus,
        pairs: Suggestions,
        decided: Iterable[Decided],
        fields: dict[str, str],
        grouping: Callable[[], list[Grouped]],
        join: JoinName,
    ) -> None:
        self.join = join
        ends, self._fields, self._has_copies = pairs[:2], fields, bool(pairs.copies.any())
        self._groups: Groups | tuple[Corpus, Callable[[], list[Grouped]]] = corpus, grouping
        """Once pickled, it has the groups themselves, as the index may be gone."""
        self._keys = corpus.key_columns(("a", "b"), ends)
        rows = map(
            Duplicate,
            *map(corpus.ids, ends),
            pairs.scores.tolist(),
            pairs.similarities.round(9).tolist(),
            *map(corpus.titles, ends),
            pairs.copies.tolist(),
            *(corpus.values(numbers, fields) for numbers in ends),
        )
        super().__init__(list(map(Duplicate.judged, rows, decided)), corpus)
        counts = Counter(pair.decision for pair in self)
        self.counts = {decision: counts[decision] for decision in ("same", "check", "different")}
        is_partner = np.array([pair.decision != "different" for pair in self], np.bool_)
        paired = np.union1d(pairs.a[is_partner], pairs.b[is_partner])
        self.without_a_partner = corpus.size - len(paired) - int((pairs.copies - 2).clip(0).sum())

    def groups(self, limit: int | None = None) -> Groups:
        """The groups that these pairs form, with every exact copy."""
        if isinstance(self._groups, Groups):
            return Groups(self._groups[:limit], self)
        corpus, found = self._groups[0], self._groups[1]()[:limit]
        numbers = np.array([number for group in found for number in group.members], np.int64)
        ids, titles = corpus.ids(numbers), corpus.titles(numbers)
        fields, groups, start = corpus.values(numbers, self._fields), [], 0
        for members, score in found:
            span, start = slice(start, start + len(members)), start + len(members)
            groups.append(Group(ids[span], score, titles[span], fields[span]))
        return Groups(groups, self)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_groups": self.groups()}

    def _table_as(self, format: str | None) -> Table:
        return with_a_verdict(self._table(), format)

    def _table(self) -> Table:
        width, names = 6 + self._has_copies, [name for name in self._fields if name != "title"]
        rows = (
            (
                *pair[:width],
                *(side[name] for name in names for side in (pair.a_fields, pair.b_fields)),
                *pair.decided,
                *keys,
            )
            for pair, *keys in zip(self, *self._keys.values(), strict=True)
        )
        extra = [f"{side}_{name}" for name in names for side in "ab"]
        return Table([*Duplicate._fields[:width], *extra, *Decided._fields, *self._keys], rows)


class GroupedRow(NamedTuple):
    """`representative` is the id of the row that stands for the group. `fields` has all columns."""

    id: Any
    group: int
    representative: Any
    fields: dict[str, Any]


class GroupedRows(Rows[GroupedRow]):
    """Every row, in the order of the source. Groups are numbered from 1, by their first rows."""

    def __init__(self, corpus: Corpus, groups: I64, representatives: I64) -> None:
        numbers = np.arange(corpus.size)
        ids, of_groups = corpus.ids(numbers), corpus.ids(representatives)
        rows = map(GroupedRow, ids, groups.tolist(), of_groups, corpus.whole_rows(numbers))
        super().__init__(list(rows), corpus)

    def _table(self) -> Table:
        fixed = GroupedRow._fields[:3]
        names = list(dict.fromkeys(name for row in self for name in row.fields))
        if "id" in names and all(str(row.fields.get("id")) == str(row.id) for row in self):
            names.remove("id")
        columns = [*fixed, *(f"{name} (field)" if name in fixed else name for name in names)]
        return Table(columns, ((*row[:3], *map(row.fields.get, names)) for row in self))

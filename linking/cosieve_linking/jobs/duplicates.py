"""`duplicates`: from a source to its likeliest duplicates, with all that a reviewer needs."""

import re
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import Mask
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.memory import rare_collections
from cosieve_engine.progress import Progress
from cosieve_engine.tables import Table
from cosieve_indexer.summary import Summary
from cosieve_linking.corpus import Corpus
from cosieve_linking.joins.conditions import Conditions, selected
from cosieve_linking.joins.grouping import grouped
from cosieve_linking.joins.nearest import ROUNDING
from cosieve_linking.joins.suggestions import LIKELY, Suggestions, suggest
from cosieve_linking.loading import counted_corpus, index_corpus, indexed_corpus, laid_out
from cosieve_linking.options import DuplicatesOptions
from cosieve_linking.results import Rows, split_names
from cosieve_linking.settled import known_pairs, unsettled
from cosieve_linking.spill import Spill
from cosieve_sources.inputs import Input

_CREATED = re.compile(r"(?i)creat|opened|submit|publish|report|erstellt|^date$")


class Duplicate(NamedTuple):
    """`copies` is 0, or the size of the group of exact copies that this pair stands for."""

    a: Any
    b: Any
    score: float
    similarity: float
    a_title: str
    b_title: str
    copies: int
    a_fields: dict[str, Any]
    b_fields: dict[str, Any]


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
    """Pairs, best first."""

    def __init__(
        self, corpus: Corpus, pairs: Suggestions, copies: list[list[int]], fields: dict[str, str]
    ) -> None:
        self._pairs, self._copies, self._fields = pairs, copies, fields
        self._corpus: Corpus | Groups = corpus
        """Once pickled, it has its groups instead, as the index may be gone."""
        ends = pairs.a, pairs.b
        rows = map(
            Duplicate,
            *map(corpus.ids, ends),
            pairs.scores.tolist(),
            pairs.similarities.round(9).tolist(),
            *map(corpus.titles, ends),
            pairs.copies.tolist(),
            *(corpus.values(numbers, fields) for numbers in ends),
        )
        super().__init__(list(rows), corpus)

    def groups(self, limit: int | None = None) -> Groups:
        """The groups that these pairs form, with every exact copy."""
        if isinstance(self._corpus, Groups):
            return Groups(self._corpus[:limit], self)
        corpus, found = self._corpus, grouped(self._pairs, self._copies)[:limit]
        numbers = np.array([number for group in found for number in group.members], np.int64)
        ids, titles = corpus.ids(numbers), corpus.titles(numbers)
        fields, groups, start = corpus.values(numbers, self._fields), [], 0
        for members, score in found:
            span, start = slice(start, start + len(members)), start + len(members)
            groups.append(Group(ids[span], score, titles[span], fields[span]))
        return Groups(groups, self)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_corpus": self.groups()}

    def _table_as(self, format: str | None) -> Table:
        """A sheet gets a blank column `verdict` for the reviewer."""
        columns, rows = self._table()
        if format in ("csv", "tsv", "xlsx"):
            return Table([*columns, "verdict"], ((*row, None) for row in rows))
        return Table(columns, rows)

    def _table(self) -> Table:
        width = 7 if self._pairs.copies.any() else 6
        names = [name for name in self._fields if name != "title"]
        rows = (
            (*pair[:width], *(side[n] for n in names for side in (pair.a_fields, pair.b_fields)))
            for pair in self
        )
        extra = [f"{side}_{name}" for name in names for side in "ab"]
        return Table([*Duplicate._fields[:width], *extra], rows)


@rare_collections()
def find_duplicates(
    source: Any, options: DuplicatesOptions, known: Any, progress: Progress
) -> Duplicates:
    settled = [] if known is None else known_pairs(known)
    corpus = index_corpus(source, options) or _read(source, options, progress)
    vectors, warnings = corpus.vectors, corpus.summaries[0].warnings
    try:
        conditions = Conditions(
            tuple(corpus.field(name, "same") for name in options.same),
            tuple(corpus.field(name, "different") for name in options.different),
        )
        stored = list(corpus.catalog.spans)
        shown = stored if "*" in options.fields else split_names(options.fields, stored)
        fields = {name: corpus.field(name, "fields", may_be_searched=True) for name in shown}
        is_allowed = is_new = np.ones(corpus.size, np.bool_)
        if options.filter and corpus.size:
            is_allowed, notes = selected(vectors.collection, options.filter)
            warnings += notes
        if options.since and corpus.size:
            is_new = _are_new(corpus, options.since, options.date_field)
        documents = np.flatnonzero(is_allowed)
        pairs, copies = suggest(
            vectors, corpus.wordings, documents, is_new, conditions, options.threads, progress
        )
    finally:
        corpus.close()
    if options.threshold:
        pairs = pairs.take(pairs.similarities >= options.threshold - ROUNDING)
    elif not options.limit:
        pairs = pairs.take(pairs.scores >= LIKELY)
    if settled:
        numbers = corpus.numbers_by_id()
        if not any(pair.a in numbers and pair.b in numbers for pair in settled):
            warnings.append("none of the known pairs has two ids of these documents")
        pairs = unsettled(pairs, copies, settled, numbers)
    return Duplicates(corpus, pairs.take(slice(options.limit)), copies, fields)


def _read(source: Any, options: DuplicatesOptions, progress: Progress) -> Corpus:
    settled = [*options.same, *options.different]
    named = [*settled, *(options.filter or ())]
    given = Input(source, options.reading(named, compares_columns=True), Summary(), progress)
    spill = Spill[dict[str, Any]]() if options.fields else None
    rows, streams = laid_out([given], [options.compare], settled, "duplicates", spill)
    building = options.building(rows.preset)
    if options.embeddings or options.model:
        return indexed_corpus(given, streams[0], building, progress, rows, spill)
    fields_of = attrgetter("fields") if named or options.since or options.fields else None
    return counted_corpus([given], streams, building, [fields_of], rows, spill)


def _are_new(corpus: Corpus, since: str, field: str | None) -> Mask:
    if not field:
        dates = [field.name for field in corpus.catalog.described if field.type == "date"]
        named = list(filter(_CREATED.search, corpus.catalog.spans))
        likely = [name for name in named if name in dates] or dates or named
        if not likely or (len(likely) > 1 and not _CREATED.search(likely[0])):
            found = f"the dates are {', '.join(dates)}" if dates else "no field holds dates"
            raise InvalidRequest("since", f"{found}; name the field with --date-field")
        field = likely[0]
    name = corpus.field(field, "date_field")
    try:
        is_new, warnings = selected(corpus.vectors.collection, {name: {"gte": since}})
    except InvalidRequest as error:
        raise InvalidRequest("since", f"{name}: {error.reason}") from None
    corpus.summaries[0].columns.append(f"date = {name}; new documents: {is_new.sum():,}")
    corpus.summaries[0].warnings += warnings
    return is_new

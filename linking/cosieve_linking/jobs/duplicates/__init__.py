"""`duplicates`: from a source to its likeliest duplicates, with all that a reviewer needs."""

import re
from collections.abc import Iterator
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, cast

import numpy as np

from cosieve_engine.compiled.jit import Mask
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.memory import rare_collections
from cosieve_engine.progress import Progress
from cosieve_indexer.summary import Summary
from cosieve_linking.columns.rows import Needs
from cosieve_linking.corpus import Corpus
from cosieve_linking.jobs.duplicates.listing import (
    by_confidence,
    judged_groups,
    judged_pairs,
    unsettled,
)
from cosieve_linking.jobs.duplicates.result import Duplicates, GroupedRows
from cosieve_linking.joins.conditions import Conditions, may_pair_all, rules_of, selected
from cosieve_linking.joins.grouping import grouped
from cosieve_linking.joins.keys import first_equals
from cosieve_linking.joins.suggestions import LIKELY, Suggester, Suggestions, has_a_second_stage
from cosieve_linking.judge.evidence import Evidence
from cosieve_linking.judge.graph import Graph
from cosieve_linking.judge.judgment import Judge, Judgment
from cosieve_linking.judge.prose import ProseEvidence
from cosieve_linking.judge.records import RecordEvidence, Scope
from cosieve_linking.known import Settled, known_pairs, settle
from cosieve_linking.loading import counted_corpus, index_corpus, indexed_corpus, laid_out
from cosieve_linking.options import DuplicatesOptions
from cosieve_linking.results import split_names
from cosieve_sources.documents import Document
from cosieve_sources.inputs import Input

_CREATED = re.compile(r"(?i)creat|opened|submit|publish|report|erstellt|^date$")


@rare_collections()
def find_duplicates(
    source: Any, options: DuplicatesOptions, known: Any, progress: Progress
) -> Duplicates | GroupedRows:
    pairs = known_pairs(known)
    corpus = read_table(source, options, bool(pairs), progress)
    try:
        job, settled = DuplicatesJob(corpus, options, progress), settle(pairs, corpus, "duplicates")
        judgment = job.judge.judgment(settled.verdicts)
        if options.all_rows:
            return job.all_rows(judgment)
        return job.questions(judgment, settled) if options.ask else job.pairs(judgment, settled)
    finally:
        corpus.close()


class DuplicatesJob:
    def __init__(self, corpus: Corpus, options: DuplicatesOptions, progress: Progress) -> None:
        self._corpus, self._options, self._progress = corpus, options, progress
        self._conditions = Conditions(
            tuple(corpus.field(name, "same") for name in options.same),
            tuple(corpus.field(name, "different") for name in options.different),
        )
        self._are_records = options.are_records(corpus.rows.are_records)
        self._fields = self._shown_fields()
        is_allowed = self._is_new = np.ones(corpus.size, np.bool_)
        if options.filter and corpus.size:
            is_allowed, notes = selected(corpus.vectors.collection, options.filter)
            corpus.summaries[0].warnings += notes
        if options.since and corpus.size:
            self._is_new = _are_new(corpus, options.since, options.date_field)
        self._documents = np.flatnonzero(is_allowed)
        self._is_by_confidence = self._are_records and options.order != "score"
        self._is_by_confidence &= not has_a_second_stage(corpus.vectors)
        self.judge = Judge(self._evidence())

    def pairs(self, judgment: Judgment, settled: Settled) -> Duplicates:
        options, limit = self._options, self._options.limit
        is_judged = self._is_by_confidence and not options.threshold
        if is_judged:
            may_copies_pair = not self._conditions.different
            pairs, copies = judged_pairs(judgment, self._is_new, may_copies_pair, bool(limit))
            rules = rules_of(self._corpus.vectors.collection, self._conditions)
            pairs = pairs.take(may_pair_all(rules, pairs.a, pairs.b))
        else:
            pairs, copies = self._suggested
            pairs = pairs if options.threshold or limit else pairs.take(pairs.scores >= LIKELY)
        pairs = unsettled(pairs, copies, settled)
        if self._is_by_confidence:
            pairs, decided = by_confidence(pairs, judgment, limit)
        else:
            pairs = pairs.take(slice(limit))
            decided = list(judgment.decided(pairs.a, pairs.b))
        grouping = partial(grouped, pairs, copies)
        if is_judged:
            pairs = self._suggester.measured(pairs.a, pairs.b, pairs.copies)
            grouping = partial(judged_groups, pairs, judgment.groups)
        return Duplicates(
            self._corpus, pairs, decided, self._fields, grouping, self._suggester.join
        )

    def questions(self, judgment: Judgment, settled: Settled) -> Duplicates:
        evidence, count = judgment.evidence, self._options.ask or 0
        is_new = np.zeros(evidence.graph.size, np.bool_)
        is_new[evidence.node_of[self._documents[self._is_new[self._documents]]]] = True
        may_be_asked = is_new[evidence.graph.a] | is_new[evidence.graph.b]
        if settled.listed:
            listed = evidence.graph.find(*evidence.node_of[np.array(settled.listed).T])
            may_be_asked[listed[listed >= 0]] = False
        a, b = judgment.questions(count, may_be_asked)
        pairs = self._suggester.measured(a, b, np.zeros_like(a))
        decided, grouping = judgment.decided(a, b), partial(grouped, pairs, [])
        return Duplicates(
            self._corpus, pairs, decided, self._fields, grouping, self._suggester.join
        )

    def all_rows(self, judgment: Judgment) -> GroupedRows:
        """A group's representative is its fullest row, and of several such the first."""
        corpus, groups = self._corpus, judgment.groups.copy()
        # Copies agree in the fields that must differ, so alone they are no group.
        if self._conditions.different:
            node_of = judgment.evidence.node_of
            is_mixed = np.isin(groups, groups[node_of != node_of[first_equals(groups)]])
            groups = np.where(is_mixed, groups, -1 - np.arange(corpus.size))
        firsts, groups, sizes = np.unique(
            first_equals(groups), return_inverse=True, return_counts=True
        )
        rows = np.flatnonzero(sizes[groups] > 1)
        filled = np.array([len(corpus.rows[row]) for row in rows.tolist()], np.int64)
        rows = rows[np.lexsort((-rows, filled))]
        firsts[groups[rows]] = rows  # The last that is assigned stays.
        return GroupedRows(corpus, groups + 1, firsts[groups])

    def _evidence(self) -> Evidence:
        corpus = self._corpus
        if self._are_records:
            scope = Scope(self._documents, self._conditions, is_certain=self._options.certain)
            return RecordEvidence(corpus, scope, self._options.threads, self._progress)
        pairs, copies = self._suggested
        figures = {"similarity": pairs.similarities, "score": pairs.scores}
        return ProseEvidence(corpus, Graph(pairs.a, pairs.b, corpus.size), figures, copies)

    @cached_property
    def _suggester(self) -> Suggester:
        rest = self._conditions, self._options.recall, self._options.threads, self._progress
        return Suggester(self._corpus.vectors, self._documents, *rest)

    @cached_property
    def _suggested(self) -> tuple[Suggestions, list[list[int]]]:
        return self._suggester.suggest(self._is_new, self._corpus.wordings, self._options.threshold)

    def _shown_fields(self) -> dict[str, str]:
        """Nobody can judge two records by their titles, so questions come with every column."""
        corpus, names = self._corpus, self._options.fields
        stored = list(corpus.catalog.spans)
        if self._are_records and ("*" in names or (self._options.ask and not names)):
            return {name: name for name in [*corpus.columns(), *stored]}
        shown = stored if "*" in names else split_names(names, stored)
        return {name: corpus.field(name, "fields", may_be_searched=True) for name in shown}


def read_table(
    source: Any, options: DuplicatesOptions, has_known: bool, progress: Progress
) -> Corpus:
    if index := index_corpus(source, options):
        return index
    settled = [*options.same, *options.different]
    named = [*settled, *(options.filter or ())]
    given = Input(source, options.reading(named, compares_columns=True), Summary(), progress)
    has_fields, is_indexed = (
        named or options.since or options.fields,
        options.embeddings or options.model,
    )
    are_whole = bool(options.fields or options.ask or options.all_rows)
    takes_runs = not (are_whole or has_fields or is_indexed)
    needs = Needs(not options.all_rows or has_known, are_whole, runs=takes_runs)
    rows, streams = laid_out([given], [options.compare], settled, "duplicates", needs)
    building = options.building(rows.preset)
    if is_indexed:
        return indexed_corpus(given, cast(Iterator[Document], streams[0]), building, progress, rows)
    fields_of = attrgetter("fields") if has_fields else None
    return counted_corpus([given], streams, building, [fields_of], rows)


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

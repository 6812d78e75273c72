"""`match`: for each row of one list, the best rows of another."""

from functools import cached_property
from typing import Any

import numpy as np

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.memory import rare_collections
from cosieve_engine.progress import Progress
from cosieve_indexer.summary import Summary
from cosieve_linking.columns.rows import Needs
from cosieve_linking.comparing.pairing import describe
from cosieve_linking.corpus import Corpus
from cosieve_linking.jobs.match.choosing import Choosing, ranks_in
from cosieve_linking.jobs.match.result import SIDES, Matches
from cosieve_linking.jobs.match.shown import Shown, path_in
from cosieve_linking.joins.conditions import Conditions
from cosieve_linking.joins.matching import Offers, two_sides
from cosieve_linking.joins.nearest import Search
from cosieve_linking.joins.nearest_search import EXACT
from cosieve_linking.judge.graph import Graph
from cosieve_linking.judge.judgment import Judge
from cosieve_linking.judge.prose import ProseEvidence
from cosieve_linking.judge.records import RecordEvidence, Scope
from cosieve_linking.judge.verdicts import Verdicts
from cosieve_linking.known import known_pairs, settle
from cosieve_linking.loading import counted_corpus, laid_out
from cosieve_linking.options import MatchOptions
from cosieve_linking.results import split_names
from cosieve_sources.documents import Document
from cosieve_sources.inputs import Input, role_in
from cosieve_sources.records.paths import value_at


@rare_collections()
def find_matches(
    left: Any, right: Any, options: MatchOptions, known: Any, progress: Progress
) -> Matches:
    pairs, corpus = known_pairs(known), read_lists(left, right, options, progress)
    try:
        job = MatchJob(corpus, options, progress)
        verdicts = settle(pairs, corpus, "match").verdicts
        return job.questions(verdicts) if options.ask else job.matches(verdicts)
    finally:
        corpus.close()


class MatchJob:
    def __init__(self, corpus: Corpus, options: MatchOptions, progress: Progress) -> None:
        self._corpus, self._options, self._progress = corpus, options, progress
        are_records = options.are_records(corpus.rows.are_records)
        wanted = split_names(options.fields) or ["*"] * bool(options.ask and are_records)
        self._shown = [Shown(corpus, side, wanted) for side in (0, 1)]
        _check_shown(corpus, wanted, self._shown)
        conditions = Conditions(tuple(map(str, range(len(options.same)))))
        weights = two_sides(corpus.vectors, *corpus.sides) if corpus.preset == "names" else None
        self._search = Search(options.k, options.min_score, EXACT, conditions, weights)
        self._judge = None
        if are_records:
            paired = [names.split("=", 1) for names in options.compare]
            scope = Scope(np.arange(corpus.size), conditions, len(corpus.sides[0]), paired)
            evidence = RecordEvidence(corpus, scope, options.threads, progress)
            self._judge, fields = Judge(evidence), evidence.records.fields
            if len(fields) > 1 or fields[0].pairing.left != fields[0].pairing.right:
                corpus.summaries[1].columns += describe([field.pairing for field in fields])

    @cached_property
    def judge(self) -> Judge:
        """For prose, it knows only each left row's best partner."""
        none = Verdicts(self._corpus.size)
        return self._judge or self._on_prose(self._choosing(none).best(None), none)

    def matches(self, verdicts: Verdicts) -> Matches:
        choosing = self._choosing(verdicts)
        choose = choosing.one_to_one if self._options.one_to_one else choosing.best
        judgment = self._judge.judgment(verdicts) if self._judge else None
        offers = choose(judgment if self._options.order == "confidence" else None)
        judgment = judgment or self._on_prose(offers, verdicts).judgment(verdicts)
        decided = judgment.decided(offers.left, offers.right)
        return Matches(self._corpus, offers, ranks_in(offers.left) + 1, decided, self._shown)

    def questions(self, verdicts: Verdicts) -> Matches:
        choosing = self._choosing(verdicts)
        judgment = (self._judge or self._on_prose(choosing.best(None), verdicts)).judgment(verdicts)
        offers = choosing.scored(*judgment.questions(self._options.ask or 0))
        decided, ranks = judgment.decided(offers.left, offers.right), np.ones_like(offers.left)
        return Matches(self._corpus, offers, ranks, decided, self._shown, are_questions=True)

    def _choosing(self, verdicts: Verdicts) -> Choosing:
        rest = self._search, verdicts, self._options.threads, self._progress
        return Choosing(self._corpus.vectors, self._corpus.sides, *rest)

    def _on_prose(self, offers: Offers, verdicts: Verdicts) -> Judge:
        offers = offers.plus(self._choosing(verdicts).scored(*verdicts.pairs[:2]))
        pairs = Graph(offers.left, offers.right, self._corpus.size, len(self._corpus.sides[0]))
        return Judge(ProseEvidence(self._corpus, pairs, {"similarity": offers.scores}))


class _MustBeEqual:
    """The fields of one side that `same` names, taken as its documents pass by."""

    def __init__(self, names: list[str]) -> None:
        self.names, self.found = names, set[str]()

    def take(self, document: Document) -> dict[str, Any]:
        """They are named by their numbers, which both sides share."""
        return {str(n): self._value(document, name) for n, name in enumerate(self.names)}

    def _value(self, document: Document, name: str) -> Any:
        path = path_in(document.fields, name)
        role = role_in(document.origin, name) or (name if name in ("title", "text") else None)
        if path or role:
            self.found.add(name)
        return (
            value_at(document.fields, path) if path else getattr(document, role) if role else None
        )


def read_lists(left: Any, right: Any, options: MatchOptions, progress: Progress) -> Corpus:
    same = [name.split("=", 1) for name in options.same]
    equal, sides = [_MustBeEqual([names[end] for names in same]) for end in (0, -1)], []
    for source, name, taken in zip((left, right), SIDES, equal, strict=True):
        roles = ("id_field", "title_field", "text_field")
        chosen = {role: getattr(options, f"{name}_{role}") for role in roles}
        reading = options.reading(taken.names, compares_columns=True, is_matched=True, **chosen)
        sides.append(Input(source, reading, Summary(), progress))
    compares = [[names.split("=", 1)[end] for names in options.compare] for end in (0, -1)]
    settled, needs = [name for some in same for name in some], Needs(keys=True, whole_rows=True)
    rows, streams = laid_out(sides, compares, settled, "match", needs)
    fields = [taken.take if same else None for taken in equal]
    corpus = counted_corpus(sides, streams, options.building(rows.preset), fields, rows)
    for side, taken in enumerate(equal):
        for name in (name for name in taken.names if sides[side].ids and name not in taken.found):
            corpus.close()
            problem = f"the {SIDES[side]} side has no field {name!r}; give two names as LEFT=RIGHT"
            raise InvalidRequest("same", f"{problem} (it has {', '.join(corpus.columns(side))})")
    return corpus


def _check_shown(corpus: Corpus, wanted: list[str], shown: list[Shown]) -> None:
    for name in wanted if all(map(len, corpus.sides)) else ():
        if name != "*" and not any(name in side.names for side in shown):
            every = ", ".join(dict.fromkeys(corpus.columns(0) + corpus.columns(1)))
            raise InvalidRequest("fields", f"neither side has a field {name!r}; they have {every}")

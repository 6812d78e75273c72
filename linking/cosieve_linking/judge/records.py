"""The evidence on records, such as products, people and references."""

from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, I64, Bytes, Mask
from cosieve_engine.progress import Progress, no_progress
from cosieve_linking.columns.roles import Role
from cosieve_linking.comparing import alignment
from cosieve_linking.comparing.candidates import candidates_of
from cosieve_linking.comparing.features import (
    CLOSE,
    EQUAL,
    UNKNOWN,
    Compared,
    Features,
    in_pieces,
    levels_of,
)
from cosieve_linking.comparing.fields import fields_of_one_table, fields_of_two_lists
from cosieve_linking.comparing.records import BLANK, Records
from cosieve_linking.comparing.vectors import RecordVectors
from cosieve_linking.conflicts.records import RecordConflicts
from cosieve_linking.conflicts.strict import Finding
from cosieve_linking.corpus import Corpus
from cosieve_linking.joins.conditions import Conditions, rules_of, values_of
from cosieve_linking.joins.cosines import cosines_of
from cosieve_linking.judge import model
from cosieve_linking.judge.ambiguity import ambiguous_pairs
from cosieve_linking.judge.columns import Columns
from cosieve_linking.judge.context import context_of
from cosieve_linking.judge.evidence import PLAINLY_SAME, Evidence
from cosieve_linking.judge.graph import ABSENT, Graph
from cosieve_linking.judge.learning import centred

_PAIRS_TO_TELL_BY = 20
_CACHED_ROWS = 1 << 16
# The most log odds. A model number that is nearly the same is another model's, and seldom a slip.
_FOR_ANOTHER_MODEL = -1.0
_USUAL_MEASURES, _SCALES_OF_MEASURES = np.array([[0.5, 0.5, 0.6, 0], [1.5, 1.5, 1.5, 1]], "f4")


class Scope(NamedTuple):
    """Which rows are compared with which."""

    rows: I64
    conditions: Conditions = Conditions()
    first_right: int | None = None
    """If there are two lists."""
    paired: Sequence[Sequence[str]] | None = None
    """If the lists have their own columns: the pairs of names that the user gave."""
    is_certain: bool = False
    """The search for each record's nearest then has no budget."""


class ComparedRecords:
    """The records of a corpus, and the pairs of them that are worth a look."""

    def __init__(
        self, corpus: Corpus, scope: Scope, threads: int | None, progress: Progress
    ) -> None:
        rows, collection, first_right = corpus.rows, corpus.vectors.collection, scope.first_right
        rules = rules_of(collection, scope.conditions)

        def wording_of(row: int) -> Hashable:
            return (rows.digest(row), tuple(values_of(rules, row))) if rows[row] else None

        if scope.paired is None or first_right is None:
            fields = fields_of_one_table(rows)
        else:
            fields = fields_of_two_lists(rows, first_right, scope.paired)
        progress("Comparing", 0, None)
        self.records = records = Records(
            fields, rows.__getitem__, scope.rows, first_right, wording_of
        )
        self.vectors = RecordVectors(records, collection)
        a, b, self.cosines = candidates_of(
            records, self.vectors, scope.conditions, scope.is_certain, threads, progress
        )
        self.graph = Graph(a, b, records.size, records.lefts if records.has_two_sides else None)
        self.columns = Columns.of(records, threads)


class RecordEvidence(Evidence):
    may_rule_out = True

    def __init__(
        self, corpus: Corpus, scope: Scope, threads: int | None, progress: Progress
    ) -> None:
        compared = ComparedRecords(corpus, scope, threads, progress)
        self.records, self._vectors, self._threads = compared.records, compared.vectors, threads
        self._cells = lru_cache(_CACHED_ROWS)(corpus.rows.__getitem__)
        self.node_of, self.first_rows = np.full(corpus.size, ABSENT), self.records.first_rows
        self.node_of[scope.rows] = self.records.record_of
        graph, general = compared.graph, model.general_model()
        alone, levels, are_near, siblings = self._alone(*graph[:2], compared.cosines, progress)
        has_a_chance, self._context = context_of(graph, alone, levels, compared.columns)
        is_kept = has_a_chance | are_near | (graph.lefts is not None)
        curves = general.one_table if graph.lefts is None else general.two_lists
        log_odds = alone - 30  # Those without a chance keep their order.
        log_odds[has_a_chance] = curves.log_odds(self._context)
        log_odds[siblings] = np.minimum(log_odds, _FOR_ANOTHER_MODEL + log_odds / 50)[siblings]
        self.graph, self.log_odds = graph.take(is_kept), log_odds[is_kept]
        self._cosines = compared.cosines[is_kept]
        self._place_in_context = has_a_chance.cumsum()[is_kept]
        loose = self._loose_fields(levels[is_kept]) if scope.paired is not None else None
        self.conflicts = RecordConflicts(corpus.rows, self.records, loose)
        self._raise_the_plainly_same(np.flatnonzero(are_near[is_kept]))
        self.are_ambiguous = ambiguous_pairs(self.records, self.graph, self.log_odds, threads)

    def features(self, pairs: I64) -> F32:
        def measured(_: slice, found: Compared) -> tuple[F32, F32]:
            return np.column_stack(list(found.features.values())), _by_field(found)

        ends, log_odds = self.graph.take(pairs)[:2], self.log_odds[pairs]
        pieces = zip(*in_pieces(self.records, *ends, measured, self._threads), strict=True)
        general, by_field = map(np.vstack, pieces)
        places = (self._place_in_context[pairs] - 1).clip(0)
        context = [values[places] for values in self._context.values() if len(values)]
        general = np.column_stack([general, self._cosines[pairs], *context])
        return np.hstack(
            [centred(general, log_odds, 0.25), centred(by_field, log_odds, 0.75, False)]
        )

    def log_odds_of(self, a: I64, b: I64) -> F32:
        """Each of the two has many nearer rows, so the odds are against them."""
        a, b = self.node_of[a], self.node_of[b]
        cosines = cosines_of(self._vectors, self.first_rows[a], self.first_rows[b])
        return np.minimum(self._alone(a, b, cosines.astype(np.float32))[0] - 3, -0.1)

    def findings(self, a: I64, b: I64, are_likely: Mask) -> Iterator[Finding]:
        levels = levels_of(self.records, self.node_of[a], self.node_of[b], self._threads)
        ones, others = (map(self._cells, rows.tolist()) for rows in (a, b))
        return self.conflicts.among(ones, others, levels, are_likely)

    def _alone(
        self, a: I64, b: I64, cosines: F32, progress: Progress = no_progress
    ) -> tuple[F32, Bytes, Mask, Mask]:
        """The log odds and levels, and which pairs are near or siblings, as in `Compared`."""
        curves = model.general_model().pair
        models = [n for n, field in enumerate(self.records.fields) if field.role == Role.MODEL]

        def judged(span: slice, found: Compared) -> tuple[F32, Bytes, Mask, Mask]:
            features: Features = found.features | {"cosine": cosines[span]}
            kinds = found.are_near(), found.are_siblings(models)
            return curves.log_odds(features), found.levels(), *kinds

        pieces, done = [], 0
        for piece in in_pieces(self.records, a, b, judged, self._threads):
            pieces.append(piece)
            progress("Judging", done := done + len(piece[0]), len(a))
        log_odds, levels, are_near, siblings = map(np.concatenate, zip(*pieces, strict=True))
        return log_odds, levels, are_near, siblings

    def _loose_fields(self, levels: Bytes) -> Mask:
        """Those in which two lists go their own ways even for rows that are likely the same."""
        levels = levels[self.log_odds > 1]
        is_title = [field.is_title for field in self.records.fields]
        filled = (levels != UNKNOWN).sum(axis=0)
        differing = ((levels > np.where(is_title, EQUAL, CLOSE)) & (levels != UNKNOWN)).sum(axis=0)
        return np.asarray(
            (filled >= _PAIRS_TO_TELL_BY) & (differing > np.where(is_title, 0.5, 0.25) * filled)
        )

    def _raise_the_plainly_same(self, pairs: I64) -> None:
        """With a blank, that takes the general model's consent."""
        pairs = pairs[self.log_odds[pairs] < PLAINLY_SAME]
        a, b = self.graph.take(pairs)[:2]
        values = self.records.values.of
        is_even = ((values[a] == BLANK) == (values[b] == BLANK)).all(axis=1)
        may_be = is_even | (self.log_odds[pairs] > 0)
        rows = (map(self._cells, self.first_rows[end[may_be]].tolist()) for end in (a, b))
        are_plain = np.fromiter(map(self.conflicts.are_plainly_same, *rows), np.bool_)
        self.log_odds[pairs[may_be][are_plain]] = PLAINLY_SAME


def _by_field(found: Compared) -> F32:
    is_filled = found.fields[:, :, alignment.LEAST_FOUND] != alignment.ABSENT
    shares = found.fields / np.float32(alignment.FULL)
    measures = (shares - _USUAL_MEASURES) * _SCALES_OF_MEASURES
    measures = (measures * is_filled[:, :, None]).reshape(len(shares), 4 * shares.shape[1])
    return np.hstack([measures, found.levels() == EQUAL, np.float32(0.7) * ~is_filled])

"""The three rules by which a row goes: sure, exact, and the user's own threshold."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import cast

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.lookup import are_repeated
from cosieve_engine.progress import Progress
from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.rows import ComparedRows
from cosieve_linking.conflicts.other_words import MAYBE_NONE, sure_conflicts
from cosieve_linking.conflicts.strict import MOST_FILINGS, Conflicts, Finding
from cosieve_linking.joins.conditions import Conditions, may_pair, rules_of, values_of
from cosieve_linking.joins.cosines import cosines_of
from cosieve_linking.joins.division import JoinName, Wanted, divide
from cosieve_linking.joins.near_copies import near_copies
from cosieve_linking.joins.nearest import ROUNDING
from cosieve_linking.joins.nearest_search import NOBODY
from cosieve_linking.joins.suggestions import NEAR_COPY
from cosieve_linking.joins.thinning import Thinned, thin
from cosieve_linking.judge.evidence import SURE, WORTH_A_CHECK
from cosieve_linking.judge.judgment import Judgment
from cosieve_linking.judge.records import RecordEvidence
from cosieve_linking.judge.verdicts import DIFFERENT, WHY_OF_A_VERDICT, Verdicts
from cosieve_linking.vectors import Vectors

_TRIES = 2
"""In a large source, a row is read beside so many others, or one more if they look alike."""
_BY_VERDICT = Finding(None, WHY_OF_A_VERDICT)
_EXACT = Finding(None, "equal but for case or spacing")
WHY_OF_COPIES = ("equal", _EXACT.why)
_Candidate = tuple[int, int, bool, float, int]
"""A row, an earlier one, whether they look alike, the confidence, and any sure conflict."""
_UNREAD = None, Finding("a word", ""), Finding("a number", "")
"""For each of the sure conflicts. Nobody has read the rows to say more."""


@dataclass
class Outcome:
    """Each row that goes, with the one that it goes for. The look-alikes stay for a conflict."""

    dropped: dict[int, tuple[int, Finding]] = field(default_factory=dict)
    look_alikes: dict[int, tuple[int, Finding]] = field(default_factory=dict)
    confidences: dict[int, float] = field(default_factory=dict)
    """For a row that may be the same as an earlier one, how likely that is."""


@dataclass
class Thinning:
    """In `order`, a row may go for an earlier one, or only for one of `against`, if it is given."""

    vectors: Vectors
    rows: ComparedRows
    order: I64
    against: I64 | None
    conditions: Conditions
    recall: float
    threads: int | None
    progress: Progress

    def __post_init__(self) -> None:
        self._conflicts = Conflicts(self.rows)
        self._has_filing_columns = bool(self.rows.layouts[0].filing_columns)
        self._rules = rules_of(self.vectors.collection, self.conditions)
        self._all = self.order if self.against is None else np.append(self.against, self.order)
        self.with_text = self._all[self.rows.outlines.hashes[self._all] > 0]
        self.join: JoinName | None = None
        """The first that has run."""
        self._is_keeper = np.full(self.vectors.size, self.against is None)
        self._is_keeper[self._all[: len(self._all) - len(self.order)]] = True

    def exact(self) -> Outcome:
        return self._with_copies(Outcome())

    def sure(self, judgment: Judgment | None) -> Outcome:
        """Records come with a judgment. In prose it is enough that nothing conflicts.

        A kept row takes on the values of those that go for it, and later ones must fit these
        too. Otherwise two people could both go for one row that lacks its date of birth.
        """
        evidence = cast(RecordEvidence, judgment.evidence) if judgment else None
        between = evidence.conflicts.between if evidence else None
        outcome, filled = Outcome(), dict[int, Cells]()
        if judgment:
            self.join = "exact" if self.recall == 1 else "nearest"
        for row, candidates in groupby(self._candidates(judgment), itemgetter(0)):
            cells, tried = Cells(), set[int]()
            for _, other, looks_alike, confidence, conflict in candidates:
                if unread := _UNREAD[conflict]:
                    if other not in outcome.dropped:
                        outcome.look_alikes.setdefault(row, (other, unread))
                    continue
                if judgment and confidence >= WORTH_A_CHECK:
                    outcome.confidences.setdefault(row, confidence)
                keeper = outcome.dropped.get(other, (other,))[0]
                if keeper in tried or (keeper != other and not may_pair(self._rules, row, keeper)):
                    continue
                tried.add(keeper)
                cells, kept = cells or self.rows[row], self.rows[keeper]
                finding = self._finding(row, keeper, cells, filled.get(keeper, kept), between)
                is_sure = confidence >= SURE and (
                    between or self._conflicts.share_enough(cells, kept)
                )
                if is_sure and not finding.conflict:
                    if keeper in filled:
                        finding = self._finding(row, keeper, cells, kept, between)._replace(
                            conflict=None
                        )
                    if judgment:
                        outcome.confidences[row] = confidence
                    if self.against is None and cells.keys() - kept.keys():
                        filled[keeper] = cells | filled.get(keeper, kept)
                    outcome.dropped[row] = keeper, finding
                    outcome.look_alikes.pop(row, None)
                    break
                if finding.conflict not in (None, "a blank") and looks_alike and keeper == other:
                    outcome.look_alikes.setdefault(row, (keeper, finding))
        return self._with_copies(outcome)

    def by_threshold(self, thinned: Thinned) -> Outcome:
        """A row stays all the same if the rows that continue it say something else."""
        outcome = Outcome()
        for row, keeper in zip(thinned.dropped.tolist(), thinned.kept_for.tolist(), strict=True):
            if not self._in_tails(row, keeper):
                outcome.dropped[row] = keeper, self.finding(row, keeper)
        return outcome

    def finding(self, row: int, keeper: int) -> Finding:
        return self._finding(row, keeper, self.rows[row], self.rows[keeper])

    def settled(self, outcome: Outcome, verdicts: Verdicts) -> Outcome:
        """Whatever the rule, a verdict overrules it."""
        dropped, ranks, rows = outcome.dropped, self._ranks, verdicts.rows()
        rows = rows[ranks[rows].argsort()]
        heads, keepers = dict[int, int](), {keeper for keeper, _ in dropped.values()}
        followers: defaultdict[int, list[int]] = defaultdict(list)
        """For a row that stays, those with a verdict that have gone for it."""
        for row in rows.tolist():
            head = heads.setdefault(int(verdicts.groups[row]), row)
            keeper = dropped.get(head, (head,))[0]
            if (
                head != row
                and self._is_keeper[keeper]
                and (self.against is None or not self._is_keeper[row])
            ):
                dropped[row], outcome.confidences[row] = (keeper, _BY_VERDICT), 1.0
                for other in (
                    [n for n, (to, _) in dropped.items() if to == row] if row in keepers else ()
                ):
                    dropped[other] = keeper, dropped[other][1]
            elif row in dropped:
                keeper = dropped[row][0]
                others = np.array([keeper, *followers[keeper]])
                if (verdicts.on(np.full(len(others), row), others) == DIFFERENT).any():
                    del dropped[row]
            if row in dropped:
                followers[dropped[row][0]].append(row)
        for row in rows.tolist():
            if row not in dropped:
                outcome.confidences.pop(row, None)
            outcome.look_alikes.pop(row, None)
        return outcome

    def thinned(self, thresholds: list[float]) -> list[Thinned]:
        split, rest = len(self._all) - len(self.order), (self.threads, self.progress)
        if self.against is not None and not split:
            return thin(self.vectors, self._all, 0, [], np.array(thresholds), Conditions(), *rest)
        division = divide(self.vectors, self._all, Wanted(thresholds[0], self.recall, split), *rest)
        self.join, levels = self.join or division.join, np.array(thresholds)
        return thin(self.vectors, self._all, split, division.parts, levels, self.conditions, *rest)

    @cached_property
    def mains(self) -> I64:
        """As `ComparedRows.main`, but 0 where no other row can have the same."""
        mains = np.zeros(self.vectors.size, np.int64)
        mains[self._with_a_twin] = list(map(self.rows.main, self._with_a_twin))
        return mains

    @cached_property
    def _ranks(self) -> I64:
        return self._all.argsort(kind="stable")

    @cached_property
    def _with_a_twin(self) -> list[int]:
        """The rows whose outline another has too."""
        return list(
            self.with_text[are_repeated(self.rows.outlines.hashes[self.with_text])].tolist()
        )

    @cached_property
    def _copies(self) -> dict[int, int]:
        """Each exact copy, with the first of its kind. A row without text is a copy of none."""
        firsts, copies = dict[object, int](), dict[int, int]()
        for row in self._with_a_twin:
            first = firsts.setdefault((self.rows.digest(row), *values_of(self._rules, row)), row)
            if first != row:
                copies[row] = first
        return copies

    def _with_copies(self, outcome: Outcome) -> Outcome:
        """An exact copy goes for what its first goes for, or else for that first."""
        for row, first in self._copies.items():
            if self.against is not None and self._is_keeper[row]:
                continue
            if first in outcome.dropped:
                outcome.dropped[row] = outcome.dropped[first]
            elif self._is_keeper[first]:
                is_equal = self.rows[row] == self.rows[first]
                outcome.dropped[row] = first, Finding(None, "equal") if is_equal else _EXACT
        return outcome

    @cached_property
    def _originals(self) -> I64:
        return self.with_text[~np.isin(self.with_text, list(self._copies))]

    @cached_property
    def _filings(self) -> Counter[int]:
        mains = self.mains[self._originals]
        return Counter(mains[mains != 0].tolist())

    def _candidates(self, judgment: Judgment | None) -> Iterator[_Candidate]:
        """Each row's, from the best down."""
        vectors, found = self.vectors, self._judged(judgment) if judgment else self._near()
        ranks, mains = self._ranks, self.mains
        earlier, later = np.sort(ranks[np.hstack([found, self._with_one_main()])], axis=0)
        later, earlier = np.divmod(np.unique(later * vectors.size + earlier), max(vectors.size, 1))
        rows, others = self._all[later], self._all[earlier]
        cosines = cosines_of(vectors, rows, others, threads=self.threads).round(9)
        has_one_main = (mains[rows] == mains[others]) & (mains[rows] != 0)
        are_alike = (cosines >= NEAR_COPY - ROUNDING) | has_one_main
        confidences = judgment.confidences(rows, others, 0.5) if judgment else np.ones(len(rows))
        are_alike |= (confidences >= SURE) & bool(judgment)
        order = np.lexsort((earlier, -cosines, -confidences, later))
        conflicts = np.zeros(len(rows), np.uint8)
        if self.join == "draws":
            sizes = self.rows.outlines.sizes
            conflicts = sure_conflicts(vectors, rows, others, sizes, self.threads)
        order = order[
            (are_alike | (confidences >= WORTH_A_CHECK) & (conflicts == MAYBE_NONE))[order]
        ]
        if self.join == "draws":
            may_be_same = conflicts[order] == MAYBE_NONE
            before = may_be_same.cumsum() - may_be_same
            tries = before - before[later[order].searchsorted(later[order])]
            order = order[~may_be_same | (tries < _TRIES + are_alike[order])]
        columns = rows, others, are_alike, confidences, conflicts
        return zip(*(some[order].tolist() for some in columns), strict=True)

    def _judged(self, judgment: Judgment) -> I64:
        evidence = judgment.evidence
        originals = np.full(evidence.graph.size, NOBODY)
        originals[evidence.node_of[self._originals]] = self._originals
        found = originals[np.stack(evidence.graph[:2])]
        return np.asarray(found[:, (found != NOBODY).all(axis=0)])

    def _near(self) -> I64:
        originals = self._originals
        split = 0 if self.against is None else int(self._is_keeper[originals].sum())
        originals = originals if split or self.against is None else originals[:0]
        rest = self.recall, self.conditions, self.threads, self.progress
        pairs, division = near_copies(self.vectors, originals, split, *rest)
        self.join = division.join
        return pairs

    def _with_one_main(self) -> I64:
        """Each row beside the first one that has its title and text, whatever else differs."""
        firsts, pairs = dict[int, int](), []
        for row in self._originals[self.mains[self._originals] != 0].tolist():
            if (first := firsts.setdefault(self.mains[row], row)) != row:
                may_go = self.against is None or self._is_keeper[first] > self._is_keeper[row]
                pairs += [(row, first)] if may_go and may_pair(self._rules, row, first) else []
        return np.array(pairs, np.int64).reshape(-1, 2).T

    def _finding(
        self,
        row: int,
        keeper: int,
        cells: Cells,
        kept: Cells,
        between: Callable[[Cells, Cells], Finding] | None = None,
    ) -> Finding:
        is_recurring = self._has_filing_columns and self._filings[self.mains[row]] > MOST_FILINGS
        finding = (
            between(cells, kept) if between else self._conflicts.between(cells, kept, is_recurring)
        )
        return finding if finding.conflict else self._in_tails(row, keeper) or finding

    def _in_tails(self, row: int, keeper: int) -> Finding | None:
        """A conflict in the rows that continue these two, or more of them than the keeper has."""
        own, kept = (self.rows.tails.get(number, ()) for number in (row, keeper))
        if len(own) > len(kept):
            return Finding("a number", f"rows that continue it: {len(own)} against {len(kept)}")
        pairs = zip(own, kept, strict=False)
        findings = (self._conflicts.between(self.rows[a], self.rows[b]) for a, b in pairs)
        return next((finding for finding in findings if finding.conflict), None)

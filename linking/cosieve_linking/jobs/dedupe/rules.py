"""The three rules by which a row goes: sure, exact, and the user's own threshold."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import cast

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, Bytes, Mask
from cosieve_engine.progress import Progress
from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.rows import ComparedRows
from cosieve_linking.conflicts.other_words import MAYBE_NONE, differ_in_size, sure_conflicts
from cosieve_linking.conflicts.strict import MOST_FILINGS, Conflicts, Finding
from cosieve_linking.jobs.dedupe.twins import Twins
from cosieve_linking.joins.conditions import Conditions, may_pair, may_pair_all, rules_of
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
_ALWAYS_TRIED = 0.99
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
        self.twins = Twins(self.rows, self.with_text, self._rules)
        self._ranks = self._all.argsort(kind="stable")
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
        dropped, ranks, rows = outcome.dropped, self._ranks, verdicts.pairs.rows()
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

    def _with_copies(self, outcome: Outcome) -> Outcome:
        """An exact copy goes for what its first goes for, or else for that first."""
        for row, first in self.twins.copies.items():
            if self.against is not None and self._is_keeper[row]:
                continue
            if first in outcome.dropped:
                outcome.dropped[row] = outcome.dropped[first]
            elif self._is_keeper[first]:
                is_equal = self.rows[row] == self.rows[first]
                outcome.dropped[row] = first, Finding(None, "equal") if is_equal else _EXACT
        return outcome

    def _candidates(self, judgment: Judgment | None) -> Iterator[_Candidate]:
        """Each row's, from the best down."""
        vectors, mains = self.vectors, self.twins.mains
        found, known = self._judged(judgment) if judgment else self._near()
        twins = self.twins.with_one_main()
        may_go = may_pair_all(self._rules, twins[0], twins[1])
        may_go &= (self._is_keeper[twins[1]] > self._is_keeper[twins[0]]) | (self.against is None)
        twins = twins[:, may_go]
        found = np.hstack([found, twins])
        known = np.append(known, cosines_of(vectors, twins[0], twins[1]))
        earlier, later = np.sort(self._ranks[found], axis=0)
        keys, firsts = np.unique(later * vectors.size + earlier, return_index=True)
        later, earlier = np.divmod(keys, max(vectors.size, 1))
        rows, others, cosines = self._all[later], self._all[earlier], known[firsts].round(9)
        has_one_main = (mains[rows] == mains[others]) & (mains[rows] != 0)
        are_alike = (cosines >= NEAR_COPY - ROUNDING) | has_one_main
        confidences = judgment.confidences(rows, others, 0.5) if judgment else np.ones(len(rows))
        are_alike |= (confidences >= SURE) & bool(judgment)
        order = np.lexsort((-cosines, -confidences, later))
        order = order[(are_alike | (confidences >= WORTH_A_CHECK))[order]]
        columns = [some[order] for some in (rows, others, are_alike, confidences)]
        conflicts, is_wanted = np.zeros(len(order), np.uint8), np.ones(len(order), np.bool_)
        if self.join == "draws":
            conflicts, is_wanted = self._worth_reading(
                columns[0], columns[1], columns[2], cosines[order]
            )
        return zip(*(some[is_wanted].tolist() for some in (*columns, conflicts)), strict=True)

    def _worth_reading(
        self, rows: I64, others: I64, are_alike: Mask, cosines: F64
    ) -> tuple[Bytes, Mask]:
        """The sure conflicts, and the pairs to go on with. A row's pairs stand together."""
        conflicts = differ_in_size(self.rows.outlines, rows, others).astype(np.uint8)
        left = are_alike | (conflicts == MAYBE_NONE)
        ends = rows[left], others[left]
        conflicts[left] = sure_conflicts(self.vectors, *ends, conflicts[left], self.threads)
        # With the very same letters, the words may only be parted differently.
        conflicts[self.rows.outlines.hashes[rows] == self.rows.outlines.hashes[others]] = MAYBE_NONE
        may_be_same = conflicts == MAYBE_NONE
        before = may_be_same.cumsum() - may_be_same
        tries = before - np.maximum.accumulate(before * (np.diff(rows, prepend=-1) != 0))
        return conflicts, np.where(
            may_be_same, (tries < _TRIES + are_alike) | (cosines >= _ALWAYS_TRIED), are_alike
        )

    def _judged(self, judgment: Judgment) -> tuple[I64, F64]:
        evidence = judgment.evidence
        originals = np.full(evidence.graph.size, NOBODY)
        originals[evidence.node_of[self.twins.originals]] = self.twins.originals
        found = originals[np.stack(evidence.graph[:2])]
        found = found[:, (found != NOBODY).all(axis=0)]
        return found, cosines_of(self.vectors, found[0], found[1])

    def _near(self) -> tuple[I64, F64]:
        originals = self.twins.originals
        split = 0 if self.against is None else int(self._is_keeper[originals].sum())
        originals = originals if split or self.against is None else originals[:0]
        rest = self.recall, self.conditions, self.threads, self.progress
        pairs, cosines, self.join = near_copies(self.vectors, originals, split, *rest)
        return pairs, cosines

    def _finding(
        self,
        row: int,
        keeper: int,
        cells: Cells,
        kept: Cells,
        between: Callable[[Cells, Cells], Finding] | None = None,
    ) -> Finding:
        is_recurring = (
            self._has_filing_columns and self.twins.filings[self.twins.mains[row]] > MOST_FILINGS
        )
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

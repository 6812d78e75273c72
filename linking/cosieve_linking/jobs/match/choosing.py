"""Which right rows each left row gets."""

from collections import defaultdict

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.strings import starts_of
from cosieve_engine.progress import Progress
from cosieve_linking.joins.cosines import cosines_of
from cosieve_linking.joins.matching import NO_OFFERS, Offers, assigned, nearest_offers, one_to_one
from cosieve_linking.joins.nearest import ROUNDING, Search
from cosieve_linking.judge.judgment import Judgment
from cosieve_linking.judge.verdicts import DIFFERENT, Verdicts
from cosieve_linking.vectors import Vectors

_SPARE = 3  # Candidates beyond the wanted ones, which their score may bring to the front.
_WEIGHT_OF_THE_SCORE = 8  # Beside the log odds. It knows which terms only one list has.
_HOPELESS = -25  # Log odds. Among such pairs the score is the better guide.


class Choosing:
    """Verdicts come first, then the judge's order if there is one, and last the score."""

    def __init__(
        self,
        vectors: Vectors,
        sides: list[I64],
        search: Search,
        verdicts: Verdicts,
        threads: int | None,
        progress: Progress,
    ) -> None:
        self._vectors, (self._lefts, self._rights), self._search = vectors, sides, search
        self._verdicts, self._resources = verdicts, (threads, progress)
        self._forbidden: dict[int, set[int]] = defaultdict(set)
        apart = verdicts.pairs.take(~verdicts.are_same)
        for left, right in zip(apart.a.tolist(), apart.b.tolist(), strict=True):
            self._forbidden[left].add(right)

    def best(self, judgment: Judgment | None) -> Offers:
        """By their left rows, and for each the best first."""
        k, offers = self._search.k, self._settled()
        if judgment:
            offers = self._first(offers.plus(self._for_all_copies(judgment)), k)
        wanted = min(k, len(self._rights))
        short = self._lefts[np.bincount(offers.left, minlength=len(self._lefts)) < wanted]
        for some, more in self._by_spare_need(short):
            search = self._search._replace(k=k + more)
            found = nearest_offers(self._vectors, some, self._rights, search, *self._resources)
            offers = offers.plus(found)
        return self._first(offers, k)

    def one_to_one(self, judgment: Judgment | None) -> Offers:
        rows = np.append(self._lefts, self._rights)
        chosen = assigned(self._settled(), rows, rows, {})[0]
        if judgment:
            evidence, free = judgment.evidence, np.setdiff1d(rows, np.append(*chosen[:2]))
            offers = self._judged(judgment, None)
            firsts = evidence.first_rows[evidence.node_of[free]]
            chosen = chosen.plus(assigned(offers, free, firsts, self._forbidden)[0])
        lefts = np.setdiff1d(self._lefts, chosen.left)
        rights = np.setdiff1d(self._rights, chosen.right)
        rest = self._search, self._forbidden, *self._resources
        chosen = chosen.plus(one_to_one(self._vectors, lefts, rights, *rest))
        return chosen.take(chosen.left.argsort())

    def scored(self, left: I64, right: I64) -> Offers:
        if not len(left):
            return NO_OFFERS
        return Offers(left, right, cosines_of(self._vectors, left, right, self._search.sides))

    def _settled(self) -> Offers:
        return self.scored(*self._verdicts.pairs.take(self._verdicts.are_same)[:2])

    def _judged(self, judgment: Judgment, most: I64 | None) -> Offers:
        """Between the first rows of records, best first. A left record gets at `most` so many."""
        graph, log_odds, least = judgment.evidence.graph, judgment.log_odds, self._search.least
        pairs = np.flatnonzero(log_odds > _HOPELESS)
        if most is not None and not least:
            pairs = pairs[np.lexsort((-log_odds[pairs], graph.a[pairs]))]
            pairs = pairs[ranks_in(graph.a[pairs]) < most[graph.a[pairs]] + _SPARE]
        offers = self.scored(*(judgment.evidence.first_rows[end[pairs]] for end in graph[:2]))
        order = np.argsort(-(log_odds[pairs] + _WEIGHT_OF_THE_SCORE * offers.scores), kind="stable")
        is_enough = offers.scores >= least - ROUNDING
        return offers.take(
            order[(is_enough & ((offers.scores > 0) | (log_odds[pairs] > 0)))[order]]
        )

    def _for_all_copies(self, judgment: Judgment) -> Offers:
        node_of, size = judgment.evidence.node_of, judgment.evidence.graph.size
        most = np.full(size, self._search.k)
        for left, ruled_out in self._forbidden.items():
            most[node_of[left]] += len(ruled_out)
        offers = self._judged(judgment, most)
        members, counts = node_of.argsort(kind="stable"), np.bincount(node_of, minlength=size)
        starts = starts_of(counts)

        def copies(rows: I64, repeats: I64) -> tuple[I64, I64]:
            places = np.arange(len(rows)).repeat(repeats)
            return places, members[starts[node_of[rows[places]]] + ranks_in(places)]

        wanted = most[node_of[offers.left]]
        places, rights = copies(offers.right, np.minimum(counts[node_of[offers.right]], wanted))
        offers = offers.take(places)._replace(right=rights)
        offers = offers.take(offers.left.argsort(kind="stable"))
        offers = offers.take(ranks_in(offers.left) < most[node_of[offers.left]])
        places, lefts = copies(offers.left, counts[node_of[offers.left]])
        return offers.take(places)._replace(left=lefts)

    def _first(self, offers: Offers, k: int) -> Offers:
        """Each left row's first `k`, without repeats and without those that a verdict rules out."""
        firsts = np.unique(offers.left * self._vectors.size + offers.right, return_index=True)[1]
        offers = offers.take(np.sort(firsts))
        offers = offers.take(self._verdicts.on(offers.left, offers.right) != DIFFERENT)
        offers = offers.take(offers.left.argsort(kind="stable"))
        return offers.take(ranks_in(offers.left) < k)

    def _by_spare_need(self, lefts: I64) -> list[tuple[I64, int]]:
        """A row with verdicts needs more candidates, since some are ruled out."""
        has_verdicts = np.isin(lefts, self._verdicts.pairs.a)
        most = max(map(len, self._forbidden.values()), default=0)
        return [(lefts[~has_verdicts], 0), (lefts[has_verdicts], most + _SPARE)]


def ranks_in(runs: I64) -> I64:
    """Each item's place within its run of equal ones. The items rise."""
    return np.arange(len(runs)) - runs.searchsorted(runs)

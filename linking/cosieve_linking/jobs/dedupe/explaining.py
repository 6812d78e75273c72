"""Apply a rule to the rows, and say of each drop what it went for, and why."""

import shlex
from collections.abc import Iterator

import numpy as np

from cosieve_engine.compiled.jit import F64, I64
from cosieve_linking.conflicts.strict import Finding
from cosieve_linking.corpus import InputCorpus
from cosieve_linking.jobs.dedupe.result import Account, Drop, InConflict, Threshold
from cosieve_linking.jobs.dedupe.rules import WHY_OF_COPIES, Outcome, Thinning
from cosieve_linking.joins.cosines import cosines_of
from cosieve_linking.joins.suggestions import NEAR_COPY
from cosieve_linking.joins.thinning import Thinned
from cosieve_linking.judge import model
from cosieve_linking.judge.evidence import PLAINLY_SAME
from cosieve_linking.judge.judgment import Decided, Judgment, sure
from cosieve_linking.judge.model import probability
from cosieve_linking.judge.verdicts import Verdicts
from cosieve_linking.options import DedupeOptions

_OTHER_THRESHOLDS = (0.7, 0.8, 0.9, 0.95, 1.0)


class Explaining:
    def __init__(self, corpus: InputCorpus, thinning: Thinning, options: DedupeOptions) -> None:
        self._corpus, self._thinning, self._options = corpus, thinning, options
        self._levels = sorted({options.threshold or NEAR_COPY, *_OTHER_THRESHOLDS})
        self._thinned: dict[float, Thinned] = {}
        self._confidences: dict[int, float] = {}

    def account(self, judgment: Judgment | None, verdicts: Verdicts) -> Account:
        options, thinning = self._options, self._thinning
        outcome = thinning.settled(self._decide(judgment), verdicts)
        self._confidences = outcome.confidences
        drops = self._drops(outcome.dropped)
        donors = self._merged(outcome, drops) if options.merge else {}
        return Account(
            drops | self._tails_of(outcome, drops),
            thinning.join,
            donors,
            self._in_conflict(outcome.look_alikes),
            self._in_conflict(outcome.dropped, options.threshold),
            len(outcome.confidences.keys() - outcome.dropped.keys()),
            self._thresholds,
        )

    def _thresholds(self, least: float) -> Iterator[Threshold]:
        """From `least` up. Lower ones than the user's need a join of their own."""
        self._thin(least)
        for level in (level for level in self._levels if level >= least):
            rows, keepers, similarities = self._thinned[level]
            lowest = np.lexsort((rows, similarities))[:1]
            pair = {int(rows[n]): (int(keepers[n]), Finding(None, "")) for n in lowest}
            yield Threshold(level, len(rows), next(iter(self._drops(pair).values()), None))

    def _thin(self, least: float) -> None:
        if levels := [n for n in self._levels if n >= least and n not in self._thinned]:
            self._thinned.update(zip(levels, self._thinning.thinned(levels), strict=True))

    def _decide(self, judgment: Judgment | None) -> Outcome:
        if threshold := self._options.threshold:
            self._thin(threshold)
            outcome = self._thinning.by_threshold(self._thinned[threshold])
            for row, (keeper, found) in outcome.dropped.items():
                why = f"within the threshold, {'though' if found.conflict else 'and'} {found.why}"
                outcome.dropped[row] = keeper, found._replace(why=why)
            return outcome
        return self._thinning.exact() if self._options.exact else self._thinning.sure(judgment)

    def _merged(self, outcome: Outcome, drops: dict[int, Drop]) -> dict[int, list[int]]:
        """For each kept row, those that go for it. Each drop's `why` says what it gave."""
        rows, donors, filled = self._thinning.rows, dict[int, list[int]](), dict[int, set[str]]()
        for row, (keeper, _) in sorted(outcome.dropped.items()):
            donors.setdefault(keeper, []).append(row)
            has = filled.setdefault(keeper, set(rows[keeper]))
            if given := [name for name in rows[row] if name not in has]:
                has.update(given)
                drops[row].why += f"; it gave its {', '.join(given)}"
        return donors

    def _drops(self, pairs: dict[int, tuple[int, Finding]]) -> dict[int, Drop]:
        corpus, ends, similarities = self._corpus, _ends(pairs), self._similarities(pairs)
        guesses = probability(
            model.general_model().prose_by_similarity.log_odds({"similarity": similarities})
        )
        drops = map(
            Drop,
            *map(corpus.ids, ends),
            similarities.tolist(),
            *map(corpus.titles, ends),
            *map(corpus.places, ends),
        )
        return {
            row: drop.judged(_decided(pairs[row][1], self._confidences.get(row), guess))
            for row, drop, guess in zip(pairs, drops, guesses.tolist(), strict=True)
        }

    def _tails_of(self, outcome: Outcome, drops: dict[int, Drop]) -> dict[int, Drop]:
        """A row that continues a dropped one goes for the same row, with the same similarity."""
        tails = self._thinning.rows.tails
        heads = {tail: head for head in tails.keys() & drops.keys() for tail in tails[head]}
        found = self._drops({tail: outcome.dropped[head] for tail, head in heads.items()})
        for tail, head in heads.items():
            why = f"it continues {drops[head].dropped_place}, which went"
            found[tail] = found[tail]._replace(similarity=drops[head].similarity)
            found[tail].judged(drops[head].decided._replace(why=why))
        return found

    def _in_conflict(
        self, pairs: dict[int, tuple[int, Finding]], threshold: float | None = None
    ) -> list[InConflict]:
        layout = self._thinning.rows.layouts[0]
        mains = filter(None, (layout.title, *layout.texts))
        by_main = " ".join(f"--compare {shlex.quote(name)}" for name in mains)
        pairs = {row: pair for row, pair in sorted(pairs.items()) if pair[1].conflict}
        are_near = [True] * len(pairs) if threshold else self._similarities(pairs) >= NEAR_COPY
        kinds: dict[tuple[str, str], list[int]] = {}
        for (row, (keeper, finding)), is_near in zip(pairs.items(), are_near, strict=True):
            flag = f"--threshold {threshold or NEAR_COPY}"
            if not is_near:
                main, kept_main = self._thinning.twins.mains[[row, keeper]]
                flag = by_main if main and main == kept_main else "--known with a verdict"
            kinds.setdefault((str(finding.conflict), flag), []).append(row)
        found = (
            InConflict(kind, len(rows), self._example(kind, rows, pairs), flag)
            for (kind, flag), rows in kinds.items()
        )
        return sorted(found, key=lambda some: -some.rows)

    def _example(self, kind: str, rows: list[int], pairs: dict[int, tuple[int, Finding]]) -> Drop:
        """Of rows that were not read, the first whose first difference is of this kind."""
        for row in rows[:100]:
            keeper, finding = pairs[row]
            finding = finding if finding.why else self._thinning.finding(row, keeper)
            if finding.conflict == kind:
                break
        return self._drops({row: (keeper, finding)})[row]

    def _similarities(self, pairs: dict[int, tuple[int, Finding]]) -> F64:
        """Two texts without a term have no cosine, and are paired only if they are equal."""
        vectors, ends = self._corpus.vectors, _ends(pairs)
        cosines = cosines_of(vectors, *ends, threads=self._options.threads)
        return np.where(vectors.lengths()[ends[0]] == 0, 1.0, cosines).round(9)


def _ends(pairs: dict[int, tuple[int, Finding]]) -> tuple[I64, I64]:
    return np.array(list(pairs), np.int64), np.array([k for k, _ in pairs.values()], np.int64)


def _decided(finding: Finding, confidence: float | None, by_similarity: float) -> Decided:
    """Only records have been given a `confidence`."""
    if finding.conflict:
        return Decided(round(confidence or by_similarity, 4), "check", finding.why)
    if confidence == 1 or finding.why in WHY_OF_COPIES:
        return Decided(1.0, "same", finding.why)
    return sure(confidence or float(probability(PLAINLY_SAME)), finding.why)

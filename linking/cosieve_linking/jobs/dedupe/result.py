"""What `dedupe` returns: the rows that stay, and the record of what went for what."""

import os
import shlex
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.tables import Table, Tabular, data_frame, pandas
from cosieve_linking.conflicts.strict import Finding
from cosieve_linking.corpus import Corpus
from cosieve_linking.jobs.dedupe.rules import WHY_OF_COPIES, Outcome, Thinning
from cosieve_linking.joins.cosines import cosines_of
from cosieve_linking.joins.nearest_search import NOBODY
from cosieve_linking.joins.suggestions import NEAR_COPY
from cosieve_linking.joins.thinning import Thinned
from cosieve_linking.judge import model
from cosieve_linking.judge.evidence import PLAINLY_SAME
from cosieve_linking.judge.judgment import Decided, Judgment, sure
from cosieve_linking.judge.model import probability
from cosieve_linking.judge.verdicts import Verdicts
from cosieve_linking.options import DedupeOptions
from cosieve_linking.results import Judged, Rows
from cosieve_linking.reviewed import refuse_erasing_verdicts
from cosieve_sources.copying import Donors, copy_without, kept_table
from cosieve_sources.overwriting import refuse_overwriting
from cosieve_sources.records.blanks import is_blank

_OTHER_THRESHOLDS = (0.7, 0.8, 0.9, 0.95, 1.0)


class _Drop(NamedTuple):
    dropped: Any
    kept: Any
    similarity: float
    dropped_title: str
    kept_title: str
    dropped_place: str
    kept_place: str


class Drop(Judged, _Drop):
    """The ids of a dropped row and of the kept one that it went for."""


class Drops(Rows[Drop]):
    """The dropped rows, in the order of the source."""

    def _table(self) -> Table:
        return Table(
            [*Drop._fields, "why", "confidence", "decision"],
            ((*drop, drop.why, *drop.decided[:2]) for drop in self),
        )


class Threshold(NamedTuple):
    """How many rows it would drop. `example` is the least alike of them."""

    threshold: float
    dropped: int
    example: Drop | None


class InConflict(NamedTuple):
    """So many `rows` differ in this way from one that they resemble. The `flag` drops them."""

    difference: str
    rows: int
    example: Drop
    flag: str


class Deduplicated(Tabular):
    """`kept` has the ids that stay. As a table, it is the source without the `dropped` rows.

    The `look_alikes` stayed for a conflict. Only a threshold leaves any `dropped_in_conflict`.
    Of the records that stay, so many as `to_check` may be the same as another.
    """

    def __init__(
        self,
        corpus: Corpus,
        thinning: Thinning,
        judgment: Judgment | None,
        verdicts: Verdicts,
        options: DedupeOptions,
    ) -> None:
        self._corpus, self._thinning = corpus, thinning
        self._input, self._read = corpus.inputs[0], corpus.opened_paths
        self._places = [place for given in corpus.inputs for place in given.places]
        self._levels = sorted({options.threshold or NEAR_COPY, *_OTHER_THRESHOLDS})
        self.preset, self.summaries = corpus.preset, corpus.summaries
        outcome = thinning.settled(self._decide(options, judgment), verdicts)
        self._confidences = outcome.confidences
        self.to_check = len(outcome.confidences.keys() - outcome.dropped.keys())
        drops = self._drops(outcome.dropped)
        self._donors = self._merged(outcome, drops) if options.merge else {}
        self.look_alikes = self._in_conflict(outcome.look_alikes, self._drops(outcome.look_alikes))
        self.dropped_in_conflict = self._in_conflict(outcome.dropped, drops, options.threshold)
        drops |= self._tails_of(outcome, drops)
        self._is_kept = np.ones(len(self._input.ids), np.bool_)
        self._is_kept[list(drops)] = False
        self.kept = corpus.ids(np.flatnonzero(self._is_kept))
        self.dropped = Drops([drops[row] for row in sorted(drops)], corpus)

    @cached_property
    def thresholds(self) -> list[Threshold]:
        """What each of several thresholds would drop. It is worked out when first asked for."""
        found = []
        for level, kept_for, similarities in zip(self._levels, *self._thinned, strict=True):
            rows = self._thinning.order[kept_for != NOBODY]
            keepers, scores = (some[kept_for != NOBODY] for some in (kept_for, similarities))
            least = np.lexsort((rows, scores))[:1]
            pair = {int(rows[n]): (int(keepers[n]), Finding(None, "")) for n in least}
            found.append(Threshold(level, len(rows), next(iter(self._drops(pair).values()), None)))
        return found

    def __len__(self) -> int:
        return len(self.kept)

    def __repr__(self) -> str:
        return f"<Deduplicated: {len(self):,} kept, {len(self.dropped):,} dropped>"

    def __getstate__(self) -> dict[str, Any]:
        """The vectors and the rows lie in temporary files."""
        state = {"thresholds": self.thresholds} | vars(self)
        return {name: state[name] for name in state.keys() - {"_corpus", "_thinning"}}

    def to_pandas(self) -> Any:
        """The rows that stay. Those of a DataFrame keep their labels and their types."""
        given = self._input
        positions = np.array(given.positions, np.int64)[self._is_kept]
        if hasattr(given.source, "iloc"):
            rows = _filled(given.source, given.positions, self._donors).iloc[positions]
            return rows if rows.ndim == 2 else rows.to_frame(rows.name or "text")
        frame = data_frame(self._table())
        return frame if given.paths or given.engine else frame.set_axis(pandas().Index(positions))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows that stay: in the source's own format, unless the suffix names another."""
        refuse_overwriting(Path(path), self._read)
        refuse_erasing_verdicts(Path(path))
        copy_without(self._input, self._is_kept, self._donors, Path(path))

    def _table(self) -> Table:
        return kept_table(self._input, self._is_kept, self._donors)

    @cached_property
    def _thinned(self) -> Thinned:
        return self._thinning.thinned(np.array(self._levels))

    def _decide(self, options: DedupeOptions, judgment: Judgment | None) -> Outcome:
        if options.threshold:
            level = self._levels.index(options.threshold)
            outcome = self._thinning.by_threshold(self._thinned.kept_for[level])
            for row, (keeper, found) in outcome.dropped.items():
                why = f"within the threshold, {'though' if found.conflict else 'and'} {found.why}"
                outcome.dropped[row] = keeper, found._replace(why=why)
            return outcome
        return self._thinning.exact() if options.exact else self._thinning.sure(judgment)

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
        corpus, keepers = self._corpus, [keeper for keeper, _ in pairs.values()]
        ends = np.array(list(pairs), np.int64), np.array(keepers, np.int64)
        # Two texts without a term have no cosine, and are paired only if they are equal.
        is_wordless = corpus.vectors.lengths()[ends[0]] == 0
        similarities = np.where(is_wordless, 1.0, cosines_of(corpus.vectors, *ends)).round(9)
        guesses = probability(
            model.general_model().prose_by_similarity.log_odds({"similarity": similarities})
        )
        drops = map(
            Drop,
            *map(corpus.ids, ends),
            similarities.tolist(),
            *map(corpus.titles, ends),
            *([str(self._places[number]) for number in end.tolist()] for end in ends),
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
        self,
        pairs: dict[int, tuple[int, Finding]],
        drops: dict[int, Drop],
        threshold: float | None = None,
    ) -> list[InConflict]:
        layout, mains_of = self._thinning.rows.layouts[0], self._thinning.rows.mains
        mains = filter(None, (layout.title, *layout.texts))
        by_main = " ".join(f"--compare {shlex.quote(name)}" for name in mains)
        kinds: dict[tuple[str, str], list[Drop]] = {}
        for row, (keeper, finding) in sorted(pairs.items()):
            is_near = threshold or drops[row].similarity >= NEAR_COPY
            is_by_main = mains_of[row] and mains_of[row] == mains_of[keeper]
            flag = by_main if is_by_main else "--known with a verdict"
            flag = f"--threshold {threshold or NEAR_COPY}" if is_near else flag
            if finding.conflict:
                kinds.setdefault((finding.conflict, flag), []).append(drops[row])
        found = (InConflict(kind, len(some), some[0], flag) for (kind, flag), some in kinds.items())
        return sorted(found, key=lambda some: -some.rows)


def _decided(finding: Finding, confidence: float | None, by_similarity: float) -> Decided:
    """Only records have been given a `confidence`."""
    if finding.conflict:
        return Decided(round(confidence or by_similarity, 4), "check", finding.why)
    if confidence == 1 or finding.why in WHY_OF_COPIES:
        return Decided(1.0, "same", finding.why)
    return sure(confidence or float(probability(PLAINLY_SAME)), finding.why)


def _filled(frame: Any, positions: list[int], donors: Donors) -> Any:
    """A copy of a DataFrame, with the blanks of the kept rows filled."""
    if not donors or frame.ndim == 1:
        return frame
    frame = frame.copy()
    for column in range(frame.shape[1]):
        values = frame.iloc[:, column].to_numpy()[positions]
        for row in (row for row in donors if is_blank(values[row])):
            for donor in [donor for donor in donors[row] if not is_blank(values[donor])][:1]:
                frame.iloc[positions[row], column] = frame.iloc[positions[donor], column]
    return frame

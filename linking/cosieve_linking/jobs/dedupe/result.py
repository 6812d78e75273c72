"""What `dedupe` returns: the rows that stay, and the record of what went for what."""

import os
import shlex
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.tables import Table, Tabular, data_frame, pandas
from cosieve_linking.corpus import Corpus
from cosieve_linking.jobs.dedupe.rules import Outcome, Thinning
from cosieve_linking.joins.cosines import cosines_of
from cosieve_linking.joins.nearest_search import NOBODY
from cosieve_linking.joins.suggestions import NEAR_COPY
from cosieve_linking.joins.thinning import Thinned
from cosieve_linking.judge.conflicts import Finding
from cosieve_linking.options import DedupeOptions
from cosieve_linking.results import Explained, Rows
from cosieve_linking.reviewed import refuse_erasing_verdicts
from cosieve_sources.copying import copy_without, kept_table
from cosieve_sources.overwriting import refuse_overwriting

_OTHER_THRESHOLDS = (0.7, 0.8, 0.9, 0.95, 1.0)


class _Drop(NamedTuple):
    dropped: Any
    kept: Any
    similarity: float
    dropped_title: str
    kept_title: str
    dropped_place: str
    kept_place: str


class Drop(Explained, _Drop):
    """The ids of a dropped row and of the kept one that it went for, and `why`."""


class Drops(Rows[Drop]):
    """The dropped rows, in the order of the source."""

    def _table(self) -> Table:
        return Table([*Drop._fields, "why"], ((*drop, drop.why) for drop in self))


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
    """

    def __init__(self, corpus: Corpus, thinning: Thinning, options: DedupeOptions) -> None:
        self._corpus, self._thinning = corpus, thinning
        self._input, self._read = corpus.inputs[0], corpus.opened_paths
        self._places = [place for given in corpus.inputs for place in given.places]
        self._levels = sorted({options.threshold or NEAR_COPY, *_OTHER_THRESHOLDS})
        self.preset, self.summaries = corpus.preset, corpus.summaries
        outcome = self._decide(options)
        drops = self._drops(outcome.dropped)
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
            rows = given.source.iloc[positions]
            return rows if rows.ndim == 2 else rows.to_frame(rows.name or "text")
        frame = data_frame(self._table())
        return frame if given.paths or given.engine else frame.set_axis(pandas().Index(positions))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows that stay: in the source's own format, unless the suffix names another."""
        refuse_overwriting(Path(path), self._read)
        refuse_erasing_verdicts(Path(path))
        copy_without(self._input, self._is_kept, Path(path))

    def _table(self) -> Table:
        return kept_table(self._input, self._is_kept)

    @cached_property
    def _thinned(self) -> Thinned:
        return self._thinning.thinned(np.array(self._levels))

    def _decide(self, options: DedupeOptions) -> Outcome:
        if options.threshold:
            level = self._levels.index(options.threshold)
            outcome = self._thinning.by_threshold(self._thinned.kept_for[level])
            for row, (keeper, found) in outcome.dropped.items():
                why = f"within the threshold, {'though' if found.conflict else 'and'} {found.why}"
                outcome.dropped[row] = keeper, found._replace(why=why)
            return outcome
        return self._thinning.exact() if options.exact else self._thinning.sure()

    def _drops(self, pairs: dict[int, tuple[int, Finding]]) -> dict[int, Drop]:
        corpus, keepers = self._corpus, [keeper for keeper, _ in pairs.values()]
        ends = np.array(list(pairs), np.int64), np.array(keepers, np.int64)
        # Two texts without a term have no cosine, and are paired only if they are equal.
        is_wordless = corpus.vectors.lengths()[ends[0]] == 0
        drops = map(
            Drop,
            *map(corpus.ids, ends),
            np.where(is_wordless, 1.0, cosines_of(corpus.vectors, *ends)).round(9).tolist(),
            *map(corpus.titles, ends),
            *([str(self._places[number]) for number in end.tolist()] for end in ends),
        )
        return {
            row: drop.explained(why=pairs[row][1].why)
            for row, drop in zip(pairs, drops, strict=True)
        }

    def _tails_of(self, outcome: Outcome, drops: dict[int, Drop]) -> dict[int, Drop]:
        """A row that continues a dropped one goes for the same row, with the same similarity."""
        tails = self._thinning.rows.tails
        heads = {tail: head for head in tails.keys() & drops.keys() for tail in tails[head]}
        found = self._drops({tail: outcome.dropped[head] for tail, head in heads.items()})
        return {
            tail: found[tail]
            ._replace(similarity=drops[head].similarity)
            .explained(why=f"it continues {drops[head].dropped_place}, which went")
            for tail, head in heads.items()
        }

    def _in_conflict(
        self,
        pairs: dict[int, tuple[int, Finding]],
        drops: dict[int, Drop],
        threshold: float | None = None,
    ) -> list[InConflict]:
        layout = self._thinning.rows.layouts[0]
        mains = filter(None, (layout.title, *layout.texts))
        by_main = " ".join(f"--compare {shlex.quote(name)}" for name in mains)
        kinds: dict[tuple[str, str], list[Drop]] = {}
        for row, (_, finding) in sorted(pairs.items()):
            is_near = threshold or drops[row].similarity >= NEAR_COPY
            flag = f"--threshold {threshold or NEAR_COPY}" if is_near else by_main
            if finding.conflict:
                kinds.setdefault((finding.conflict, flag), []).append(drops[row])
        found = (InConflict(kind, len(some), some[0], flag) for (kind, flag), some in kinds.items())
        return sorted(found, key=lambda some: -some.rows)

"""The rows whose passages are looked for, and which of the passages that were found count."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import I64, Mask
from cosieve_engine.compiled.strings import Strings, pack_texts, starts_of, unique
from cosieve_linking.columns.cells import Cells
from cosieve_linking.containing.passages import MOST_VALUES, passages_of, times_covered
from cosieve_linking.containing.search import shared_spans
from cosieve_linking.containing.words import WORD, words_of
from cosieve_sources.records.guessing import word_count

MOST_ROWS = 10
"""A passage that more searched rows hold is boilerplate, unless it is nearly a whole value."""
FEW_WORDS = 3
_NEARLY_WHOLE = 0.8
_LONGEST_SHOWN = 2000
_ASKS = re.compile(r"(?i)question|prompt|query|problem|instruction")
_OPENING_SIGNS = " ([{“‘«„¿¡"


class Spans(NamedTuple):
    """A searched row holds the words of a value from `firsts` to before `ends`."""

    holders: I64
    values: I64
    firsts: I64
    ends: I64


class Wanted:
    def __init__(self, rows: Sequence[Cells], run: int) -> None:
        self._run = run
        texts = pack_texts(value for cells in rows for value in cells.values())
        words, starts = words_of(texts), starts_of(np.array(list(map(len, rows)), np.int64))
        letters = Strings(words.letters, words.starts[words.firsts])
        self._sizes = np.diff(letters.starts[starts])
        classes = unique(letters)[1].tolist()
        of_rows = [tuple(classes[start:end]) for start, end in pairwise(starts.tolist())]
        sharing = Counter(value for values in set(of_rows) for value in set(values))
        chosen = _chosen(rows, of_rows, sharing, run)
        owners, places, may_be_short = np.array(list(chosen.values()), np.int64).reshape(-1, 3).T
        self._owners, self._texts = owners, texts.take(starts[owners] + places)
        self._is_of_one_row = np.array([sharing[value] == 1 for value in chosen], np.bool_)
        self._words = words_of(self._texts)
        self._passages, self._is_own = passages_of(self._words, run, may_be_short > 0)

    def found_in(self, texts: Strings) -> Spans:
        """The holders are the texts' numbers."""
        return Spans(*shared_spans(self._words, self._passages, texts))

    def longest(self, spans: Spans) -> tuple[I64, I64]:
        """Each holder's longest span that counts, and for the other holders one that does not."""
        counts, starts = self._count(spans), self._words.starts
        letters = starts[spans.ends] - starts[spans.firsts]
        order = np.lexsort((spans.values, -letters, ~counts, spans.holders))
        best = order[np.diff(spans.holders[order], prepend=-1) != 0]
        return best[counts[best]], best[~counts[best]]

    def described(self, spans: Spans, number: int) -> tuple[int, str, float]:
        """The span's row, its text as that row has it, and its share of that row's letters."""
        _, value, first, end = (int(column[number]) for column in spans)
        row, (_, _, starts, _, origins) = int(self._owners[value]), self._words
        raw = self._texts.data[origins[first] : min(origins[end], self._texts.starts[value + 1])]
        text = " ".join(raw.tobytes().decode().split()).rstrip(_OPENING_SIGNS)
        share = math.floor(1000 * (starts[end] - starts[first]) / self._sizes[row]) / 1000
        return row, text[:_LONGEST_SHOWN] + "…" * (len(text) > _LONGEST_SHOWN), share

    def _count(self, spans: Spans) -> Mask:
        (_, values, firsts, ends), borders = spans, self._words.firsts
        weights, run = np.diff(self._words.totals), WORD * self._run
        is_rare = times_covered(firsts, ends, len(weights)) <= MOST_ROWS
        has_none = np.diff(starts_of(self._is_own).take(borders)) == 0
        is_own = self._is_own | has_none.repeat(np.diff(borders))
        own, rare = starts_of(weights * is_own), starts_of(weights * (is_own & is_rare))
        found, whole = own[ends] - own[firsts], np.diff(own[borders])[values]
        is_whole = (found >= _NEARLY_WHOLE * whole) & (whole > run // 2)
        is_whole &= self._is_of_one_row[values]
        return np.asarray(is_whole | (rare[ends] - rare[firsts] >= np.minimum(found, run)))


def _chosen(
    rows: Sequence[Cells], of_rows: list[tuple[int, ...]], sharing: Counter[int], run: int
) -> dict[int, tuple[int, int, bool]]:
    """For each distinct value: a row, its place there, and whether it counts even if it is short.

    A few words count only as a question or as the longest value, so an answer "Paris" does not.
    """
    chosen: dict[int, tuple[int, int, bool]] = {}
    for row, (cells, values) in enumerate(zip(rows, of_rows, strict=True)):
        longest = max(map(len, cells.values()), default=0)
        for place, (value, (name, text)) in enumerate(zip(values, cells.items(), strict=True)):
            least = (
                FEW_WORDS if _ASKS.search(name) or text.rstrip().endswith(("?", "？")) else run // 2
            )
            may_be_short = len(text) == longest or word_count(text) > least
            is_better = value not in chosen or may_be_short > chosen[value][2]
            if is_better and sharing[value] <= MOST_VALUES:
                chosen[value] = row, place, may_be_short
    return chosen

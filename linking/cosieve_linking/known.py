"""The pairs that a reviewer has dealt with, and the rows that they speak of."""

import os
from collections.abc import Mapping
from functools import cached_property, partial
from itertools import compress
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from rapidfuzz.fuzz import token_set_ratio
from rapidfuzz.utils import default_process

from cosieve_engine.compiled.jit import I64
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.tables import Table
from cosieve_linking.columns.layout import Layout
from cosieve_linking.corpus import Corpus
from cosieve_linking.joins.cosines import cosines_of
from cosieve_linking.judge.verdicts import Verdicts
from cosieve_sources.judgments import KnownPair, Named, pairs_in, read_judgments, read_pairs
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.objects import as_frame

_ALIKE = 0.3  # The cosine that a pair has at least, if anyone was asked about it.
_BY_NUMBER = "they name rows by number alone, and the source has changed since"
_ADVICE = "Keep a sheet's columns of keys, or give the rows ids"
_Found = tuple[KnownPair, int, int]


class Settled(NamedTuple):
    verdicts: Verdicts
    listed: list[tuple[int, int]]
    """Pairs of rows that were dealt with, with or without a verdict."""
    copies: dict[int, int]
    """For the first of a group of copies, how many there were when its line was reviewed."""


def known_pairs(given: Any) -> list[KnownPair]:
    """Read the settled pairs from files, a table, or pairs of ids, each perhaps with a verdict."""
    if given is None:
        return []
    if isinstance(given, str | os.PathLike):
        if (pairs := read_pairs(Path(given))) is None:
            judged = read_judgments(Path(given))
            pairs = [KnownPair(a, b, "listed") for a, some in judged.items() for b in some]
        written = Path(given).stat().st_mtime if Path(given).is_file() else None
        return [pair._replace(written=written) for pair in _done(pairs)]
    if frame := as_frame(given, ReadOptions()):
        names = ["a", "b"] if len(frame.names) == 2 else frame.names
        given = list(Table(names, frame.rows).records())
    try:
        items = list(given)
        if all(isinstance(item, os.PathLike) for item in items):
            return [pair for item in items for pair in known_pairs(item)]
        records = list(map(_record, items))
    except (TypeError, IndexError):
        raise InvalidRequest("known", "must be a file, a table, or pairs of ids") from None
    return _done([pair for record in records for pair in pairs_in(record, "known")])


def _record(row: Any) -> Mapping[str, Any]:
    if isinstance(row, Mapping):
        return row
    if isinstance(row, str):  # Its first two letters would pass for ids.
        raise TypeError(row)
    has_verdict = len(row) == 3 and (isinstance(row[2], bool) or row[2] in ("same", "different"))
    return {"a": row[0], "b": row[1]} | ({"verdict": row[2]} if has_verdict else {})


def _done(pairs: list[KnownPair]) -> list[KnownPair]:
    """In a sheet that is partly reviewed, the blank rows are those still to do."""
    is_reviewed = any(pair.verdict in ("same", "different") for pair in pairs)
    return [pair for pair in pairs if not (is_reviewed and pair.verdict == "blank")]


def settle(
    known: list[KnownPair], corpus: Corpus, job: Literal["duplicates", "match", "dedupe"]
) -> Settled:
    """Of two verdicts on one pair, the later holds. What cannot be used gets a warning."""
    if not known:
        return Settled(Verdicts(corpus.size), [], {})
    summary = corpus.summaries[0]
    sides = list(map(partial(_Side, corpus), corpus.sides, corpus.rows.layouts))
    found = [(pair, *rows) for pair in known if (rows := _rows_of(pair, sides[0], sides[-1]))]
    edited = ". A row without an id of its own loses its verdicts when it is edited"
    edited *= any(side.is_numbered for side in sides)
    if not found:
        summary.warnings.append(f"none of the known pairs has two ids of these documents{edited}")
    elif edited and (absent := len(known) - len(found)):
        summary.warnings.append(
            f"{absent:,} of the known pairs name rows that are not here{edited}"
        )
    found = _without_stale(found, sides, corpus, is_strict=job == "dedupe")
    answers = {
        (min(a, b), max(a, b)): pair.verdict == "same"
        for pair, a, b in found
        if pair.verdict in ("same", "different")
    }
    verdicts = Verdicts(corpus.size, answers)
    if job != "duplicates" and found and not answers:
        summary.warnings.append("the known pairs are not used, as none has a verdict")
    if answers:
        same, absent = sum(answers.values()), len(known) - len(found)
        missing = f"; {absent:,} name rows that are not here" if absent else ""
        summary.columns.append(
            f"verdicts = {same:,} same, {len(answers) - same:,} different{missing}"
        )
    if len((torn := verdicts.contradicted()).a):
        one, other = corpus.text_ids(np.array([torn.a[0], torn.b[0]]))
        summary.warnings.append(
            f"the verdicts contradict each other: {one} and {other} are called the same, but "
            "other verdicts make them different, so they stay apart"
        )
    copies = {a: pair.copies for pair, a, _ in sorted(found, key=lambda some: some[0].copies)}
    return Settled(verdicts, [(a, b) for _, a, b in found], copies)


class _Side:
    """The rows of one input. Where their ids only count them, what they hold must name them."""

    def __init__(self, corpus: Corpus, rows: I64, layout: Layout) -> None:
        self._corpus, self._rows = corpus, rows
        self._by_id = dict(zip(corpus.text_ids(rows)[::-1], rows[::-1].tolist(), strict=True))
        self.is_numbered, self._has_ids = layout.is_numbered, bool(layout.id or not corpus.inputs)

    def find(self, id: str, named: Named, other: int | None = None) -> int | None:
        """`other` is the pair's first row, which may be an exact copy."""
        row: int | None = self._by_id.get(id)
        corpus = self._corpus
        if not (self.is_numbered and (named.key or named.title)):
            return row
        describe, wanted = (corpus.keys, named.key) if named.key else (corpus.titles, named.title)
        if row is not None and row != other and describe(np.array([row])) == [wanted]:
            return row
        holders = (self._by_key if named.key else self._by_title).get(wanted, [])
        if moved := [holder for holder in holders if holder != other]:
            return moved[0] if named.key or len(moved) == 1 else None
        if row is None or not self._has_ids:
            return None
        # A column of ids may be a real one, whose row has been edited. An index has other keys
        # than its source, and may show more or less of a row as its title.
        titles = corpus.titles(np.array([row]))[0], named.title
        is_part = not corpus.inputs and token_set_ratio(*titles, processor=default_process) == 100
        return row if titles[0] == titles[1] or is_part else None

    @cached_property
    def _by_key(self) -> dict[str, list[int]]:
        return self._rows_by(self._corpus.keys(self._rows))

    @cached_property
    def _by_title(self) -> dict[str, list[int]]:
        return self._rows_by(self._corpus.titles(self._rows))

    def _rows_by(self, names: list[str]) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for name, row in zip(names, self._rows.tolist(), strict=True):
            found.setdefault(name, []).append(row)
        return found


def _rows_of(pair: KnownPair, left: _Side, right: _Side) -> tuple[int, int] | None:
    ends = (pair.a, pair.named[0]), (pair.b, pair.named[1])
    for one, other in (ends, ends[::-1]):
        a = left.find(*one)
        b = None if a is None else right.find(*other, a)
        if a is not None and b is not None and a != b:
            return a, b
        if pair.is_sided:
            break
    return None


def _without_stale(
    found: list[_Found], sides: list[_Side], corpus: Corpus, is_strict: bool
) -> list[_Found]:
    """Bare row numbers may mean other rows by now, if they are older than the source.

    They are still used if their rows are alike, unless `is_strict`.
    """
    files = (path for path in corpus.opened_paths if path.is_file())
    changed, warnings = (
        max((f.stat().st_mtime for f in files), default=0),
        corpus.summaries[0].warnings,
    )
    are_numbered = sides[0].is_numbered, sides[-1].is_numbered
    is_bare = np.array(
        [any(compress((not any(n) for n in pair.named), are_numbered)) for pair, *_ in found],
        np.bool_,
    )
    if not is_bare.any():
        return found
    a, b = np.array([some[1:] for some in found], np.int64).T
    is_unlike = cosines_of(corpus.vectors, a, b) < _ALIKE
    is_old = is_bare & np.array([(pair.written or changed) < changed for pair, *_ in found])
    if is_old.any() and (is_strict or is_unlike[is_old].mean() > 0.1):
        warnings.append(f"{is_old.sum():,} known pairs are not used: {_BY_NUMBER}. {_ADVICE}")
        return list(compress(found, ~is_old))
    if is_old.any():
        warnings.append(
            f"{is_old.sum():,} known pairs may mean other rows: {_BY_NUMBER}. {_ADVICE}"
        )
    elif len(
        odd := np.flatnonzero(is_bare & is_unlike & [some[0].verdict == "same" for some in found])
    ):
        one, other = corpus.text_ids(np.array([a[odd[0]], b[odd[0]]]))
        warnings.append(
            f"a verdict calls {one} and {other} the same, though they are unlike. If these ids "
            "only count the rows, check that the verdicts were given for this very file"
        )
    return found

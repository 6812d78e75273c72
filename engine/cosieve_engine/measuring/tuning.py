"""Learn the second stage's weights from judgments, and test them on some that were held out."""

import time
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.measuring import replay
from cosieve_engine.measuring.evaluate import measure_relevance
from cosieve_engine.progress import Progress, no_progress
from cosieve_engine.search.confidence import UNTUNED
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.filters import unknown_field
from cosieve_engine.search.kernels.signals import shortness
from cosieve_engine.signals import SIGNALS
from cosieve_engine.storage.manifest import Blend, Confidence, FieldSignal
from cosieve_engine.storage.readings import Column
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.tables import Tabular

Searches = dict[str, dict[str, Any]]
Judgments = Mapping[str, Mapping[str, int]]

_DEPTH = 300  # A field can raise a document from far down.
_DAYS = (2.0, 30.0, 365.0)
_EARLIEST = 8e8  # Seconds, in 1995.
_HELD_OUT = 0.3
_FEWEST_QUERIES = 10
_MOST_QUERIES = 5000
_MOST_FIELDS = 30
_SHARPNESS = 15.0  # Where the fit starts: a score higher by 1/15 makes a match e times as likely.
_CAUTION = 0.05  # The pull towards the present weights, which matters while judgments are few.
_NEGLIGIBLE = 0.005
_LEAST_COSINE = 0.02


@dataclass
class Tuning(Tabular):
    """`before` and `after` are nDCG@10 on the queries that were held out."""

    before: float
    after: float
    stored: bool
    learned_from: int
    held_out: int
    weights: dict[str, float]
    """Each signal's share of the score, for a query of the usual length."""
    warnings: list[str] = field(default_factory=list)
    confidence_stored: bool = False
    date_field: str | None = None
    """By which each document was asked against the earlier ones. Without one, against all."""
    cut_offs: list[dict[str, float]] = field(default_factory=list)
    """For each `confidence`: of 100 new documents, how many have one of their first three hits
    reach it, as `commented`, and for how many such a hit is a `known` duplicate."""


class _Examples(NamedTuple):
    """The candidates of all queries, end to end."""

    signals: F64
    gains: F64
    starts: Any
    shortness: float


def learn_blend(
    snapshot: Snapshot,
    searches: Searches,
    qrels: Judgments,
    fields: list[str] | None,
    progress: Progress,
) -> tuple[Blend, Tuning]:
    old = snapshot.manifest.settings.blend
    if old is None:
        raise InvalidRequest("index", "has no second stage to tune; build it with --preset text")
    # A field that is ruled out must go, however well it seemed to rank.
    allowed = [signal for signal in old.fields if fields is None or signal.field in fields]
    loses_a_field, old = allowed != old.fields, old.model_copy(update={"fields": allowed})
    learning, held_out = _split(searches, qrels)
    by_id = any(map(_is_a_document, learning.values()))
    signals = _field_signals(snapshot, fields) if by_id else []
    trial = Blend(weights=old.weights, fields=signals, depth=_DEPTH if signals else old.depth)
    examples = _examples(Engine(snapshot, trial), trial, learning, qrels, progress)
    new, shares = _as_blend(trial, old, _fit(examples, len(trial.weights)), examples.shortness)
    progress("Testing", 0, None)
    before, after = (
        measure_relevance(Engine(snapshot, blend), held_out, qrels, {"k": 10}, no_progress)[
            "nDCG@10"
        ]
        for blend in (old, new)
    )
    is_stored = after > before or loses_a_field
    return new, Tuning(before, after, is_stored, len(learning), len(held_out), shares)


def learn_confidence(
    snapshot: Snapshot,
    blend: Blend | None,
    qrels: Judgments,
    fields: list[str] | None,
    progress: Progress,
) -> tuple[Confidence | None, str | None, list[dict[str, float]]]:
    """The model, if there are enough duplicates to fit one, its date, and the table of cut-offs."""
    signals = _field_signals(snapshot, fields)
    date = replay.filing_date(snapshot, sorted({signal.field for signal in signals if signal.days}))
    shared = [signal.field for signal in signals if not signal.days]
    start = UNTUNED.model_copy(update={"date": date, "fields": shared})
    seen = replay.replay(Engine(snapshot, blend), start, replay.groups_of(qrels), progress)
    new = replay.tuned_confidence(seen, start)
    return new and replay.centred(seen, new), date, replay.cut_offs(seen, new or start)


def _split(searches: Searches, qrels: Judgments) -> tuple[Searches, Searches]:
    """A group of duplicates stays on one side, or the test would be too easy."""
    among = {
        name: {other: grade for other, grade in qrels[name].items() if other in searches}
        for name, search in searches.items()
        if _is_a_document(search)
    }
    groups = replay.groups_of(among)

    def root(name: str) -> str:
        return groups.get(name, name)

    roots = sorted(
        {root(name) for name in searches}, key=lambda r: (zlib.crc32(ascii(r).encode()), r)
    )
    if len(searches) < _FEWEST_QUERIES or len(roots) < 2:
        raise InvalidRequest(
            "qrels",
            f"needs at least {_FEWEST_QUERIES} queries with a match, not all of one group of "
            f"duplicates; it has {len(searches)}",
        )
    place = {name: number for number, name in enumerate(roots)}
    names = sorted(searches, key=lambda name: (place[root(name)], name))[:_MOST_QUERIES]
    border = max(round(_HELD_OUT * len({root(name) for name in names})), 1)
    learning = {name: searches[name] for name in names if place[root(name)] >= border}
    return learning, {name: searches[name] for name in names if name not in learning}


def _is_a_document(search: dict[str, Any]) -> bool:
    return "like" in search or "document" in search


def _field_signals(snapshot: Snapshot, wanted: list[str] | None) -> list[FieldSignal]:
    catalog, signals = snapshot.catalog, list[FieldSignal]()
    for name in wanted or []:
        if name not in catalog.spans:
            raise unknown_field("fields", name, catalog.spans)
    chosen = [info for info in catalog.described if wanted is None or info.name in wanted]
    # A field with a single value tells nothing. Those that the most documents have come first.
    chosen = [info for info in chosen if info.values is None or len(info.values) > 1]
    chosen.sort(key=lambda info: -catalog.filled(info.name))
    for info in chosen[:_MOST_FIELDS]:
        is_date = info.type == "date" or (
            info.type == "number" and _counts_from_1970(catalog.column(info.name))
        )
        scales = _DAYS if is_date else (None,)
        signals += [FieldSignal(field=info.name, days=days, weight=0.0) for days in scales]
    return signals


def _counts_from_1970(column: Column) -> bool:
    """In seconds or their fractions. Smaller numbers may be dates too, but seldom are."""
    return column.typical_number > _EARLIEST and bool(
        np.mean((column.times > _EARLIEST) & (column.times < time.time())) > 0.9
    )


def _examples(
    engine: Engine, trial: Blend, searches: Searches, qrels: Judgments, progress: Progress
) -> _Examples:
    """Each signal of the blend comes times its present weight, and each of a field as it is."""
    parts, gains, shares = [], [], []
    columns = [
        *map(SIGNALS.index, trial.weights),
        *range(len(SIGNALS), len(SIGNALS) + len(trial.fields)),
    ]
    for done, (name, search) in enumerate(searches.items()):
        progress("Searching", done, len(searches))
        manner, query = engine.manners.read(search | {"method": "exact", "k": trial.depth})
        with engine.batch(manner, [query]) as batch:
            [result], work = engine.results(batch), batch.space.work
            grades = np.array([max(qrels[name].get(hit.id, 0), 0) for hit in result.hits])
            if manner.ask.depth and grades.any():
                signals = work.found.signals[work.answers.rows[: len(grades)]]
                signals[:, : len(SIGNALS)] *= work.vectors.blends[0, : len(SIGNALS)]
                parts.append(signals[:, columns])
                gains.append(grades / grades.sum())
                shares.append(shortness.py_func(work.vectors.lengths[0]))  # type: ignore[attr-defined]
    if not parts:
        raise InvalidRequest(
            "qrels", "no judged match is among the candidates; are the ids the index's?"
        )
    starts = np.cumsum([0, *map(len, gains)])
    return _Examples(np.concatenate(parts), np.concatenate(gains), starts, float(np.median(shares)))


def _fit(examples: _Examples, built_in: int) -> F64:
    """The weights, none negative, under which a softmax of the scores best predicts the matches."""
    from scipy.optimize import minimize

    signals, gains, starts, _ = examples
    sizes, present = np.diff(starts), (np.arange(signals.shape[1]) < built_in) / np.sqrt(built_in)

    def loss(weights: F64) -> tuple[float, F64]:
        scores = signals @ weights
        scores -= np.repeat(np.maximum.reduceat(scores, starts[:-1]), sizes)
        scores -= np.repeat(np.log(np.add.reduceat(np.exp(scores), starts[:-1])), sizes)
        away = weights - present * (present @ weights)  # To scale all alike changes no ranking.
        slope = (np.exp(scores) - gains) @ signals + 2 * _CAUTION * away
        return float(-gains @ scores + _CAUTION * away @ away) / len(sizes), slope / len(sizes)

    start, bounds = _SHARPNESS * (present > 0), [(0, None)] * len(present)
    return np.asarray(minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x)


def _as_blend(
    trial: Blend, old: Blend, fitted: F64, share: float
) -> tuple[Blend, dict[str, float]]:
    """Also gives each signal's share for a query of this shortness."""
    ends = np.array(list(trial.weights.values()))
    ends *= fitted[: len(ends), None].clip(1e-9) / (ends @ [share, 1 - share]).sum()
    of_fields = fitted[len(ends) :]
    total = (ends @ [share, 1 - share]).sum() + of_fields.sum()
    ends, of_fields = ends / total, of_fields / total
    ends[0] = ends[0].clip(_LEAST_COSINE)  # The hits past the depth are ordered by the cosine.
    fields = [
        signal.model_copy(update={"weight": round(weight, 4)})
        for signal, weight in zip(trial.fields, of_fields.tolist(), strict=True)
        if weight >= _NEGLIGIBLE
    ]
    # No weight becomes zero, so that a later tuning can raise it again.
    weights = dict(zip(trial.weights, map(tuple, ends.round(4).clip(1e-4).tolist()), strict=True))
    shares = dict(zip(weights, (ends @ [share, 1 - share]).tolist(), strict=True))
    shares |= {signal.name: signal.weight for signal in fields}
    blend = Blend(
        weights=weights, fields=fields, depth=trial.depth if fields else old.depth, is_tuned=True
    )
    return blend, {name: round(value / sum(shares.values()), 3) for name, value in shares.items()}

"""Fit the confidence of a `document`'s hits, by asking with each document as if it were new."""

import zlib
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, Mask
from cosieve_engine.parallel import batched
from cosieve_engine.progress import Progress
from cosieve_engine.search.confidence import AGE, features_of, names_of
from cosieve_engine.search.engine import Engine
from cosieve_engine.storage.by_document import FieldByDocument
from cosieve_engine.storage.contents import all_ids, are_live
from cosieve_engine.storage.dates import DAY
from cosieve_engine.storage.manifest import Confidence
from cosieve_engine.storage.snapshot import Snapshot

_HITS = 10
_SHOWN = 3  # The hits that a comment on a new ticket would list.
_MOST_OF_A_KIND = 4000  # Of the documents with a known duplicate, and of those without.
_HELD_OUT = 0.3
_FEWEST_FOUND = 20
_CAUTION = 0.3  # The pull towards the present weights, which matters while duplicates are few.
_WRITABLE_TIMES = (-6e10, 2.5e11)  # Seconds, within the years 1 to 9999.
_CUT_OFFS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)


class Replay(NamedTuple):
    """The hits of many documents, end to end, and then facts about each document."""

    features: F64
    is_duplicate: Mask
    is_shown: Mask
    owners: I64
    stands_for: F64
    """How many documents each represents in the sample."""
    is_held_out: Mask


def groups_of(qrels: Mapping[str, Mapping[str, int]]) -> dict[str, str]:
    """For each id that has a known duplicate, the lowest id of all that are linked with it."""
    parent: dict[str, str] = {}

    def root(id: str) -> str:
        while parent.setdefault(id, id) != id:
            parent[id] = id = parent[parent[id]]
        return id

    for one, grades in qrels.items():
        for other in (other for other, grade in grades.items() if grade > 0 and other != one):
            low, high = sorted((root(one), root(other)))
            parent[high] = low
    return {id: root(id) for id in list(parent)}


def filing_date(snapshot: Snapshot, dates: list[str]) -> str | None:
    """Of the fields that nearly all documents have, the one whose dates are the earliest.

    One with far fewer distinct dates than another is more likely a customer's or a release's.
    """
    times = {name: _times(snapshot, name) for name in dates}
    filled = [name for name in dates if np.isfinite(times[name]).mean() > 0.9]
    distinct = {name: len(np.unique(times[name] // DAY)) for name in filled}
    filled = [name for name in filled if 2 * distinct[name] >= max(distinct.values())]
    return min(filled, key=lambda name: np.nanmedian(times[name]), default=None)


def _times(snapshot: Snapshot, name: str) -> F64:
    return FieldByDocument(snapshot, name).times[are_live(snapshot)].clip(*_WRITABLE_TIMES)


def replay(
    engine: Engine, model: Confidence, groups: Mapping[str, str], progress: Progress
) -> Replay:
    """With dates, each document is asked against the earlier ones, and the latest are held out."""
    ids = all_ids(engine.snapshot)
    is_linked = np.array([id in groups for id in ids])
    if model.date:
        times = _times(engine.snapshot, model.date)
        linked = times[is_linked & np.isfinite(times)]
        # Outside the time for which duplicates were noted, a ticket without one proves nothing.
        is_asked = (times >= linked.min(initial=np.inf)) & (times <= linked.max(initial=-np.inf))
    else:  # A group of duplicates stays on one side.
        times = np.array([zlib.crc32(ascii(groups.get(id, id)).encode()) for id in ids], float)
        is_asked = np.ones(len(ids), np.bool_)
    stands_for = np.zeros(len(ids))
    for kind in (np.flatnonzero(is_asked & is_linked), np.flatnonzero(is_asked & ~is_linked)):
        chosen = np.random.default_rng(0).permutation(kind)[:_MOST_OF_A_KIND]
        stands_for[chosen] = len(kind) / max(len(chosen), 1)
    asked = np.flatnonzero(stands_for)
    parts, owners, are_duplicates = [np.zeros((0, len(names_of(model))))], [], []
    ranks: list[int] = []
    pieces = batched(((ids[n], float(times[n])) for n in asked.tolist()), 64)
    found = (one for some in engine.map(partial(_ask, model), pieces, None) for one in some)
    for owner, (hits, features) in enumerate(found):
        progress("Replaying", owner, len(asked))
        group = groups.get(ids[asked[owner]])
        are_duplicates += [group is not None and groups.get(hit) == group for hit in hits]
        owners += [owner] * len(hits)
        ranks += range(len(hits))
        parts.append(features)
    border = np.quantile(times[is_asked], 1 - _HELD_OUT) if len(asked) else 0
    return Replay(
        np.concatenate(parts),
        np.array(are_duplicates, np.bool_),
        np.array(ranks) < _SHOWN,
        np.array(owners, np.int64),
        stands_for[asked],
        times[asked] > border,
    )


def _ask(
    model: Confidence, engine: Engine, some: list[tuple[str, float]]
) -> list[tuple[list[str], F64]]:
    found = []
    for id, time in some:
        request: dict[str, Any] = {
            "document": engine.snapshot.document(id) | {"id": id},
            "k": _HITS,
        }
        if model.date:
            filed = datetime.fromtimestamp(0, UTC) + timedelta(seconds=time)
            request["filter"] = {model.date: {"lte": filed.isoformat()}}
        manner, query = engine.manners.read(request)
        with engine.batch(manner, [query]) as batch:
            hits = [hit.id for hit in engine.results(batch)[0].hits]
            found.append((hits, features_of(batch, model, engine.field_signals)))
    return found


def fitted(seen: Replay, model: Confidence, rows: Mask) -> Confidence:
    """On these rows, starting from `model`, which must be the one that they were replayed with."""
    from scipy.optimize import minimize
    from scipy.special import expit

    names, is_known = names_of(model), seen.is_duplicate[rows]
    features, counts = seen.features[rows], seen.stands_for[seen.owners[rows]]
    means = features.mean(axis=0)
    features = np.column_stack([features - means, np.ones(len(features))])
    present = np.array([*(model.weights.get(name, 0.0) for name in names), 0.0])
    pull = np.append(np.full(len(names), _CAUTION), 0.0)

    def loss(weights: F64) -> tuple[float, F64]:
        odds, away = features @ weights, weights - present
        total = counts @ (np.logaddexp(0, odds) - is_known * odds) + pull @ away**2
        return total, (counts * (expit(odds) - is_known)) @ features + 2 * pull * away

    *weights, constant = minimize(loss, present, jac=True, method="L-BFGS-B").x.tolist()
    by_name = {name: round(weight, 3) for name, weight in zip(names, weights, strict=True)}
    constant -= float(means @ weights)
    return model.model_copy(update={"constant": round(constant, 3), "weights": by_name})


def tuned_confidence(seen: Replay, model: Confidence) -> Confidence | None:
    """None if too few duplicates were found to learn from."""
    is_learned = ~seen.is_held_out[seen.owners]
    # Without a date, each pair is found from both ends.
    pairs = (seen.is_duplicate & is_learned).sum() / (1 if model.date else 2)
    return fitted(seen, model, is_learned) if pairs >= _FEWEST_FOUND else None


def centred(seen: Replay, model: Confidence) -> Confidence:
    """The same model, but that a missing date counts as the usual age of a duplicate."""
    if not model.date:
        return model
    usual = round(float(seen.features[seen.is_duplicate, names_of(model).index(AGE)].mean()), 3)
    constant = round(model.constant + usual * model.weights[AGE], 3)
    return model.model_copy(update={"usual_age": usual, "constant": constant})


def _log_odds(seen: Replay, model: Confidence) -> F64:
    return (
        seen.features @ [model.weights.get(name, 0.0) for name in names_of(model)] + model.constant
    )


def cut_offs(seen: Replay, model: Confidence) -> list[dict[str, float]]:
    """Of 100 held-out documents: how many have a hit that reaches each, and a duplicate too."""
    confidences, rows = 1 / (1 + np.exp(-_log_odds(seen, model))), []
    shares = seen.stands_for * seen.is_held_out
    shares *= 100 / max(shares.sum(), 1)
    for cut_off in _CUT_OFFS:
        reaches = seen.is_shown & (confidences >= cut_off)
        commented, known = (
            round(float(shares[np.unique(seen.owners[hits])].sum()), 2)
            for hits in (reaches, reaches & seen.is_duplicate)
        )
        rows += [{"confidence": cut_off, "commented": commented, "known": known}] * bool(commented)
    return rows

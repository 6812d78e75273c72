"""How likely each hit of a `document` is its duplicate: a logistic model on a few features."""

import numpy as np

from cosieve_engine.compiled.jit import F64
from cosieve_engine.search.batch import Batch
from cosieve_engine.search.field_signals import FieldSignals
from cosieve_engine.search.kernels.merge import HEAD
from cosieve_engine.search.kernels.standing import FEATURES, measure_standing
from cosieve_engine.search.results import SearchResult
from cosieve_engine.storage.manifest import Confidence

UNTUNED = Confidence(
    constant=-7.576,
    weights=dict(zip(FEATURES, (2.303, -0.977, 2.65, -2.287, 0.446), strict=True)),
)
"""`python -m benchmarks.new_tickets --fit` prints it."""

AGE, SAME_HOUR = "age", "within the hour"


def names_of(model: Confidence) -> list[str]:
    """Of the features that the model's fields allow, in the order of `features_of`."""
    return [
        *FEATURES,
        *[AGE, SAME_HOUR] * bool(model.date),
        *(f"same {name}" for name in model.fields),
    ]


def add_confidence(
    batch: Batch, model: Confidence, fields: FieldSignals, results: list[SearchResult]
) -> None:
    weights = [model.weights.get(name, 0.0) for name in names_of(model)]
    odds = np.exp((features_of(batch, model, fields) @ weights + model.constant).clip(-30, 30))
    confidences = iter((odds / (1 + odds)).round(4).tolist())
    blend = batch.snapshot.manifest.settings.blend
    dates = {signal.field for signal in (blend.fields if blend else ()) if signal.days}
    dates.update(filter(None, [model.date]))
    for query, result in zip(batch.queries, results, strict=True):
        result.warnings += fields.unread_dates(sorted(dates), query.given) if dates else ()
        for hit, confidence in zip(result.hits, confidences, strict=False):
            hit.confidence = confidence


def features_of(batch: Batch, model: Confidence, fields: FieldSignals) -> F64:
    """A row for each hit of a batch that has been merged."""
    index, space, count = batch.index, batch.space, len(batch.queries)
    ends = space.heads[: HEAD * count : HEAD].tolist()
    features = np.zeros((ends[-1], len(names_of(model))))
    measure_standing(index.shards, batch.manner.pinned, space.pinned, count, features)
    answers, documents = space.work.answers, space.work.found.documents
    for query, end in enumerate(ends if model.date or model.fields else ()):
        start, own = ends[query - 1] if query else 0, fields.keys_of(batch, query)
        for shard in set(answers.shards[start:end].tolist()):
            hits = start + np.flatnonzero(answers.shards[start:end] == shard)
            some, columns = documents[answers.rows[hits]], []
            if model.date:
                days = np.abs(fields.ages(model.date, own, shard, some)[0])
                age = np.log1p(days) - model.usual_age
                columns += [np.where(np.isnan(age), 0.0, age), days < 1 / 24]
            columns += [fields.shares(name, own, shard, some) for name in model.fields]
            features[hits, len(FEATURES) :] = np.transpose(columns)
    return features

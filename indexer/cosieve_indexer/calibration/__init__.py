"""Measure, on a shard's own documents, what the sieve must spend to reach each recall."""

from functools import partial

import numpy as np

from cosieve_engine.parallel import in_parallel
from cosieve_engine.progress import Progress
from cosieve_engine.storage.manifest import Budgets, Manifest, Plan
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_indexer.calibration.plans import RECALLS, cheapest_plans
from cosieve_indexer.calibration.queries import QUERY_LENGTHS, TrialQueries
from cosieve_indexer.calibration.trials import KS, run_trials
from cosieve_indexer.options import WriteOptions

LENGTH_CLASSES = range(len(QUERY_LENGTHS))[::-1]  # The slowest first, so that all end together.

ClassPlans = list[list[Plan]] | None
"""The plans for each k and recall. None where the shard is too small to sieve."""

_MOST_CHANGED = 0.02  # Of the documents, since the budgets were measured.
_FEWEST_ENTRIES = 20_000  # In a smaller shard no query has enough entries to be worth sieving.


def with_budgets_of(old: Manifest, new: Manifest, changes: int) -> Manifest:
    """Budgets are shares of a query's entries, and outlast a small change to the corpus."""
    changes += max(shard.budgets.changes for shard in old.shards)
    is_alike = (old.version, len(old.shards)) == (new.version, len(new.shards))
    if not is_alike or changes > _MOST_CHANGED * sum(shard.size for shard in new.shards):
        return new
    shards = [
        shard.model_copy(
            update={"budgets": earlier.budgets.model_copy(update={"changes": changes})}
        )
        for shard, earlier in zip(new.shards, old.shards, strict=True)
    ]
    return new.model_copy(update={"shards": shards})


def calibrated(snapshot: Snapshot, options: WriteOptions, progress: Progress) -> Manifest:
    """The manifest, with budgets for each shard that has none."""
    shards = [
        shard.entry.model_copy(
            update={"budgets": _calibrate_shard(snapshot, number, options, progress)}
        )
        if not shard.entry.budgets.plans
        else shard.entry
        for number, shard in enumerate(snapshot.stored_shards)
    ]
    return snapshot.manifest.model_copy(update={"shards": shards})


def _calibrate_shard(
    snapshot: Snapshot, number: int, options: WriteOptions, progress: Progress
) -> Budgets:
    measuring, classes = partial(calibrate_class, snapshot, number, options), []
    for plans in in_parallel(measuring, LENGTH_CLASSES, options.workers):
        classes.append(plans)
        done = number * len(LENGTH_CLASSES) + len(classes)
        progress("Calibrating", done, len(LENGTH_CLASSES) * len(snapshot.stored_shards))
    return budgets_of(classes)


def calibrate_class(
    snapshot: Snapshot, number: int, options: WriteOptions, length: int
) -> ClassPlans:
    if len(snapshot.stored_shards[number].columns.entries) < _FEWEST_ENTRIES:
        return None
    has_grams = "grams" in snapshot.manifest.settings.analysis.steps
    if has_grams and length == len(QUERY_LENGTHS) - 1:
        # So many grams are no name, and the risk misjudges them: without trials, all is read.
        return cheapest_plans([], [], snapshot.stored_shards[number], has_grams)
    mapped = options.working_memory // 2
    kinds = TrialQueries(snapshot, number, np.random.default_rng(length), mapped).draw(length)
    trials = {name: run_trials(snapshot, number, kind, mapped) for name, kind in kinds.items()}
    hard = [trials.pop("stray")] if "stray" in trials else []
    return cheapest_plans(list(trials.values()), hard, snapshot.stored_shards[number], has_grams)


def budgets_of(classes: list[ClassPlans]) -> Budgets:
    """Join the plans of all LENGTH_CLASSES into a shard's budgets."""
    measured = [plans for plans in reversed(classes) if plans]
    if not measured:
        return Budgets()
    return Budgets(query_lengths=QUERY_LENGTHS, ks=KS, recalls=RECALLS, plans=measured)

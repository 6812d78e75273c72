"""Divide the rows of a job into parts, so that close rows lie in one part.

Shared draws link the rows that may be close, in near-linear time. Most rows get no link, and need
no more work. The rest fall into small groups, and only those go through an exact search.
"""

from typing import Literal, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import I64, U32, U64
from cosieve_engine.compiled.strings import batches, starts_of
from cosieve_engine.progress import Progress, no_progress
from cosieve_linking.joins.bands import (
    LARGEST_BUCKET,
    WIDTHS,
    Band,
    Bands,
    band_keys,
    bands_for,
    links_in,
)
from cosieve_linking.joins.components import Components
from cosieve_linking.joins.draws import ROUND, sketches_of
from cosieve_linking.joins.leads import prefix_norms
from cosieve_linking.joins.prefix_filter import head_limit
from cosieve_linking.vectors import Vectors

PART_ENTRIES = 1 << 20
_SAMPLE = 4096
_SKETCH_BYTES = 200 << 20
# Rough nanoseconds. They only have to tell a cheap join from a dear one. A comparison of sketches
# also pays for the search among the rows that it links in vain.
_PRODUCT, _INDEXED_ENTRY = 3.0, 30.0
_READ_ENTRY, _DRAWN_ENTRY, _SORTED_KEY, _COMPARISON = 5.0, 2.0, 15.0, 10.0
CERTAINTY = 0.2e9
"""The exact join may take so much longer, and is still chosen."""

JoinName = Literal["exact", "draws", "nearest"]
"""The last is the search for each row's nearest, which has a budget."""


class Division(NamedTuple):
    """Each part has rising positions among the documents. Without `bands`, one part has all."""

    parts: list[I64]
    bands: Bands | None

    @property
    def join(self) -> JoinName:
        return "draws" if self.bands else "exact"


class Wanted(NamedTuple):
    """Each pair at the `threshold` shall lie in one part, with a probability of `recall`.

    If `split` is not 0, only pairs of a document before it and one from it on count.
    """

    threshold: float
    recall: float
    split: int = 0


def divide(
    vectors: Vectors, documents: I64, wanted: Wanted, threads: int | None, progress: Progress
) -> Division:
    """By shared draws if a sample says that they are cheaper. Rows without a term share a part."""
    lengths = vectors.lengths()[documents]
    drawing = np.flatnonzero(lengths)
    split = int(drawing.searchsorted(wanted.split))
    may_draw = wanted.recall < 1 and split < len(drawing) and bool(split) == bool(wanted.split)
    wanted = wanted._replace(split=split)
    if not (may_draw and (bands := _cheapest(vectors, documents[drawing], wanted))):
        return Division([np.arange(len(documents))], None)
    members, roots = _linked(vectors, documents[drawing], bands, split, threads, progress)
    order = roots.argsort(kind="stable")
    members = drawing[members[order]]
    borders = np.append(np.flatnonzero(np.diff(roots[order], prepend=-1)), len(members))
    entries = starts_of(lengths[members])[borders]
    spans = batches(entries, 0, len(borders) - 1, PART_ENTRIES)
    parts = [np.sort(members[borders[start] : borders[stop]]) for start, stop in spans]
    return Division([*parts, np.flatnonzero(lengths == 0)], bands)


def _linked(
    vectors: Vectors,
    documents: I64,
    bands: Bands,
    split: int,
    threads: int | None,
    progress: Progress,
) -> tuple[I64, I64]:
    components, done = Components(len(documents)), 0
    together = max(_SKETCH_BYTES // (ROUND * len(documents)), 1)
    for first in range(0, bands.rounds, together):
        rounds = range(first, min(first + together, bands.rounds))
        for sketches in sketches_of(vectors, documents, rounds, threads, progress):
            with vectors.sharing(sketches) as shared:
                tasks = (Band(shared, offset, bands, split) for offset in bands.offsets)
                for links in vectors.map(links_in, tasks, threads):
                    components.join(*links.T)
                    done += 1
                    progress("Linking", done, bands.total)
        del sketches, shared, tasks
    return components.connected()


def _cheapest(vectors: Vectors, documents: I64, wanted: Wanted) -> Bands | None:
    """None for the exact join. The choice depends on the data alone, and never on the machine."""
    entries = int(vectors.lengths()[documents].sum())
    if _PRODUCT * entries * len(documents) < CERTAINTY:
        return None
    sides = np.split(documents, [wanted.split] if wanted.split else [])
    generator, size = np.random.default_rng(0), max(_SAMPLE, int(4 * len(documents) ** 0.5))
    samples = [np.sort(generator.choice(side, min(size, len(side)), False)) for side in sides]
    scales = [len(side) / len(sample) for side, sample in zip(sides, samples, strict=True)]
    tails = [
        rows.terms[prefix_norms(rows) >= head_limit(wanted.threshold)]
        for rows in map(vectors.rows, samples)
    ]
    costs: dict[Bands | None, float] = {
        None: _PRODUCT * _pairs(tails, scales) + _INDEXED_ENTRY * entries - CERTAINTY
    }
    sketches = [sketches_of(vectors, sample, range(1), 1, no_progress)[0] for sample in samples]
    for bands in (bands_for(wanted.threshold, wanted.recall, width) for width in WIDTHS):
        keys = ([band_keys(s, offset, bands.width) for s in sketches] for offset in bands.offsets)
        hashes = ([some >> np.uint64(32) for some, _ in of_sides] for of_sides in keys)
        compared = sum(_pairs(some, scales, LARGEST_BUCKET) for some in hashes)
        each_round = _DRAWN_ENTRY * entries + _COMPARISON * compared
        sorting = _SORTED_KEY * len(documents) * bands.total
        costs[bands] = _READ_ENTRY * entries + each_round * bands.rounds + sorting
    return min(costs, key=costs.__getitem__)


def _pairs(samples: list[U32] | list[U64], scales: list[float], largest: float = np.inf) -> float:
    """How many pairs of all rows share a key, by the samples of one side or two.

    A key that more than `largest` rows have costs as much as if they stood in runs of that size.
    """
    (keys, ones), *others = (np.unique(sample, return_counts=True) for sample in samples)
    pairs = ones * (ones - 1) / 2
    if others:
        _, here, there = np.intersect1d(keys, others[0][0], True, True)
        pairs, ones = ones[here] * others[0][1][there], ones[here]
    shares = np.minimum(largest / np.maximum((ones - 2) * scales[0], 1), 1)
    return float(pairs @ shares) * scales[0] * scales[-1]

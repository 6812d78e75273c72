"""The statistics that waiting documents are weighed by. All are the generation's, or constants."""

import numpy as np

from cosieve_engine.compiled.jit import frozen
from cosieve_engine.storage.generation import Generation
from cosieve_engine.storage.rows import read_rows
from cosieve_engine.storage.snapshot import Statistics
from cosieve_engine.weighting import (
    BM25,
    BM25_LENGTH_EFFECT,
    BM25_SATURATION,
    new_term_factor,
)

WEIGHT_BITS = 15
MOST_DOCUMENTS = 1 << (32 - WEIGHT_BITS)
_SPARE_TERMS = 1 << 16


def statistics_for(generation: Generation, terms: int) -> Statistics:
    vocabulary, scheme = generation.vocabulary, generation.scheme
    spare = 2 * (terms - vocabulary.size) + _SPARE_TERMS
    rare = new_term_factor(scheme, generation.size)
    factors = np.concatenate([vocabulary.factors, np.full(spare, rare)])
    highest_weights = factors if scheme == BM25 else np.ones(len(factors))
    return Statistics(
        frozen(factors),
        frozen(np.concatenate([vocabulary.column_norms, np.ones(spare)])),
        frozen(highest_weights / ((1 << WEIGHT_BITS) - 1)),
        _mean_length(generation) if scheme == BM25 else 1.0,
    )


def _mean_length(generation: Generation) -> float:
    """It is not stored, but follows from any document's length and row factor."""
    for shard in generation.shards:
        longest = int(shard.rows.factors.argmax()) if shard.size else 0
        counts = read_rows(
            shard.rows, longest, min(longest + 1, shard.size), shard.term_factors, False
        )
        if length := counts.values.sum():
            share = shard.rows.factors[longest] / BM25_SATURATION - (1 - BM25_LENGTH_EFFECT)
            return float(length * BM25_LENGTH_EFFECT / share)
    return 1.0

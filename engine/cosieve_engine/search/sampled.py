"""`sampled`: Algorithm 3 of Eriksson-Bique et al. (2011), for one query.

Draw c terms with replacement, term j with probability q_j. If j comes up n_j times, then
X_i = Σ_j n_j A_ij b_j / (c q_j) is an unbiased estimate of the score A_i·b, with the variance
(Σ_j (A_ij b_j)² / q_j - (A_i·b)²) / c of their equation (2.1).
"""

import zlib

import numpy as np

from cosieve_engine.compiled.jit import F64, U32, Mask
from cosieve_engine.linalg.probabilities import proportional, query_probabilities
from cosieve_engine.search.batch import Batch, InShard
from cosieve_engine.search.kernels.rescore import round_scores
from cosieve_engine.search.kernels.submatrix import Entries, submatrix
from cosieve_engine.search.options import SearchOptions, default_samples
from cosieve_engine.search.query import Vector

_FEWEST_RESCORED = 100
_RESCORED_PER_HIT = 4
_RESCORED_FOR_PAGES = 10_000


def search(batch: Batch, shards: range) -> None:
    """In place of the kernel that searches the shards."""
    for shard in shards:
        for query in range(len(batch.queries)):
            one = batch.in_shard(shard, query)
            if len(one.vector.terms) and batch.manner.masks.values[shard].kept_fraction:
                _search(one, query)
            else:
                batch.put(shard, query, np.zeros(0, np.uint32))


def seed_of(options: SearchOptions, vector: Vector) -> int:
    """The same request gives the same answer, with or without a seed."""
    if options.seed is not None:
        return options.seed
    return zlib.crc32(vector.terms.tobytes() + vector.weights.tobytes())


def _search(one: InShard, query: int) -> None:
    batch, (terms, weights) = one.batch, one.vector
    options, vocabulary = batch.manner.options, batch.snapshot.vocabulary
    wanted = batch.manner.ask.candidates
    samples, seed = (
        options.samples or default_samples(vocabulary.size),
        seed_of(options, one.vector),
    )
    if options.probabilities == "uniform":
        probabilities = proportional(np.ones(len(terms)))
    else:
        probabilities = query_probabilities(vocabulary.column_norms[terms], weights)
    size = max(_FEWEST_RESCORED, _RESCORED_PER_HIT * wanted) if options.rescore else wanted
    if options.rescore and options.offset is not None:  # Every page must rescore the same ones.
        size = max(_RESCORED_FOR_PAGES, wanted)
    draw = _independent if options.draws == "independent" else _shared
    documents, estimates, is_read = draw(one, size, samples, probabilities, seed)
    entries, errors = _products(one, documents), 0.0
    scores = np.bincount(entries.rows, entries.values, len(documents)).astype(np.float64)
    if options.rescore:
        documents, estimates = _best(one, wanted, documents, scores)
    else:
        squares = entries.values**2 / np.maximum(probabilities[entries.columns], 1e-100)
        variances = (np.bincount(entries.rows, squares, len(documents)) - scores**2) / samples
        errors = np.sqrt(variances.clip(0))
    lengths, work = one.shard.column_lengths(terms), batch.space.work
    rows = batch.put(one.number, query, documents, lengths[is_read].sum(), lengths.sum())
    work.found.scores[rows], work.found.errors[rows] = estimates, errors
    work.vectors.read[batch.terms_at(query)] += lengths * is_read


def _shared(
    one: InShard, k: int, samples: int, probabilities: F64, seed: int
) -> tuple[U32, F64, Mask]:
    """One draw for all documents, and for all shards: the exact product with a sparser query."""
    counts = np.random.default_rng(seed).multinomial(samples, probabilities)
    drawn = counts * probabilities > 0
    weights = one.vector.weights[drawn] * counts[drawn] / (samples * probabilities[drawn])
    return *one.exact(Vector(one.vector.terms[drawn], weights), one.allowed, k), drawn


def _independent(
    one: InShard, k: int, samples: int, probabilities: F64, seed: int
) -> tuple[U32, F64, Mask]:
    """One draw for each document. Only the counts of its own terms matter, and those follow a
    chain of binomials: each term takes its share of the draws that the earlier ones left."""
    documents = _sharing_a_term(one)
    entries, generator = _products(one, documents), np.random.default_rng([seed, one.number])
    draws_left, mass_left = np.full(len(documents), samples), np.ones(len(documents))
    estimates = np.zeros(len(documents))
    by_term = np.argsort(entries.columns, kind="stable")
    ends = np.bincount(entries.columns, minlength=len(probabilities)).cumsum()
    for probability, column in zip(probabilities, np.split(by_term, ends[:-1]), strict=True):
        if probability > 0:
            rows = entries.rows[column]
            chance = probability / np.maximum(mass_left[rows], probability)
            counts = generator.binomial(draws_left[rows], chance)
            estimates[rows] += counts * entries.values[column] / (samples * probability)
            draws_left[rows] -= counts
            mass_left[rows] -= probability
    was_drawn = draws_left < samples
    best = _best(one, k, documents[was_drawn], estimates[was_drawn])
    return *best, np.ones(len(probabilities), np.bool_)


def _sharing_a_term(one: InShard) -> U32:
    columns, terms = one.shard.columns, one.shard.known_terms(one.vector.terms)
    is_touched = np.zeros(1 << (32 - columns.weight_bits), np.bool_)
    for start, end in zip(columns.starts[terms], columns.starts[terms + 1], strict=True):
        column = columns.entries[start:end]
        is_touched[column >> columns.weight_bits] = True
    is_touched[: len(one.allowed)] &= one.allowed != 0
    is_wanted = is_touched[columns.slot_of_document.clip(0, one.shard.size - 1)]
    is_wanted[one.excluded] = False
    return np.flatnonzero(is_wanted).astype(np.uint32)


def _products(one: InShard, documents: U32) -> Entries:
    """A_ij b_j."""
    terms = one.shard.known_terms(one.vector.terms)
    entries = submatrix(one.shard.rows, one.shard.term_factors, documents, terms)
    return entries._replace(values=entries.values * one.vector.weights[entries.columns])


def _best(one: InShard, k: int, documents: U32, scores: F64) -> tuple[U32, F64]:
    round_scores(scores)
    order = np.lexsort((one.shard.id_ranks[documents], -scores))[:k]
    return documents[order], scores[order]

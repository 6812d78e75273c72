"""`sampled`: Algorithm 3 of Eriksson-Bique et al. (2011), for one query.

Draw c terms with replacement, term j with probability q_j. If j comes up n_j times, then
X_i = Σ_j n_j A_ij b_j / (c q_j) is an unbiased estimate of the score A_i·b, with the variance
(Σ_j (A_ij b_j)² / q_j - (A_i·b)²) / c of their equation (2.1).
"""

from dataclasses import replace

import numpy as np

from cosieve_engine.compiled.jit import F64, U32, Mask
from cosieve_engine.linalg.probabilities import proportional, query_probabilities
from cosieve_engine.search.kernels.rescore import round_scores
from cosieve_engine.search.kernels.submatrix import Entries, submatrix
from cosieve_engine.search.options import default_samples
from cosieve_engine.search.query import Query
from cosieve_engine.search.shards import ShardHits, ShardSearcher
from cosieve_engine.search.workspace import Workspace
from cosieve_engine.storage.manifest import READ_EVERYTHING

_FEWEST_RESCORED = 100
_RESCORED_PER_HIT = 4
_RESCORED_FOR_PAGES = 10_000


def search(shard: ShardSearcher, query: Query, workspace: Workspace) -> ShardHits:
    options, vocabulary = query.options, shard.vocabulary
    samples = options.samples or default_samples(vocabulary.size)
    if options.probabilities == "uniform":
        probabilities = proportional(np.ones(len(query.terms)))
    else:
        probabilities = query_probabilities(vocabulary.column_norms[query.terms], query.weights)
    size = (
        max(_FEWEST_RESCORED, _RESCORED_PER_HIT * query.wanted) if options.rescore else query.wanted
    )
    if options.rescore and options.offset is not None:  # Every page must rescore the same ones.
        size = max(_RESCORED_FOR_PAGES, query.wanted)
    lengths = shard.shard.column_lengths(query.terms)
    wider = replace(query, wanted=size)
    if options.draws == "independent":
        documents, estimates, is_read = _independent(shard, wider, samples, probabilities)
    else:
        documents, estimates, is_read = _shared(shard, wider, samples, probabilities, workspace)
    by_term = lengths * is_read
    read, total = int(by_term.sum()), int(lengths.sum())

    entries = _products(shard, query, documents)
    scores = np.bincount(entries.rows, entries.values, len(documents)).astype(np.float64)
    if options.rescore:
        return ShardHits(*_best(shard, query, documents, scores), read, total, None, by_term)
    squares = entries.values**2 / np.maximum(probabilities[entries.columns], 1e-100)
    variances = (np.bincount(entries.rows, squares, len(documents)) - scores**2) / samples
    return ShardHits(documents, estimates, read, total, np.sqrt(variances.clip(0)), by_term)


def _shared(
    shard: ShardSearcher, query: Query, samples: int, probabilities: F64, workspace: Workspace
) -> tuple[U32, F64, Mask]:
    """One draw for all documents, and for all shards: the exact product with a sparser query."""
    counts = np.random.default_rng(query.seed).multinomial(samples, probabilities)
    drawn = counts * probabilities > 0
    weights = query.weights[drawn] * counts[drawn] / (samples * probabilities[drawn])
    sparser = replace(query, terms=query.terms[drawn], weights=weights)
    hits = shard.run(sparser, READ_EVERYTHING, workspace)
    return hits.documents, hits.scores, drawn


def _independent(
    shard: ShardSearcher, query: Query, samples: int, probabilities: F64
) -> tuple[U32, F64, Mask]:
    """One draw for each document. Only the counts of its own terms matter, and those follow a
    chain of binomials: each term takes its share of the draws that the earlier ones left."""
    documents = _sharing_a_term(shard, query)
    entries = _products(shard, query, documents)
    generator = np.random.default_rng([query.seed or 0, shard.number])
    draws_left, mass_left = np.full(len(documents), samples), np.ones(len(documents))
    estimates = np.zeros(len(documents))
    by_term = np.argsort(entries.columns, kind="stable")
    ends = np.bincount(entries.columns, minlength=len(query.terms)).cumsum()
    for probability, column in zip(probabilities, np.split(by_term, ends[:-1]), strict=True):
        if probability > 0:
            rows = entries.rows[column]
            chance = probability / np.maximum(mass_left[rows], probability)
            counts = generator.binomial(draws_left[rows], chance)
            estimates[rows] += counts * entries.values[column] / (samples * probability)
            draws_left[rows] -= counts
            mass_left[rows] -= probability
    was_drawn = draws_left < samples
    return *_best(shard, query, documents[was_drawn], estimates[was_drawn]), np.ones(
        len(query.terms), np.bool_
    )


def _sharing_a_term(shard: ShardSearcher, query: Query) -> U32:
    columns = shard.matrix.columns
    size = len(columns.document_of_slot)
    is_touched = np.zeros(1 << (32 - columns.weight_bits), np.bool_)
    terms = shard.shard.known_terms(query.terms)
    for start, end in zip(columns.starts[terms], columns.starts[terms + 1], strict=True):
        column = columns.entries[start:end]
        is_touched[column >> columns.weight_bits] = True
    is_touched[: len(shard.allowed(query).slots)] &= shard.allowed(query).slots != 0
    is_wanted = is_touched[columns.slot_of_document.clip(0, size - 1)]
    is_wanted[shard.excluded(query)] = False
    return np.flatnonzero(is_wanted).astype(np.uint32)


def _products(shard: ShardSearcher, query: Query, documents: U32) -> Entries:
    """A_ij b_j."""
    terms = shard.shard.known_terms(query.terms)
    entries = submatrix(shard.matrix.rows, shard.matrix.term_factors, documents, terms)
    return entries._replace(values=entries.values * query.weights[entries.columns])


def _best(shard: ShardSearcher, query: Query, documents: U32, scores: F64) -> tuple[U32, F64]:
    round_scores(scores)
    order = np.lexsort((shard.matrix.id_ranks[documents], -scores))[: query.wanted]
    return documents[order], scores[order]

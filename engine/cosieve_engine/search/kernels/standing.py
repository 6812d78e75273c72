"""How each hit of a `document` stands among the other candidates, for its confidence."""

import math

from cosieve_engine.compiled.jit import F64, U32, direct, inline, kernel, subroutine
from cosieve_engine.compiled.pinned import Pinned
from cosieve_engine.search.kernels.arguments import Ask, Joined, Shard, Work, joined_of
from cosieve_engine.search.kernels.merge import HEAD
from cosieve_engine.search.kernels.rescore import clear_table, fill_table, score_row
from cosieve_engine.storage.rows import fill_counts, first_at_least, weigh_counts
from cosieve_engine.weighting import TITLED

FEATURES = ("similarity", "rank", "titles", "crowd", "length")
"""The hit's cosine; the logarithm of its rank; the cosine of the two titles; its mean cosine with
its five nearest rivals, which is high for a recurring template; and the logarithm of the number of
the query's terms."""
RIVALS = 30
"""So many of the first stage's best."""
_FEW = 5


@direct
@kernel
def measure_standing(
    shards: Pinned[Shard],
    asks: Pinned[Ask],
    works: Pinned[Work],
    count: int,
    out: F64,
) -> None:
    """A row of FEATURES for each hit of `Answers`."""
    vectors, answers, scratch, first = works[0].vectors, works[0].answers, works[0].scratch, 0
    for query in range(count):
        last, size = answers.heads[HEAD * query], answers.heads[HEAD * query + 1]
        start, end = vectors.starts[query], vectors.starts[query + 1]
        rivals = joined_of(asks[0], works[0].joined, query, min(size, RIVALS))
        for hit in range(first, last):
            matrix, row = shards[answers.shards[hit]].matrix, answers.rows[hit]
            document, factors = works[0].found.documents[row], matrix.term_factors
            length = fill_counts(matrix.rows, document, len(factors), scratch.terms, scratch.values)
            terms, values, titles = scratch.terms[:length], scratch.values, -1.0
            if matrix.rows.scheme == TITLED:
                own = vectors.terms[start:end], vectors.title_weights[start:end]
                titles = _of_titles(own, terms, values, factors)
            weigh_counts(matrix.rows, document, factors, terms, values)
            features, similarity = out[hit], answers.similarities[hit]
            features[0] = similarity
            features[1] = math.log(1 + answers.ranks[hit])
            features[2] = titles if titles >= 0 else similarity
            features[3] = _crowd(shards, works, terms, values, factors, row, rivals)
            features[4] = math.log(vectors.lengths[query])
        first = last


@subroutine
def _of_titles(query: tuple[U32, F64], terms: U32, counts: F64, factors: F64) -> float:
    """Or -1, if one of the two has no title."""
    own, weights = query
    product = square_sum = own_sum = 0.0
    for weight in weights:
        own_sum += weight
    for i, term in enumerate(terms):
        if int(counts[i]) & 1:
            square_sum, place = (
                square_sum + factors[term] ** 2,
                first_at_least(own, 0, len(own), term),
            )
            if place < len(own) and own[place] == term:
                product += weights[place] * factors[term]
    return product / math.sqrt(square_sum) if square_sum and own_sum else -1.0


@subroutine
def _crowd(
    shards: Pinned[Shard],
    works: Pinned[Work],
    terms: U32,
    weights: F64,
    factors: F64,
    row: int,
    rivals: Joined,
) -> float:
    table, nearest = works[0].buffers.table, works[0].buffers.best.scores[:_FEW]
    for place in range(_FEW):
        nearest[place] = 0.0
    fill_table(terms, weights, factors, table)
    for i, other in enumerate(rivals.rows):
        if other != row:
            rows = shards[rivals.shards[i]].matrix.rows
            _keep_highest(nearest, score_row(rows, works[0].found.documents[other], terms, table))
    clear_table(terms, table)
    total = 0.0
    for cosine in nearest:
        total += cosine
    return total / _FEW


@inline
def _keep_highest(highest: F64, value: float) -> None:
    for place in range(len(highest)):
        highest[place], value = max(highest[place], value), min(highest[place], value)

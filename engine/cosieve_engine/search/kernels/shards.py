"""The second kernel of a search: plan, retrieve and measure signals in each shard."""

from cosieve_engine.compiled.jit import U32, direct, kernel, subroutine
from cosieve_engine.compiled.pinned import Pinned
from cosieve_engine.search.kernels.arguments import Allowed, Ask, Corpus, Shard, Work, rows_of
from cosieve_engine.search.kernels.planning import plan_for, watched_by
from cosieve_engine.search.kernels.product import best_documents, is_signed
from cosieve_engine.search.kernels.signals import best_by_both, measure_signals, starts_with_bm25
from cosieve_engine.storage.rows import first_at_least


@direct
@kernel
def search_shards(
    corpora: Pinned[Corpus],
    shards: Pinned[Shard],
    masks: Pinned[Allowed],
    asks: Pinned[Ask],
    works: Pinned[Work],
    count: int,
    first: int,
    step: int,
    retrieves: bool,
) -> None:
    """Fill `Found` for `count` queries, in every so many shards from the first.

    Unless it `retrieves`, the documents are there already, and only get their signals.
    """
    ask, vectors, found = asks[0], works[0].vectors, works[0].found
    for number in range(first, corpora[0].shards, step):
        searchable = len(shards[number].matrix.term_factors)
        for query in range(count):
            start, counts = vectors.starts[query], found.counts[number, query]
            # Terms that only waiting changes have come last, and a stored shard lacks them.
            span = (
                start,
                first_at_least(vectors.terms, start, vectors.starts[query + 1], searchable),
            )
            row, end = rows_of(ask, count, number, query)
            if retrieves:
                counts[0] = counts[1] = counts[2] = 0
                k = min(end - row, ask.candidates)
                if span[1] > start and k and masks[number].kept_fraction > 0:
                    counts[0], counts[1], counts[2] = _retrieve(
                        corpora, shards, masks, asks, works, number, query, span, k
                    )
                best = works[0].buffers.best
                for i in range(counts[0]):
                    found.documents[row + i] = best.documents[i]
                    found.scores[row + i] = best.scores[i]
            if ask.depth and counts[0]:
                rows = row, row + counts[0]
                measure_signals(corpora, shards, works, number, query, span, rows, ask.depth)
            if ask.nearest:
                _join_nearest(corpora, shards, works, number, query, span, row)


@subroutine
def _join_nearest(
    corpora: Pinned[Corpus],
    shards: Pinned[Shard],
    works: Pinned[Work],
    number: int,
    query: int,
    span: tuple[int, int],
    first: int,
) -> None:
    """The shard's part of the nearest by embedding get all signals. New ones come last."""
    found = works[0].found
    end = first + found.counts[number, query, 0]
    for row in range(first, end):
        found.are_near[row] = False
    for place in works[0].vectors.nearest[query]:
        if place >> 32 == number:
            document, row = place & 0xFFFFFFFF, first
            while row < end and found.documents[row] != document:
                row += 1
            if row == end:
                found.documents[row], found.scores[row], end = document, -1.0, end + 1
            found.are_near[row] = True
            measure_signals(corpora, shards, works, number, query, span, (row, row + 1), 1)
    found.counts[number, query, 0] = end - first


@subroutine
def _retrieve(
    corpora: Pinned[Corpus],
    shards: Pinned[Shard],
    masks: Pinned[Allowed],
    asks: Pinned[Ask],
    works: Pinned[Work],
    number: int,
    query: int,
    span: tuple[int, int],
    k: int,
) -> tuple[int, int, int]:
    """As `best_documents`. `span` is where the query's terms stand among all."""
    shard, ask, work, allowed = shards[number], asks[0], works[0], masks[number]
    vectors, (start, end) = work.vectors, span
    terms, weights = vectors.terms[start:end], vectors.weights[start:end]
    excluded = work.scratch.terms[: _left_out(works, number, query, work.scratch.terms)]
    if ask.depth and starts_with_bm25(vectors, query):
        counts = best_by_both(
            corpora, shards, works, number, query, span, allowed.slots, excluded, k
        )
    else:
        has_signs = is_signed(shard.matrix, weights)
        counts = best_documents(
            shard.matrix,
            terms,
            weights,
            allowed.slots,
            excluded,
            k,
            watched_by(ask),
            plan_for(shard.plans, ask, vectors.lengths[query], allowed.kept_fraction, has_signs),
            work.spending,
            work.buffers,
        )
    for i in range(len(terms) * ask.notes_reading):
        vectors.read[start + i] += work.spending.taken[i]
    return counts


@subroutine
def _left_out(works: Pinned[Work], number: int, query: int, out: U32) -> int:
    vectors, size = works[0].vectors, 0
    for place in range(vectors.left_out_starts[query], vectors.left_out_starts[query + 1]):
        if vectors.left_out[place] >> 32 == number:
            out[size], size = vectors.left_out[place] & 0xFFFFFFFF, size + 1
    return size

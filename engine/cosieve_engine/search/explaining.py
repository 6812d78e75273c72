"""`explain`: the query's terms, the words that were dropped, and the parts of each score."""

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.linalg.probabilities import query_probabilities
from cosieve_engine.search.batch import Batch
from cosieve_engine.search.kernels.arguments import TERMS
from cosieve_engine.search.kernels.submatrix import submatrix
from cosieve_engine.search.query import Query
from cosieve_engine.search.results import DroppedWord, Explanation, QueryTerm, SearchResult
from cosieve_engine.search.word_terms import stems_in_index, terms_of_words
from cosieve_engine.storage.shard import Shard
from cosieve_engine.storage.snapshot import Snapshot


def explain(
    batch: Batch, query: int, result: SearchResult, rows: I64, documents: list[tuple[Shard, int]]
) -> None:
    """`rows` are the hits' in `Found`."""
    vector, work = batch.vector(query), batch.space.work
    names = batch.snapshot.vocabulary.texts(vector.terms)
    for hit, (shard, document) in zip(result.hits, documents, strict=True):
        row, terms = np.array([document], np.uint32), shard.known_terms(vector.terms)
        _, columns, values = submatrix(shard.rows, shard.term_factors, row, terms)
        values *= vector.weights[columns]
        order = np.argsort(-np.abs(values), kind="stable")
        hit.contributions = {
            names[j]: value
            for j, value in zip(columns[order].tolist(), values[order].tolist(), strict=True)
        }
    if signals := batch.manner.signals:
        weights = work.vectors.blends[query]
        for hit, parts in zip(
            result.hits, (work.found.signals[rows] * weights).tolist(), strict=True
        ):
            hit.signals = {signals[n]: parts[n] for n in np.flatnonzero(weights).tolist()}
    dropped = _dropped(batch.snapshot, batch.queries[query])
    result.explain = Explanation(_terms(batch, query, names), dropped)


def _terms(batch: Batch, query: int, names: list[str]) -> list[QueryTerm]:
    snapshot, (terms, weights) = batch.snapshot, batch.vector(query)
    norms = snapshot.vocabulary.column_norms[terms]
    read = batch.space.work.vectors.read[batch.terms_at(query)]
    total = np.sum([shard.column_lengths(terms) for shard in snapshot.shards], axis=0)
    columns = (weights, norms, query_probabilities(norms, weights), read, total)
    found = map(QueryTerm, names, *(column.tolist() for column in columns))
    return sorted(found, key=lambda term: -term.probability)


def _dropped(snapshot: Snapshot, query: Query) -> list[DroppedWord]:
    vocabulary, analyzer = snapshot.vocabulary, snapshot.analyzer

    def why_absent(term: str) -> str:
        is_masked = vocabulary.lookup.number_of(term) != ABSENT
        return "left out by min_df or max_df" if is_masked else "not in the index"

    if query.form == TERMS:
        numbers = vocabulary.find(list(query.given))
        return [
            DroppedWord(term, why_absent(term) if number == ABSENT else "a weight of zero")
            for (term, weight), number in zip(query.given.items(), numbers, strict=True)
            if number == ABSENT or not weight
        ]
    given = analyzer.split(query.title) + analyzer.split(query.text)
    words = [word for word in dict.fromkeys(given) if word not in query.corrected]
    return [
        DroppedWord(word, "a stop word" if word in analyzer.stop_words else why_absent(stem))
        for word, stem, terms in zip(
            words, stems_in_index(snapshot, words), terms_of_words(snapshot, words), strict=True
        )
        if word in analyzer.stop_words or not terms
    ]

"""What a result holds only on request: stored fields, snippets and the explanation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cosieve_engine.compiled.lookup import ABSENT
from cosieve_engine.linalg.probabilities import query_probabilities
from cosieve_engine.search.filters import unknown_field
from cosieve_engine.search.kernels.submatrix import submatrix
from cosieve_engine.search.query import Query
from cosieve_engine.search.results import DroppedWord, Explanation, QueryTerm, SearchResult
from cosieve_engine.search.shards import ShardHits
from cosieve_engine.search.snippets import snippets
from cosieve_engine.search.word_terms import stems_in_index, terms_of_words
from cosieve_engine.storage.snapshot import Snapshot


def check_fields(snapshot: Snapshot, names: list[str]) -> None:
    stored = ["id", "title", "text", *snapshot.catalog.names]
    known = {"*", *stored, *(name.partition(".")[0] for name in stored)}
    for name in names:
        if name not in known:
            raise unknown_field("fields", name, stored)


def add_details(
    snapshot: Snapshot, query: Query, parts: Sequence[ShardHits], result: SearchResult
) -> None:
    options = query.options
    located = (snapshot.locate(hit.id) for hit in result.hits)
    documents = [(snapshot.shards[number], document) for number, document in located]
    if options.snippets:
        for hit, snippet in zip(result.hits, snippets(snapshot, query, documents), strict=True):
            hit.snippet = snippet
    if options.fields is not None:
        for hit, (shard, document) in zip(result.hits, documents, strict=True):
            hit.fields = _chosen(snapshot.document_at(shard, document), options.fields)
    if options.explain:
        names = snapshot.vocabulary.texts(query.terms)
        for hit, (shard, document) in zip(result.hits, documents, strict=True):
            row, terms = np.array([document], np.uint32), shard.known_terms(query.terms)
            _, columns, values = submatrix(shard.rows, shard.term_factors, row, terms)
            values *= query.weights[columns]
            order = np.argsort(-np.abs(values), kind="stable")
            hit.contributions = {
                names[j]: value
                for j, value in zip(columns[order].tolist(), values[order].tolist(), strict=True)
            }
        result.explain = Explanation(
            _terms(snapshot, query, names, parts), _dropped(snapshot, query)
        )


def _chosen(document: dict[str, Any], names: list[str]) -> dict[str, Any]:
    if "*" in names:
        return document
    found = {name: document[name] if name in document else _inner(document, name) for name in names}
    return {name: value for name, value in found.items() if name in document or value is not None}


def _inner(value: Any, path: str) -> Any:
    if isinstance(value, list):
        return [_inner(item, path) for item in value]
    if not isinstance(value, dict) or path in value:
        return value[path] if isinstance(value, dict) else None
    outer, _, rest = path.partition(".")
    return _inner(value.get(outer), rest)


def _terms(
    snapshot: Snapshot, query: Query, names: list[str], parts: Sequence[ShardHits]
) -> list[QueryTerm]:
    norms = snapshot.vocabulary.column_norms[query.terms]
    read, total = np.zeros((2, len(names)), np.int64)
    for shard, part in zip(snapshot.shards, parts, strict=True):
        read += 0 if part.read_by_term is None else part.read_by_term
        total += shard.column_lengths(query.terms)
    columns = (query.weights, norms, query_probabilities(norms, query.weights), read, total)
    terms = map(QueryTerm, names, *(column.tolist() for column in columns))
    return sorted(terms, key=lambda term: -term.probability)


def _dropped(snapshot: Snapshot, query: Query) -> list[DroppedWord]:
    vocabulary, analyzer, options = snapshot.vocabulary, snapshot.analyzer, query.options

    def why_absent(term: str) -> str:
        is_masked = vocabulary.lookup.number_of(term) != ABSENT
        return "left out by min_df or max_df" if is_masked else "not in the index"

    if options.terms is not None:
        numbers = vocabulary.find(list(options.terms))
        return [
            DroppedWord(term, why_absent(term) if number == ABSENT else "a weight of zero")
            for (term, weight), number in zip(options.terms.items(), numbers, strict=True)
            if number == ABSENT or not weight
        ]
    given = analyzer.split(options.title or "") + analyzer.split(options.query or "")
    words = [word for word in dict.fromkeys(given) if word not in query.corrected]
    return [
        DroppedWord(word, "a stop word" if word in analyzer.stop_words else why_absent(stem))
        for word, stem, terms in zip(
            words, stems_in_index(snapshot, words), terms_of_words(snapshot, words), strict=True
        )
        if word in analyzer.stop_words or not terms
    ]

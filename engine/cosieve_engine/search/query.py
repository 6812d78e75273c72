"""Turn a text, document ids or weighted terms into the query vector b."""

import struct
import zlib
from dataclasses import dataclass, field

import numpy as np

from cosieve_engine.compiled.jit import F64, I64, U32, brief_kernel, direct
from cosieve_engine.search.filters import Allowed, Filters
from cosieve_engine.search.kernels.risk import FEWEST_WATCHED, RERANKED_FROM
from cosieve_engine.search.kernels.signals import SecondStage
from cosieve_engine.search.kernels.vectors import count_and_weigh, normalise
from cosieve_engine.search.options import SearchOptions
from cosieve_engine.search.word_terms import WordTerms
from cosieve_engine.storage.rows import read_rows
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.weighting import BM25, TITLED

SHORT_QUERY = 100  # Characters. In a longer query, the other words make up for a slip.
_CORRECTION = "{!r} is not in the index; searched for {!r} instead"
_count_and_weigh = direct(count_and_weigh)
_NO_TERMS = np.zeros(0, np.uint32)
_DEFAULTS = SearchOptions.model_construct()


@dataclass(slots=True)
class Query:
    """A request made ready for the shards. `terms`, in order, and `weights` are the vector b."""

    terms: U32
    weights: F64
    warnings: list[str] = field(default_factory=list)
    excluded: dict[int, list[int]] = field(default_factory=dict)
    """For `like`: the documents themselves, by shard."""
    norm: float = 1.0
    """What b was divided by to give it length 1."""
    corrected: dict[str, str] = field(default_factory=dict)
    """For each word that was taken for a slip, the word that was searched instead."""
    second_stage: SecondStage | None = None
    options: SearchOptions = field(default_factory=lambda: _DEFAULTS)
    wanted: int = 0
    """How many of its best documents each shard must give."""
    seed: int | None = None
    """None unless the method draws."""
    allowed: list[Allowed] | None = None
    """The documents that the filter allows in each shard. None without a filter."""

    @property
    def watched(self) -> int:
        """How many of the first stage's best the recall is about."""
        wanted = round(RERANKED_FROM * self.wanted) if self.second_stage else self.wanted
        return max(wanted, FEWEST_WATCHED)


def make_query(
    snapshot: Snapshot, filters: Filters, options: SearchOptions, vector: Query | None
) -> Query:
    """`vector` is given for a text, because `from_texts` is faster on a whole batch."""
    if vector is not None:
        query = vector
    elif options.terms is not None:
        query = from_terms(snapshot, options.terms)
    else:
        query = from_documents(snapshot, options.liked)
    query.options, query.seed = options, options.seed
    query.wanted = options.size + (options.offset or 0)
    if options.method == "sampled" and query.seed is None:
        query.seed = zlib.crc32(query.terms.tobytes() + query.weights.tobytes())
    if options.filter:
        query.allowed, warnings = filters.select(options.filter)
        query.warnings += warnings
    return query


def from_text(snapshot: Snapshot, text: str) -> Query:
    return from_texts(snapshot, WordTerms(snapshot), [("", text)], may_correct=False)[0]


def from_texts(
    snapshot: Snapshot, words: WordTerms, given: list[tuple[str, str]], may_correct: bool
) -> list[Query]:
    """Each is a title and a text."""
    parts: list[str] = []
    notes: list[dict[str, str] | None] = []
    is_titled = snapshot.scheme == TITLED
    for title, text in given:
        corrections: dict[str, str] | None = (
            {} if may_correct and len(title) + len(text) <= SHORT_QUERY else None
        )
        if title and is_titled:
            parts.append(title)
            notes.append(corrections)
        parts.append(f"{title}\n{text}" if title and not is_titled else text)
        notes.append(corrections)
    found, queries = zip(words.occurrences(parts, notes), notes, strict=True), []
    for title, text in given:
        in_title = next(found)[0] if title and is_titled else _NO_TERMS
        terms, corrected = next(found)
        query = from_occurrences(
            snapshot, np.concatenate((in_title, terms)) if len(in_title) else terms, in_title
        )
        if corrected:
            query.corrected = corrected
            query.warnings += (_CORRECTION.format(*pair) for pair in corrected.items())
        if not len(query.terms):
            query.warnings.append(_why_empty(snapshot, f"{title}\n{text}"))
        queries.append(query)
    return queries


def from_occurrences(snapshot: Snapshot, terms: U32, in_title: U32 = _NO_TERMS) -> Query:
    """`terms` has a term once for each time that it occurs. Both arrays are overwritten."""
    terms.sort()
    if len(in_title):
        in_title.sort()
    weights, factors = np.empty(len(terms)), snapshot.vocabulary.factors
    size, norm = _count_and_weigh(snapshot.scheme, factors, terms, in_title, weights)
    return Query(terms[:size], weights[:size], norm=norm)


def from_documents(snapshot: Snapshot, ids: list[str]) -> Query:
    excluded: dict[int, list[int]] = {}
    parts, norms = [], 0.0
    for document_id in dict.fromkeys(ids):
        shard, document = snapshot.locate(document_id, "like")
        excluded.setdefault(shard, []).append(document)
        rows, factors = snapshot.shards[shard].rows, snapshot.shards[shard].term_factors
        parts.append(read_rows(rows, document, document + 1, factors, snapshot.scheme != BM25))
        norms += 1 / (rows.factors[document] or 1.0)
    _, terms, weights = parts[0]
    if len(parts) > 1:
        terms, places = np.unique(np.concatenate([p.terms for p in parts]), return_inverse=True)
        weights = np.bincount(places, np.concatenate([p.values for p in parts])).astype(float)
        terms, weights = terms[weights != 0], weights[weights != 0]
    if snapshot.scheme != BM25:
        norms *= normalise(weights) / len(parts)
    warnings = [] if len(terms) else ["the document has no searchable words"]
    return Query(terms, weights, warnings, excluded, norms)


def from_terms(snapshot: Snapshot, given: dict[str, float]) -> Query:
    vocabulary, size = snapshot.vocabulary, len(given)
    numbers, weights = (
        vocabulary.find(list(given)),
        np.frombuffer(struct.pack(f"{size}d", *given.values())),
    )
    order, terms, chosen = numbers.argsort(), np.empty(size, np.uint32), np.empty(size)
    kept, unknown = _keep_searchable(numbers, weights, order, vocabulary.size, terms, chosen)
    query = Query(terms[:kept], chosen[:kept])
    if unknown:
        names, places = list(given), np.flatnonzero((numbers < 0) | (numbers >= vocabulary.size))
        examples = ", ".join(repr(names[i][:40]) for i in places[:5])
        query.warnings.append(f"{unknown} of the terms are not in the index, such as {examples}")
    elif not kept:
        query.warnings.append("no term has a weight other than zero")
    return query


@direct
@brief_kernel
def _keep_searchable(
    numbers: I64, weights: F64, order: I64, searchable: int, terms: U32, chosen: F64
) -> tuple[int, int]:
    """Returns how many are kept, and how many are unknown. A weight of zero is neither."""
    kept = unknown = 0
    for i in order:
        if not 0 <= numbers[i] < searchable:
            unknown += 1
        elif weights[i]:
            terms[kept], chosen[kept], kept = numbers[i], weights[i], kept + 1
    return kept, unknown


def _why_empty(snapshot: Snapshot, text: str) -> str:
    words = snapshot.analyzer.split(text)
    if not words:
        return "the query has no words"
    if snapshot.analyzer.stop_words.issuperset(words):
        return "the query has only stop words"
    return "none of the query's words is in the index"

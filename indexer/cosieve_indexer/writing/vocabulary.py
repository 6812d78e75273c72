"""Merge the segments' terms into one vocabulary, and write it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosieve_engine.analysis.known_chunks import NO_TERM, make_known_chunks
from cosieve_engine.compiled.jit import F64, U32, Mask
from cosieve_engine.compiled.lookup import Lookup, make_lookup
from cosieve_engine.compiled.strings import Strings, concatenate, pack, starts_of, unique
from cosieve_engine.errors import InputError
from cosieve_engine.storage.manifest import IndexSettings
from cosieve_engine.storage.vocabulary import SPELLING_MARK
from cosieve_engine.weighting import GIVEN, SCHEMES, term_factors
from cosieve_indexer.segment import Counts, Segment
from cosieve_indexer.writing.files import FileWriter
from cosieve_indexer.writing.row_writer import WIDEST_COUNT_BITS

_MARK = SPELLING_MARK.encode()
_MOST_TERMS = (1 << 30) - 1


class Weights(NamedTuple):
    """All that a shard must know of the whole corpus to weigh its rows."""

    scheme: int
    term_factors: F64
    mean_length: float
    count_bits: int


class MergedVocabulary(NamedTuple):
    terms: Strings
    weights: Weights
    numbers: list[U32]
    """For each segment, its terms' new numbers."""


def merge_vocabularies(segments: Sequence[Counts], settings: IndexSettings) -> MergedVocabulary:
    """The order depends only on which documents there are, not on how they came to be there."""
    scheme = SCHEMES[settings.weighting]
    tables = {id(segment.terms): segment.terms for segment in segments}  # Old shards share one.
    terms, numbers = unique(concatenate(list(tables.values())))
    frequencies, occurrences = np.zeros(terms.size, np.int64), np.zeros(terms.size)
    ends = np.cumsum([table.size for table in tables.values()], dtype=np.int64)
    by_table = dict(zip(tables, np.split(numbers, ends), strict=False))
    by_segment = [by_table[id(segment.terms)] for segment in segments]
    for segment, segment_terms in zip(segments, by_segment, strict=True):
        segment_frequencies, segment_occurrences = segment.tally()
        frequencies[segment_terms] += segment_frequencies
        occurrences[segment_terms] += segment_occurrences

    documents = sum(int(segment.keep.sum()) for segment in segments)
    fewest, most = (_count(limit, documents) for limit in (settings.min_df, settings.max_df))
    if scheme == GIVEN:  # A ready matrix keeps its columns as they are, even the empty ones.
        order, searchable = np.unique(numbers, return_index=True)[1].argsort(), terms.size
    else:
        is_masked = (frequencies < max(fewest, 1)) | (frequencies > most) | _is_spelling(terms)
        order = np.lexsort((-frequencies, is_masked))[: np.count_nonzero(frequencies)]
        searchable = int(np.count_nonzero(~is_masked))
    if len(order) > _MOST_TERMS:
        raise InputError(f"the corpus has {len(order):,} terms, and an index holds {_MOST_TERMS:,}")
    renumbered = np.full(terms.size, len(order), np.uint32)
    renumbered[order] = np.arange(len(order))
    weights = Weights(
        scheme,
        term_factors(scheme, frequencies[order[:searchable]], documents),
        float(occurrences[order[:searchable]].sum()) / max(documents, 1) or 1.0,
        0 if scheme == GIVEN else min(WIDEST_COUNT_BITS, 32 - len(order).bit_length()),
    )
    new_by_table = {table: renumbered[terms] for table, terms in by_table.items()}
    new_numbers = [new_by_table[id(segment.terms)] for segment in segments]
    return MergedVocabulary(terms.take(order), weights, new_numbers)


def write_lookups(
    file: FileWriter, merged: MergedVocabulary, segments: list[Segment], settings: IndexSettings
) -> None:
    """The part of the vocabulary's file that does not wait for the shards."""
    lookup = make_lookup(merged.terms)
    file.lookup("terms", lookup)
    file.array("factors", merged.weights.term_factors)
    _write_accents(file, lookup, len(merged.weights.term_factors))
    _write_known_chunks(file, merged, segments, settings.corrects_spelling)


def _write_known_chunks(
    file: FileWriter, merged: MergedVocabulary, segments: list[Segment], as_text: bool
) -> None:
    """Chunks whose term no document holds any more are left out."""
    parts = [
        np.append(numbers, np.uint32(NO_TERM)).take(segment.known.terms, mode="clip")
        for segment, numbers in zip(segments, merged.numbers, strict=True)
    ]
    terms = np.concatenate([np.zeros(0, np.uint32), *parts])
    keys = np.concatenate([np.zeros(0, np.int64), *(segment.known.keys for segment in segments)])
    order = np.flatnonzero((terms < merged.terms.size) | (terms == NO_TERM))
    order = order[keys[order].argsort()]
    is_again = keys[order[1:]] == keys[order[:-1]]
    # Two words with one hash, which hardly ever happens, are both left to the stemmer.
    clashing = keys[order[1:][is_again & (terms[order[1:]] != terms[order[:-1]])]]
    order = np.concatenate([order[:1], order[1:][~is_again]])
    order = order[~np.isin(keys[order], clashing)]
    order = order[(terms[order] + np.uint32(1)).argsort(kind="stable")]  # NO_TERM wraps round to 0.
    table = make_known_chunks(keys[order], terms[order])
    file.array("known.keys", table.keys)
    file.array("known.terms", table.terms)
    listed = order if as_text else order[:0]
    file.strings("chunks", concatenate([s.chunks for s in segments if as_text]).take(listed))
    file.array("chunk_terms", terms[listed])


def _write_accents(file: FileWriter, lookup: Lookup, searchable: int) -> None:
    masked = lookup.strings.between(searchable, lookup.strings.size)
    spellings = [raw.split(_MARK) for raw in masked.take(_is_spelling(masked).nonzero()[0]).raws()]
    bare_words, numbers = unique(pack([bare for _, bare, _ in spellings]))
    terms = lookup.find(pack([term for _, _, term in spellings]))
    file.lookup("bare_words", make_lookup(bare_words))
    file.array("accented_starts", starts_of(np.bincount(numbers)))
    file.array("accented_terms", terms[np.lexsort((terms, numbers))].astype(np.uint32))


def _count(limit: float, documents: int) -> float:
    return limit if isinstance(limit, int) else limit * documents


def _is_spelling(terms: Strings) -> Mask:
    matches: Mask = np.diff(terms.starts) > len(_MARK)
    for offset, byte in enumerate(_MARK):
        matches[matches] = terms.data[terms.starts[:-1][matches] + offset] == byte
    return matches

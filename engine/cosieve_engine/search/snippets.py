"""Give each hit its best passage for a query, and the matched words in it."""

import re
from typing import Any, NamedTuple
from unicodedata import category

import numpy as np
from numpy.typing import NDArray

from cosieve_engine.analysis.chunks import PADDING
from cosieve_engine.analysis.tokenizers import GRAMS, GROWTH
from cosieve_engine.compiled.jit import I64, Bytes
from cosieve_engine.search.batch import Batch
from cosieve_engine.search.kernels import passages
from cosieve_engine.search.kernels.lines import take_texts
from cosieve_engine.search.kernels.passages import NOT_KNOWN, START, TERM
from cosieve_engine.search.kernels.windows import PASSAGE, choose_passages
from cosieve_engine.search.query import Vector
from cosieve_engine.search.results import Snippet
from cosieve_engine.search.word_terms import terms_of_words, words_of_chunks
from cosieve_engine.storage.shard import Shard
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.storage.texts import HEAD_BYTES

_STEPS = (HEAD_BYTES, 16 * HEAD_BYTES, 2_000_000)
"""The bytes of a stored document to look at, in turn, until a passage is good enough."""
_GOOD_ENOUGH = 0.6  # Of the weight of the three heaviest terms that the document has.
_LONG_QUERY = 16  # Terms. A longer one shares most words of a passage, so only some are marked.


class _Texts(NamedTuple):
    """Each text and then its title, as one, to save calls. `take_texts` describes the rest."""

    whole: str
    raw: Bytes
    letters: Bytes
    before: I64
    ends: I64
    are_whole: list[int]


def snippets(
    batch: Batch,
    query: Vector,
    documents: list[tuple[Shard, int]],
    titles: list[str],
    step: int = 0,
) -> list[Snippet]:
    """Without a match, a snippet is the start of the text."""
    snapshot, together = batch.snapshot, _STEPS[-1] // _STEPS[step]
    if len(documents) > together:
        parts = (slice(first, first + together) for first in range(0, len(documents), together))
        return [
            s for part in parts for s in snippets(batch, query, documents[part], titles[part], step)
        ]
    texts = _texts_of(snapshot.line_starts(documents, _STEPS[step]), titles)
    # A build notes each word that it searches. Version 1 of the format and a quick write do not.
    trusts_ascii = snapshot.manifest.version > 1 and all(
        s is not snapshot.recent for s, _ in documents
    )
    found, weights = _best(batch, query, texts, titles, trusts_ascii)
    further = [
        n
        for n, is_whole in enumerate(texts.are_whole)
        if not (is_whole or _is_enough(weights[n], query, *documents[n]))
    ]
    if further and step + 1 < len(_STEPS):
        some = [documents[n] for n in further], [titles[n] for n in further]
        for n, snippet in zip(further, snippets(batch, query, *some, step + 1), strict=True):
            found[n] = snippet
    return found


def _texts_of(lines: list[bytes], titles: list[str]) -> _Texts:
    parts, count = [*lines, *lines, PADDING], len(lines)
    parts[:-1:2], parts[1::2] = lines, map(str.encode, titles)
    message = np.frombuffer(b"\0".join(parts), np.uint8)
    raw, letters = np.empty(len(message) + 8, np.uint8), np.empty(len(message), np.uint8)
    before = np.empty(len(message) // 8, np.int64)
    ends, are_whole = np.empty(2 * count, np.int64), np.empty(count, np.int64)
    raw = raw[: take_texts(message, raw, letters, before, ends, are_whole) + len(PADDING)]
    whole = str(raw.data, "utf-8", "surrogatepass")
    return _Texts(whole, raw, letters, before, ends, are_whole.tolist())


def _is_enough(weight: float, query: Vector, shard: Shard, document: int) -> bool:
    terms = shard.known_terms(query.terms)
    possible = passages.heaviest_shared(shard.rows, document, terms, query.weights)
    return weight >= _GOOD_ENOUGH * possible


def _best(
    batch: Batch, query: Vector, texts: _Texts, titles: list[str], trusts_ascii: bool
) -> tuple[list[Snippet], list[float]]:
    """Each text's snippet and its weight."""
    snapshot, matches = batch.snapshot, _matches(batch, query, texts, trusts_ascii)
    heads, spans = np.empty(PASSAGE * len(titles), np.int64), np.empty(2 * len(matches), np.int64)
    weights = np.empty(len(titles))
    choose_passages(
        texts.letters,
        texts.ends,
        matches,
        *query,
        snapshot.vocabulary.factors,
        snapshot.analyzer.tokenizer == GRAMS or len(query.terms) <= _LONG_QUERY,
        np.zeros(len(query.terms), np.int64),
        heads,
        spans,
        weights,
    )
    numbers, found, first, whole = heads.tolist(), [], 0, texts.whole
    borders = iter(spans[: 2 * numbers[-1]].tolist() if numbers else ())
    marked, items = list(zip(borders, borders, strict=True)), [iter(numbers)] * PASSAGE
    for title, offset, start, end, middle, last in zip(titles, *items, strict=True):
        passage, in_text, in_title = whole[start:end], marked[first:middle], marked[middle:last]
        if not (passage.isascii() and title.isascii()):
            in_text = [_trimmed(passage, *span) for span in in_text]
            in_title = [_trimmed(title, *span) for span in in_title]
        found.append(Snippet(passage, offset, in_text, in_title or None))
        first = last
    return found, weights.tolist()


def _trimmed(text: str, start: int, end: int) -> tuple[int, int]:
    """A chunk may have a symbol beside its word, such as an emoji. That is not marked."""
    while end - start > 1 and text[start] > "\x7f" and category(text[start])[0] not in "LN":
        start += 1
    while end - start > 1 and text[end - 1] > "\x7f" and category(text[end - 1])[0] not in "LMN":
        end -= 1
    return start, end


def _matches(batch: Batch, query: Vector, texts: _Texts, trusts_ascii: bool) -> I64:
    snapshot, raw, text = batch.snapshot, texts.raw, texts.whole
    written = GROWTH[snapshot.analyzer.tokenizer] * len(raw)
    scratch = batch.space.work.scratch  # The merge is done with it.
    room = _part_of(scratch.numbers, passages.PLACES + len(raw) + written + 2)
    out = _part_of(scratch.keys, written // 2 * 3).reshape(-1, 3)
    count, unknown = passages.find_matches(
        batch.index.corpus,
        raw,
        texts.before,
        # A term that only waiting changes have comes from an unknown word. Those are handled below.
        snapshot.shards[0].known_terms(query.terms),
        trusts_ascii,
        _part_of(scratch.text, len(raw) + written),
        room,
        out,
    )
    matches: I64 = out[:count]
    if not unknown:
        return matches
    is_unknown = matches[:, TERM] == NOT_KNOWN
    spans, matches = matches[is_unknown, :TERM].tolist(), matches.compress(~is_unknown, axis=0)
    # Most match nothing, which the words' memory tells far sooner than a search within them.
    runs = [_folded(text[start:end]).encode(errors="ignore") for start, end in spans]
    terms = {term for some in batch.words.of_chunks(runs) for term in some}
    if not terms or terms.isdisjoint(query.terms.tolist()):
        return matches
    matches = np.concatenate([matches, _in_unknown_words(snapshot, query, text, spans)])
    return matches.take(matches[:, START].argsort(kind="stable"), axis=0)


def _part_of(array: NDArray[Any], size: int) -> NDArray[Any]:
    return array[:size] if size <= len(array) else np.empty(size, array.dtype)


def _folded(run: str) -> str:
    return run.lower() if run.isascii() else run


def _in_unknown_words(snapshot: Snapshot, query: Vector, text: str, spans: list[list[int]]) -> I64:
    """A run in a script without spaces holds many terms, and only those that match are marked."""
    runs = list({text[start:end] for start, end in spans})
    ends, words = words_of_chunks(snapshot, list(map(_folded, runs)))
    places = {term: place for place, term in enumerate(query.terms.tolist())}
    terms, within = terms_of_words(snapshot, words), {}
    for run, first, last in zip(runs, [0, *ends], ends, strict=False):
        pairs = {(words[i], places[t]) for i in range(first, last) for t in terms[i] if t in places}
        within[run] = [
            (*span, place)
            for word, place in sorted(pairs)
            for span in [m.span() for m in re.finditer(re.escape(word), run, re.IGNORECASE)]
            or [(0, len(run))]
        ]
    found = [
        (start + a, start + b, place)
        for start, end in spans
        for a, b, place in within[text[start:end]]
    ]
    return np.array(found, np.int64).reshape(-1, 3)

"""Give each hit its best passage for a query, and the matched words in it."""

import re
from collections.abc import Iterator
from itertools import accumulate
from unicodedata import category

import numpy as np

from cosieve_engine.analysis.chunks import padded
from cosieve_engine.compiled.jit import I64, frozen
from cosieve_engine.compiled.strings import Strings
from cosieve_engine.parallel import batched
from cosieve_engine.search.kernels import passages
from cosieve_engine.search.kernels.passages import NOT_KNOWN, START, TERM, Words
from cosieve_engine.search.query import Vector
from cosieve_engine.search.results import Snippet
from cosieve_engine.search.word_terms import terms_of_words, words_of_chunks
from cosieve_engine.storage.shard import Shard
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_engine.storage.texts import HEAD_BYTES

_LENGTH = 260
_LEAD = 40  # Characters before the first match.
_STEPS = (HEAD_BYTES // 2, 8 * HEAD_BYTES, 2_000_000)
"""The bytes of a stored document to look at, in turn, until a passage is good enough."""
_MOST_CHARACTERS = 500_000
_GOOD_ENOUGH = 0.6  # Of the weight of the three heaviest terms that the document has.
_LONG_QUERY = 16  # Terms. A longer one shares most words of a passage, so only some are marked.
_MARKED_TERMS = 5
_LIGHTEST_MARK = 0.25  # Of the heaviest term that the passage or the title has.
_SPACE = re.compile(r"\s+")
_LAST_SPACE = re.compile(r"\s+(?=\S*\Z)")
_NO_WORDS = Words(np.zeros(0, np.int64), frozen(np.zeros(0, np.int64)))


def snippets(
    snapshot: Snapshot, query: Vector, documents: list[tuple[Shard, int]]
) -> list[Snippet]:
    """Without a match, a snippet is the start of the text."""
    found, waiting = {}, list(range(len(documents)))
    for most in _STEPS:
        further = []
        for some in batched(waiting, max(_STEPS[-1] // most, 1)):
            starts = [snapshot.text_start(*documents[n], most) for n in some]
            texts = [text[:_MOST_CHARACTERS] for text, _ in starts]
            titles = [
                shard.titles.text(number) for shard, number in map(documents.__getitem__, some)
            ]
            for n, (text, is_all), (snippet, weight) in zip(
                some, starts, _best(snapshot, query, texts, titles), strict=True
            ):
                found[n], (shard, document) = snippet, documents[n]
                is_cut = snippet.start + len(snippet.text) == len(text)
                if not is_all and (
                    is_cut
                    or weight
                    < _GOOD_ENOUGH
                    * passages.heaviest_shared(
                        shard.rows, document, shard.known_terms(query.terms), query.weights
                    )
                ):
                    further.append(n)
        waiting = further
    return [found[n] for n in range(len(documents))]


def _best(
    snapshot: Snapshot, query: Vector, texts: list[str], titles: list[str]
) -> list[tuple[Snippet, float]]:
    """Each text's snippet and its weight. The texts are searched as one, to save calls."""
    matches, ends = (
        _matches(snapshot, query, "\n".join(texts + titles)),
        list(accumulate(len(t) + 1 for t in texts + titles)),
    )
    anchors, weights = np.empty(len(texts), np.int64), np.empty(len(texts))
    inside = np.zeros(len(query.terms), np.int64)
    passages.best_windows(
        matches,
        np.array(ends[: len(texts)]),
        query.weights,
        _LENGTH - 2 * _LEAD,
        inside,
        anchors,
        weights,
    )
    firsts = [0, *ends[:-1]]
    windows = [
        _window(text, max(anchor - first, 0))
        for text, anchor, first in zip(texts, anchors.tolist(), firsts, strict=False)
    ]
    windows += [(0, len(title)) for title in titles]
    borders = [
        first + border for first, window in zip(firsts, windows, strict=True) for border in window
    ]
    places = matches[:, START].searchsorted(borders).tolist()
    shown = [
        (matches[places[2 * n] : places[2 * n + 1]] - (borders[2 * n], borders[2 * n], 0)).tolist()
        for n in range(len(windows))
    ]
    importance = None
    if len(query.terms) > _LONG_QUERY and "grams" not in snapshot.manifest.settings.analysis.steps:
        importance = (np.abs(query.weights) * snapshot.vocabulary.factors[query.terms]).tolist()
    found = []
    for n, (text, title) in enumerate(zip(texts, titles, strict=True)):
        (start, end), in_text, in_title = windows[n], shown[n], shown[len(texts) + n]
        if importance:
            in_text, in_title = _heaviest(importance, in_text, in_title)
        passage = text[start:end]
        found.append(
            Snippet(passage, start, _spans(passage, in_text), _spans(title, in_title) or None)
        )
    return list(zip(found, weights.tolist(), strict=True))


def _heaviest(importance: list[float], *parts: list[list[int]]) -> Iterator[list[list[int]]]:
    terms = sorted({match[TERM] for part in parts for match in part}, key=importance.__getitem__)
    marked = {
        t for t in terms[-_MARKED_TERMS:] if importance[t] >= _LIGHTEST_MARK * importance[terms[-1]]
    }
    return ([match for match in part if match[TERM] in marked] for part in parts)


def _spans(text: str, matches: list[list[int]]) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for first, last, _ in matches:
        if (
            spans and first <= spans[-1][1]
        ):  # Pairs of characters overlap, and so do a word's parts.
            first, last = spans[-1][0], max(spans.pop()[1], last)
        spans.append((first, min(last, len(text))))
    return spans if text.isascii() else [_trimmed(text, *span) for span in spans]


def _trimmed(text: str, start: int, end: int) -> tuple[int, int]:
    """A chunk may have a symbol beside its word, such as an emoji. That is not marked."""
    while end - start > 1 and text[start] > "\x7f" and category(text[start])[0] not in "LN":
        start += 1
    while end - start > 1 and text[end - 1] > "\x7f" and category(text[end - 1])[0] not in "LMN":
        end -= 1
    return start, end


def _window(text: str, anchor: int) -> tuple[int, int]:
    """Around the first match, and between words where it can be."""
    start = max(min(anchor - _LEAD, len(text) - _LENGTH), 0)
    if start and (space := _SPACE.search(text, start - 1, anchor)):
        start = space.end()
    end = min(start + _LENGTH, len(text))
    if end < len(text) and (space := _LAST_SPACE.search(text, end - 20, end + 1)):
        end = space.start()
    return start, end


def _matches(snapshot: Snapshot, query: Vector, text: str) -> I64:
    raw = text.encode(errors="replace")
    original, tokens, words = padded(raw), padded(raw), _NO_WORDS
    if snapshot.analyzer.has_tokenizer:
        borders = np.empty(len(original), np.int64)
        count = passages.find_words(original, tokens, borders)
        starts = np.append(borders[: 2 * count : 2], len(raw))
        written = snapshot.analyzer.tokens(Strings(frozen(original), frozen(starts)))
        tokens, words = padded(written.data.data), Words(borders, written.starts)
    room, out = np.empty(3 * len(tokens) // 2, np.int64), np.empty((len(tokens) // 2, 3), np.int64)
    flags, known = np.zeros(passages.FLAGS, np.uint8), snapshot.vocabulary.known
    # A term that only waiting changes have comes from an unknown word. Those are handled below.
    stored = snapshot.shards[0].known_terms(query.terms)
    matches = out[: passages.find_matches(known, original, tokens, words, stored, room, flags, out)]
    is_unknown = matches[:, TERM] == NOT_KNOWN
    if not is_unknown.any():
        return matches
    more = _in_unknown_words(snapshot, query, text, matches[is_unknown, :TERM].tolist())
    matches = np.concatenate([matches[~is_unknown], np.array(more, np.int64).reshape(-1, 3)])
    return matches[matches[:, START].argsort(kind="stable")] if more else matches


def _in_unknown_words(
    snapshot: Snapshot, query: Vector, text: str, spans: list[list[int]]
) -> list[tuple[int, int, int]]:
    """A run in a script without spaces holds many terms, and only those that match are marked."""
    runs = list({text[start:end] for start, end in spans})
    ends, words = words_of_chunks(snapshot, [run.lower() if run.isascii() else run for run in runs])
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
    return [
        (start + a, start + b, place)
        for start, end in spans
        for a, b, place in within[text[start:end]]
    ]

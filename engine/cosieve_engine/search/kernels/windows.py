"""Choose each text's passage, where a query's words weigh most, and the words to mark in it."""

import numpy as np

from cosieve_engine.compiled.jit import (
    F64,
    I64,
    U32,
    Bytes,
    brief_kernel,
    direct,
    inline,
    subroutine,
)
from cosieve_engine.search.kernels.passages import END, START, TERM

_LENGTH = 260
_LEAD = 40  # Characters before the first match.
_LAST_WORD = 20  # A passage gives up so many characters at most, to end between words.
_MARKED_TERMS = 5
_LIGHTEST_MARK = 0.25  # Of the heaviest term that the passage or the title has.
_IS_SPACE = np.array([chr(code).isspace() for code in range(256)])
PASSAGE = 5
"""The numbers for each text: its passage's start in it, its start and end among all letters, and
where the spans of its passage and then of its title end."""


@direct
@brief_kernel
def choose_passages(
    letters: Bytes,
    ends: I64,
    matches: I64,
    terms: U32,
    weights: F64,
    term_factors: F64,
    marks_all: bool,
    inside: I64,
    passages: I64,
    spans: I64,
    passage_weights: F64,
) -> None:
    """`letters` has a byte for each character of a text, its title, the next text, and so on.

    Each of those is followed by one more, and then it `ends`. `matches` are in order. `inside` is
    zero before and after. `spans` gets a start and an end for each marked word. A passage that
    ends with its text has the weight -1, since it may have broken off.
    """
    last = size = start = 0
    for text in range(len(ends) // 2):
        first, end, title_end = last, ends[2 * text], ends[2 * text + 1]
        middle = _first_from(matches, first, end)
        last = _first_from(matches, middle, title_end)
        anchor, weight = _best_window(matches[first:middle], weights, inside)
        begin, stop = _between_words(letters[start : end - 1], max(anchor - start, 0))
        first = _first_from(matches, first, start + begin)
        shown, in_title = (
            matches[first : _first_from(matches, first, start + stop)],
            matches[middle:last],
        )
        least = -1.0 if marks_all else _least_marked(shown, in_title, terms, weights, term_factors)
        marked = terms, weights, term_factors, least
        passage = passages[PASSAGE * text :]
        passage[0], passage[1], passage[2] = begin, start + begin, start + stop
        passage_weights[text] = -1.0 if start + stop == end - 1 else weight
        passage[3] = size = _mark(shown, start + begin, stop - begin, marked, spans, size)
        passage[4] = size = _mark(in_title, end, title_end - end - 1, marked, spans, size)
        start = title_end


@inline
def _first_from(matches: I64, place: int, position: int) -> int:
    while place < len(matches) and matches[place, START] < position:
        place += 1
    return place


@subroutine
def _best_window(matches: I64, weights: F64, inside: I64) -> tuple[int, float]:
    """The start of the window whose distinct terms weigh most, and that weight."""
    first, weight, anchor, best = 0, 0.0, -1, 0.0
    for last in range(len(matches)):
        term = matches[last, TERM]
        weight += abs(weights[term]) * (inside[term] == 0)
        inside[term] += 1
        while matches[last, START] - matches[first, START] > _LENGTH - 2 * _LEAD:
            term, first = matches[first, TERM], first + 1
            inside[term] -= 1
            weight -= abs(weights[term]) * (inside[term] == 0)
        if weight > best * (1 + 1e-9):
            best, anchor = weight, matches[first, START]
    for place in range(first, len(matches)):
        inside[matches[place, TERM]] = 0
    return anchor, best


@subroutine
def _between_words(letters: Bytes, anchor: int) -> tuple[int, int]:
    """A passage around the anchor, which starts and ends between words where it can."""
    start = position = max(min(anchor - _LEAD, len(letters) - _LENGTH), 0)
    if start:
        while position <= anchor and not _IS_SPACE[letters[position - 1]]:
            position += 1
        while position < anchor and _IS_SPACE[letters[position]]:
            position += 1
        start = position if position <= anchor else start
    end = position = min(start + _LENGTH, len(letters))
    if end < len(letters):
        while position >= end - _LAST_WORD and not _IS_SPACE[letters[position]]:
            position -= 1
        while position > end - _LAST_WORD and _IS_SPACE[letters[position - 1]]:
            position -= 1
        end = position if position >= end - _LAST_WORD else end
    return start, end


@inline
def _importance(place: int, terms: U32, weights: F64, term_factors: F64) -> float:
    """No two terms have the same."""
    return float(abs(weights[place]) * term_factors[terms[place]] * (1 + 1e-14 * place))


@subroutine
def _least_marked(shown: I64, in_title: I64, terms: U32, weights: F64, term_factors: F64) -> float:
    """The lowest importance that is still among the few highest."""
    least, highest = np.inf, 0.0
    for _ in range(_MARKED_TERMS):
        below = 0.0
        for matches in (shown, in_title):
            for place in matches[:, TERM]:
                importance = _importance(place, terms, weights, term_factors)
                below = max(below, importance if importance < least else 0.0)
        least, highest = below, max(highest, below)
    return max(least, _LIGHTEST_MARK * highest)


@subroutine
def _mark(
    matches: I64,
    offset: int,
    length: int,
    marked: tuple[U32, F64, F64, float],
    spans: I64,
    size: int,
) -> int:
    (terms, weights, term_factors, least), first = marked, size
    for match in matches:
        if _importance(match[TERM], terms, weights, term_factors) >= least:
            start, end = match[START] - offset, min(match[END] - offset, length)
            # Pairs of characters overlap, and so do a word's parts.
            if size > first and start <= spans[2 * size - 1]:
                spans[2 * size - 1] = max(spans[2 * size - 1], end)
            else:
                spans[2 * size], spans[2 * size + 1], size = start, end, size + 1
    return size

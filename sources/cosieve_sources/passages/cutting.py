"""Where to cut a text: always at headings and pages, and between them at the best break."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from heapq import merge
from operator import itemgetter
from typing import Any

from cosieve_sources.outline import Heading, Outline

_LONGEST_BLOCK = 2
"""Times the size of a passage. A table or a block of code up to that stays whole."""
_USUAL_SHARE = 0.4
"""Of that size. Unrelated paragraphs in one passage rank worse; see `benchmarks/passages.py`."""
_LINE_END = re.compile("\n")
_BREAKS = [  # From the best: a blank line, a paragraph of one line, a sentence, a line, a word.
    re.compile(r"\n[ \t\r]*\n"),
    re.compile(r"\n(?:(?<=[.!?\u3002\uff01\uff1f]\n)|(?<=[.!?][\r\"\u201d)]\n))(?![a-z])"),
    re.compile(
        r"[.!?](?<!\b[A-Z]\.)[\"'\u2019\u201d)\]]*+\s++(?![a-z\d])"
        # The full stops of Chinese, Japanese, Hindi, Arabic, Urdu, Amharic, Khmer and Burmese.
        r"|[\u3002\uff01\uff1f\u0964\u061f\u06d4\u1362\u17d4\u104b]+[\u300d\u300f\u201d\uff09]*"
    ),
    _LINE_END,
    re.compile(r"[.!?;]\s"),
    re.compile(r"[\s\u200b\u3001\uff0c\uff1b\u0f0b]"),
]
_FILLED = re.compile(r"\S")

Piece = tuple[int, int, int, list[Heading]]
"""Its start and end, its page or 0, and the headings that it stands under, from the outermost."""


def cut(text: str, outline: Outline, size: int) -> list[Piece]:
    """At least one. What lies between two is white space, or a heading of the later one."""
    pieces: list[Piece] = []
    bare: Heading | None = None  # The last piece is this heading alone.
    for start, end, page, path in _sections(outline, len(text)):
        start, end = _trimmed(text, start, end)
        if start == end:
            continue
        if bare in path:
            pieces.pop()
        bare = path[-1] if path and end <= path[-1].end else None
        while end - start > size and not bare:
            body = max(start, path[-1].end) if path else start
            middle = _cut_after(text, start, body, end, size, outline.blocks)
            if middle >= end:
                break
            pieces.append((*_trimmed(text, start, middle), page, path))
            start = _trimmed(text, middle, end)[0]
        pieces.append((start, end, page, path))
    return pieces or [(0, 0, 0, [])]


def _sections(outline: Outline, length: int) -> Iterator[tuple[int, int, int, list[Heading]]]:
    start, page, path = 0, 0, list[Heading]()
    if outline.pages or outline.headings:
        marks: Iterable[Any] = merge(outline.pages, outline.headings, key=itemgetter(0))
        for mark in marks:
            yield start, min(mark[0], length), page, path
            start = min(mark[0], length)
            if isinstance(mark, Heading):
                path = [*(outer for outer in path if outer.level < mark.level), mark]
            else:
                page = mark[1]
    yield start, length, page, path


def _trimmed(text: str, start: int, end: int) -> tuple[int, int]:
    if not (first := _FILLED.search(text, start, end)):
        return end, end
    while text[end - 1].isspace():
        end -= 1
    return first.start(), end


def _cut_after(
    text: str, start: int, body: int, end: int, size: int, blocks: list[tuple[int, int]]
) -> int:
    """It aims well below the size, so that a long paragraph can stay whole. It leaves no scraps."""
    high = min(start + size, end - size // 8)
    low = min(body + size // 8, high)  # A heading stays with what follows it.
    aim = max(start + (end - start) // int((end - start) / (size * _USUAL_SHARE)), low)
    middle = _best_break(text, low, aim, high, _BREAKS)
    if blocks and (number := bisect_left(blocks, (middle,))) and middle < blocks[number - 1][1]:
        first, last = blocks[number - 1]
        if first >= low:
            return first
        if last - first <= _LONGEST_BLOCK * size:
            return last
        return _best_break(text, low, aim, high, [_BREAKS[0], _LINE_END, _BREAKS[-1]])
    return middle


def _best_break(text: str, low: int, aim: int, high: int, breaks: list[re.Pattern[str]]) -> int:
    """Of the best kind that there is, the one nearest to `aim`."""
    for pattern in breaks:
        best = 0
        for found in pattern.finditer(text, low, high + 1):
            end = found.end()
            if end > high or (best and end - aim >= aim - best):
                break
            best = end
        if best:
            return best
    while aim > low and unicodedata.category(text[aim])[0] == "M":  # It belongs to its letter.
        aim -= 1
    return aim

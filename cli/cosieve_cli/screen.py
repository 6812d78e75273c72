"""Fit lines to the terminal's width, or to 80 columns where there is no terminal."""

import re
import shutil
import unicodedata
from collections.abc import Iterator, Sequence

_NARROWEST = 40
_STYLE = re.compile(r"\x1b\[\d+m")
_UNIT = re.compile(rf"{_STYLE.pattern}|.")
_CLAUSE_END = re.compile(r"(?<=[,;:.]) | (?=[ (\[])")
_LONGEST_TRIED = 4  # Characters for each column, with those of accents and styles.


def width() -> int:
    """The variable COLUMNS overrides it."""
    return max(shutil.get_terminal_size().columns, _NARROWEST)


def columns_of(text: str) -> int:
    plain = _STYLE.sub("", text)
    return len(plain) if plain.isascii() else sum(map(_columns_of_character, plain))


def _columns_of_character(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def _fitting(text: str, room: int) -> int:
    """How many of its characters fit."""
    if text.isascii() and len(text) <= room:
        return len(text)
    for unit in _UNIT.finditer(text):
        if (room := room - columns_of(unit[0])) < 0:
            return unit.start()
    return len(text)


def wrapped(line: str, indent: int | None = None) -> Iterator[str]:
    """Breaks between clauses where it can. A path stays whole, so that it can be copied."""
    room, start = width(), len(line) - len(line.lstrip(" "))
    indent = start + 2 if indent is None else indent
    position, margin = 0, ""
    while True:
        part = margin + line[position : position + _LONGEST_TRIED * room]
        if (end := _fitting(part, room)) == len(part) and position + end - len(margin) >= len(line):
            yield part
            return
        clauses = [found.start() for found in _CLAUSE_END.finditer(part, room // 2, end + 2)]
        space = max([at for at in clauses if at <= end] or [part.rfind(" ", start + 1, end + 1)])
        if space > 0:
            end = space
        elif (path := re.match(r" *[!-~]*/[!-~]*", part)) and path.end() > end:
            end = path.end()
        yield part[:end].rstrip(" ")
        position += max(end - len(margin), 1)
        while line[position : position + 1] == " ":
            position += 1
        if position >= len(line):
            return
        margin, start = " " * indent, indent


def cut(text: str, room: int) -> str:
    return text if _fitting(text, room) == len(text) else f"{text[: _fitting(text, room - 1)]}…"


def _shared_start(texts: Sequence[str]) -> int:
    differing = (n for n, column in enumerate(zip(*texts, strict=False)) if len({*column}) > 1)
    return next(differing, min(map(len, texts)))


def excerpts(texts: Sequence[str], room: int) -> list[str]:
    """Where a long start is the same in all, it gives way to what follows."""
    start = _shared_start([text.lower() for text in texts])
    is_hidden = columns_of(texts[0][:start]) > room * 2 // 3 and start < max(map(len, texts))
    if not is_hidden or max(map(columns_of, texts)) <= room:
        return [cut(text, room) for text in texts]
    before = texts[0][:start]
    start -= _fitting(before[::-1], room // 3)
    start += before[start:].find(" ") + 1  # At a word's start, if there is one.
    return [cut(f"…{text[start:]}", room) for text in texts]

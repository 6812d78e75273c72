"""Copy a format whose documents are runs of lines. Every line that stays is kept byte for byte."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import reduce
from itertools import chain, islice
from typing import IO

import numpy as np

from cosieve_engine.output import write_past_the_cache
from cosieve_sources.decoding.encodings import BLOCK, marked_encoding
from cosieve_sources.decoding.source import Selection, Source

_FIRST_LINES = 2000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "latin-1",
}


MARK = "(?:\ufeff|\xef\xbb\xbf)?"
"""A pattern for a possible byte-order mark, in a text or in its bytes."""


def parted_at(seam: re.Pattern[str] | None, lines: Iterator[str]) -> Iterator[str]:
    """Where `cat` has joined two files, the last line of one may run on into the next's first.

    `seam` matches the end of the former. It must do so in a text and in its bytes alike.
    """
    for line in lines:
        if seam and (found := seam.search(line)):
            yield line[: found.end()] + ("\r\n" if line.endswith("\r\n") else "\n")
            line = re.sub(f"^{MARK}", "", line[found.end() :])
        yield line


def copy_lines(
    source: Source,
    selection: Selection,
    output: IO[bytes],
    only_line_feeds: bool = False,
    seam: re.Pattern[str] | None = None,
) -> None:
    """With `only_line_feeds`, a carriage return by itself ends no line."""
    head = source.stream.peek()
    mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
    named = codecs.lookup(marked_encoding(head) or source.options.encoding or "utf-8").name
    # Latin-1 passes every byte through, and only these have bytes that look like a line's end.
    is_wide = named.startswith(("utf-16", "utf-32"))
    encoding = _MARKS.get(mark) or (named if is_wide else "latin-1")
    encoding += "-le" if encoding in ("utf-16", "utf-32") else ""
    output.write(source.stream.read(len(mark)))
    if encoding == "latin-1" and not (selection.merging or seam):
        write_past_the_cache(
            _pieces(source.stream, _dropped_lines(selection), only_line_feeds), output
        )
        return
    lines = io.TextIOWrapper(source.stream, encoding, newline="\n" if only_line_feeds else "")
    for line in _staying(parted_at(seam, lines), source, selection):
        output.write(line.encode(encoding))


def join_lines(
    source: Source, selection: Selection, output: IO[bytes], seam: re.Pattern[str] | None = None
) -> None:
    """As UTF-8 and with a whole last line, so that another file's lines can follow."""
    lines = parted_at(seam, (line.decode("latin-1") for line in source.lines()))
    for line in _staying(lines, source, selection):
        if line != "\x1a":
            output.write(line.encode("latin-1") + b"\n" * (not line.endswith("\n")))


def _pieces(stream: IO[bytes], gone: set[int], only_line_feeds: bool) -> Iterator[memoryview]:
    """What stays of the bytes."""
    dropped, line = np.array(sorted(gone), np.int64), 1
    while block := stream.read(BLOCK):
        while block.endswith(b"\r") and (following := stream.read(1)):
            block += following
        codes = np.frombuffer(block, np.uint8)
        is_end = codes == ord("\n")
        if not only_line_feeds and b"\r" in block:
            is_end |= (codes == ord("\r")) & np.append(~is_end[1:], True)
        borders, done = np.concatenate([[0], np.flatnonzero(is_end) + 1, [len(block)]]), 0
        last = line + len(borders) - 2  # It goes on in the next block.
        for number in dropped[slice(*dropped.searchsorted([line, last + 1]))].tolist():
            yield codes[done : borders[number - line]].data
            done = borders[number - line + 1]
        yield codes[done:].data
        line = last


def _staying(lines: Iterator[str], source: Source, selection: Selection) -> Iterator[str]:
    dropped, merging = _dropped_lines(selection), selection.merging
    if not merging:
        yield from (line for number, line in enumerate(lines, 1) if number not in dropped)
        return
    first = list(islice(lines, _FIRST_LINES))
    merge, numbered = merging.merger(first, source.options), enumerate(chain(first, lines), 1)
    places = map(selection.place, range(len(selection.stays)))
    wanted = (place for place in places if place in merging.donors or place.row in dropped)
    starts = {place.row: place for place in wanted}
    for number, line in numbered:
        if not (place := starts.get(number)):
            yield line
            continue
        text = line + "".join(more for _, more in islice(numbered, place.span - 1))
        if number in dropped:
            merging.texts[place] = text
        else:
            yield reduce(merge, filter(None, map(merging.texts.get, merging.donors[place])), text)


def _dropped_lines(selection: Selection) -> set[int]:
    dropped, stays = selection.dropped_rows, selection.stays
    beside = np.flatnonzero(stays & ~(np.append(stays[1:], True) & np.append(True, stays[:-1])))
    if any(dropped.intersection(selection.place(number).rows) for number in beside.tolist()):
        raise ValueError("a line holds several records")
    return dropped

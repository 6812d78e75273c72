"""Delimited text, as spreadsheets and export buttons write it."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from io import StringIO
from itertools import chain, islice, zip_longest
from typing import Any

from cosieve_sources import limits
from cosieve_sources.decoding.lines import copy_lines
from cosieve_sources.decoding.source import Merge, Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.assembly import Records
from cosieve_sources.records.blanks import is_blank
from cosieve_sources.records.tables import HEADER_WITHIN, filled, find_header, read_table

_DELIMITERS = ",;\t|"
_SAMPLE_LINES = 2000
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_FOOTER = re.compile(
    r"(?i)\(\d+ rows?\b|(generated|exported|printed|source|note|confidential|copyright)\b|#"
)

Row = tuple[Place, list[str]]


def read(source: Source, prefers_tabs: bool = False) -> Iterator[Document]:
    records = Records(source.record_id, source.options, source.journal)
    first, rows = records.ahead(_parsed(source, prefers_tabs, records), HEADER_WITHIN)
    position = find_header([cells for _, cells in first], source.options)[0] if first else 0
    header_place, header = next(islice(rows, position, None), (Place(), []))
    if not header:
        source.journal.skip("an empty table")
        return
    if position:
        source.journal.skip("a line above a header", position)

    def fitting() -> Iterator[Row]:
        yield header_place, header
        is_note = False
        for place, cells in rows:
            is_note = len(cells) == 1 < len(header) and (is_note or bool(_FOOTER.match(cells[0])))
            if is_note:
                source.journal.skip("a note under a table")
            elif filled(cells[len(header) :]) or filled(header[len(cells) :]):
                records.broken(f"{place}: {len(cells)} cells, but the header has {len(header)}")
            else:
                yield place, cells

    yield from read_table(records, fitting(), source)


def _parsed(source: Source, prefers_tabs: bool, records: Records) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), limits.LARGEST_DOCUMENT))
    lines = map(bytes.decode, source.lines())
    sample = list(islice(lines, _SAMPLE_LINES))
    dialect = _dialect(sample, prefers_tabs, source.options)
    return _rows(chain(sample, lines), dialect, source, records)


def looks_like_a_table(text: str) -> bool:
    """For files whose name does not say: familiar names in a header, and rows that match it."""
    lines = text.splitlines(keepends=True)
    fits = [_fit(lines, delimiter, ReadOptions()) for delimiter in _DELIMITERS]
    is_stated = bool(lines) and bool(_SEPARATOR_LINE.fullmatch(lines[0]))
    is_prose = bool(lines) and ", " in lines[0] and not re.search(r"(?i)\b(id|text)\b", lines[0])
    tabs = {line.count("\t") for line in lines[:-1] if line.strip()}
    is_tabbed = len(lines) > 2 and len(tabs) == 1 and min(tabs) >= 4 and lines[0][0] != "\t"
    return is_stated or is_tabbed or (any(_is_convincing(*fit) for fit in fits) and not is_prose)


def _is_convincing(known: int, share: float, width: int) -> bool:
    return (known >= 2 and share > 0.7) or (known == 1 and share > 0.9 and width >= 3)


def _fit(sample: list[str], delimiter: str, options: ReadOptions) -> tuple[int, float, int]:
    """Familiar names in the header, the share of rows as wide as it, and its width."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows += islice(filter(filled, csv.reader(sample, delimiter=delimiter)), HEADER_WITHIN)
    if not rows:
        return 0, 0.0, 0
    position, known = find_header(rows, options)
    width, body = len(rows[position]), rows[position + 1 :]
    share = sum(len(row) == width for row in body) / max(len(body), 1)
    # With the wrong delimiter every row is one cell wide, which proves nothing.
    return known, share if width > 1 else min(share, 0.5), width


def _dialect(sample: list[str], prefers_tabs: bool, options: ReadOptions) -> dict[str, Any]:
    """A first line that states the delimiter is blanked in `sample`."""
    delimiters = "\t" * prefers_tabs + _DELIMITERS
    if stated := sample and _SEPARATOR_LINE.fullmatch(sample[0]):
        delimiters, sample[0] = stated[1], "\n"
    delimiter = max(delimiters, key=lambda delimiter: _fit(sample, delimiter, options))
    first = next((line for line in sample if delimiter in line), "")
    return {
        "delimiter": delimiter,
        "quoting": csv.QUOTE_MINIMAL if _has_quoting(sample, delimiter) else csv.QUOTE_NONE,
        "skipinitialspace": first.count(delimiter) == first.count(f"{delimiter} ") > 0,
    }


def _has_quoting(sample: list[str], delimiter: str) -> bool:
    """Spreadsheets quote in tab-separated files, but most other programs write quotes as text."""
    if delimiter != "\t":
        return True
    try:
        rows = list(csv.reader(sample, delimiter=delimiter, strict=True))
    except csv.Error as error:
        return "end of data" in str(error) and len(sample) == _SAMPLE_LINES
    widths = {line.count("\t") for line in sample if line.strip()}
    # Where each line is a whole row by itself, quotes that would join two are only text.
    return len(widths) > 1 or len(rows) == len(sample)


def _rows(
    lines: Iterable[str], dialect: dict[str, Any], source: Source, records: Records
) -> Iterator[Row]:
    """The rows that are not empty, each with the lines that it takes."""
    # Files that were joined still have their byte-order marks.
    source_lines, number = (line.removeprefix("\ufeff") for line in lines if line != "\x1a"), 1
    again: deque[str] = deque()
    used: list[str] = []

    def feed() -> Iterator[str]:
        while line := again.popleft() if again else next(source_lines, ""):
            used.append(line)
            yield line

    def parser() -> Iterator[list[str]]:
        return csv.reader(feed(), strict=True, **dialect)

    reader = parser()
    while True:
        used.clear()
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            reason = limits.TOO_LARGE if "limit" in str(error) else "a quote is not closed properly"
            records.broken(f"{source.name}:{number}: {reason}")
            # The quote may have swallowed good rows, so read them once more.
            again.extendleft(reversed(used[1:]))
            reader, number = parser(), number + 1
            continue
        line, number = number, number + len(used)
        if filled(cells):
            yield Place(source.name, line, number - line), cells


def merger(first_lines: list[str], options: ReadOptions, prefers_tabs: bool = False) -> Merge:
    dialect = _dialect(first_lines.copy(), prefers_tabs, options)
    delimiter, is_quoted = dialect["delimiter"], dialect["quoting"] != csv.QUOTE_NONE

    def merge(kept: str, gone: str) -> str:
        own, other = (next(csv.reader(StringIO(text, ""), **dialect)) for text in (kept, gone))
        pairs = zip_longest(own, other, fillvalue="")
        cells = [b if is_blank(a) and not is_blank(b) else a for a, b in pairs]
        if cells[: len(own)] == own and not any(cells[len(own) :]):
            return kept
        csv.writer(written := StringIO(), delimiter=delimiter).writerow(cells)
        line = written.getvalue().removesuffix("\r\n") if is_quoted else delimiter.join(cells)
        return line + kept[len(kept.rstrip("\r\n")) :]

    return merge


copy = copy_lines

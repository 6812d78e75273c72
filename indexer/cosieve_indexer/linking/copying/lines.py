"""Formats whose documents are runs of lines. Every line that stays is copied byte for byte."""

import codecs
import io
from collections.abc import Callable

from cosieve_engine.tables.files import compressing
from cosieve_indexer.linking.copying.job import Copy
from cosieve_indexer.readers.decoding.encodings import marked_encoding, was_resaved
from cosieve_indexer.readers.formats.csv import row_spans

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "latin-1",
}


def copy_lines(copy: Copy) -> None:
    dropped = copy.numbers(kept=False)
    if dropped & copy.numbers(kept=True):
        raise ValueError("a line holds several records")
    _copy(copy, dropped.__contains__)


def copy_rows(copy: Copy) -> None:
    """A quoted cell may hold several lines."""
    starts, is_tsv = copy.numbers(kept=False), copy.side.journal.formats[copy.name] == "tsv"
    with copy.source() as source:
        dropped = {n for span in row_spans(source, is_tsv) if span.start in starts for n in span}
    _copy(copy, dropped.__contains__)


def copy_runs(copy: Copy) -> None:
    """A document reaches to the start of the next."""
    kept, dropped, is_in_dropped = copy.numbers(kept=True), copy.numbers(kept=False), False

    def is_dropped(line: int) -> bool:
        nonlocal is_in_dropped
        is_in_dropped = line in dropped or (is_in_dropped and line not in kept)
        return is_in_dropped

    _copy(copy, is_dropped, is_mail=copy.side.journal.formats[copy.name] == "mbox")


def _copy(copy: Copy, is_dropped: Callable[[int], bool], is_mail: bool = False) -> None:
    with copy.source() as source, compressing(copy.output) as output:
        head = source.stream.peek()
        mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
        named = codecs.lookup(marked_encoding(head) or source.options.encoding or "utf-8").name
        # Latin-1 passes every byte through, and only these have bytes that look like a line's end.
        is_wide = named.startswith(("utf-16", "utf-32"))
        encoding = _MARKS.get(mark) or (named if is_wide else "latin-1")
        encoding += "-le" if encoding in ("utf-16", "utf-32") else ""
        output.write(source.stream.read(len(mark)))
        ends = "\n" if is_mail and b"\n" in head and not was_resaved(head) else ""
        for number, line in enumerate(io.TextIOWrapper(source.stream, encoding, newline=ends), 1):
            if not is_dropped(number):
                output.write(line.encode(encoding))

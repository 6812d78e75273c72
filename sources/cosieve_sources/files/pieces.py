"""Divide files into pieces that workers read by themselves. Large JSON Lines files are cut too."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from cosieve_sources.decoding.encodings import BLOCK, marked_encoding
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.files import containers
from cosieve_sources.files.detection import Unreadable, detect
from cosieve_sources.files.paths import printable_path
from cosieve_sources.files.reader import FileReader, marked
from cosieve_sources.formats import jsonl
from cosieve_sources.journal import Journal
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.columns import is_plain
from cosieve_sources.records.wrappers import CONTAINERS

_LARGEST_PIECE = 512 << 20
_BEFORE_A_BLANK_LINE = re.compile(rb"\n(?=[ \t\r\f\v]*\n)")


class Span(NamedTuple):
    """A file, or the lines of it that start from byte `start` to before `stop`."""

    path: Path
    is_named: bool
    start: int = 0
    stop: int | None = None
    lines_before: int = 0
    records_before: int = 0


def divide(
    base: Path, files: list[tuple[Path, bool]], fewest: int, options: ReadOptions
) -> list[list[Span]]:
    """Runs of about equal size, in order. They depend on the files alone, not on the workers."""
    sizes = [(base / path).stat().st_size for path, _ in files]
    total = sum(sizes) + 1
    count = max(fewest, -(-total // _LARGEST_PIECE))
    pieces: list[list[Span]] = [[] for _ in range(count)]
    before = 0
    for (path, is_named), size in zip(files, sizes, strict=True):
        first, last = before * count // total, (before + size) * count // total
        if first < last and _can_be_cut(base / path, options):
            cuts = [0, *(-(-n * total // count) - before for n in range(first + 1, last + 1)), size]
            for number, start, stop in zip(range(first, last + 1), cuts, cuts[1:], strict=False):
                pieces[number].append(Span(path, is_named, start, stop))
        else:
            pieces[(before + size // 2) * count // total].append(Span(path, is_named))
        before += size
    return [piece for piece in pieces if piece]


def count_lines(base: Path, span: Span) -> tuple[int, int] | None:
    """A span's lines and records, or None unless it is UTF-8 with usual line ends."""
    lines = blank = 0
    for block in _blocks(base, span):
        try:
            block.decode()
        except UnicodeDecodeError:
            return None
        if b"\r" in block and block.count(b"\r") != block.count(b"\r\n"):
            return None
        lines += block.count(b"\n")
        blank += len(_BEFORE_A_BLANK_LINE.findall(b"\n" + block.removeprefix(codecs.BOM_UTF8)))
    return lines, lines - blank


def numbered(
    pieces: list[list[Span]], counts: dict[Span, tuple[int, int] | None]
) -> list[list[Span]]:
    """Give each span the lines and records before it. A file that cannot be cut is whole again."""
    whole = {span.path for span, count in counts.items() if count is None}
    before: dict[Path, tuple[int, int]] = {}
    result: list[list[Span]] = []
    for piece in pieces:
        result.append([])
        for span in piece:
            if span.path not in whole:
                lines, records = before.get(span.path, (0, 0))
                result[-1].append(span._replace(lines_before=lines, records_before=records))
                span_lines, span_records = counts.get(span) or (0, 0)
                before[span.path] = lines + span_lines, records + span_records
            elif span.start == 0:
                result[-1].append(Span(span.path, span.is_named))
    return [piece for piece in result if piece]


def read_piece(
    base: Path, piece: list[Span], options: ReadOptions, journal: Journal
) -> Iterator[Document]:
    reader = FileReader(options, journal, lambda size: None, base)
    for span in piece:
        if span.stop is None:
            yield from reader.read(span.path, span.is_named)
            continue
        journal.summary.files += span.start == 0
        stream = containers.buffered(_Joined(_blocks(base, span)))
        before = span.lines_before, span.records_before
        name = printable_path(span.path)
        yield from marked(jsonl.read(Source(name, stream, None, options, journal, *before)), name)


def _can_be_cut(path: Path, options: ReadOptions) -> bool:
    with path.open("rb") as file:
        head = file.read(8192)
    is_utf8 = codecs.lookup(marked_encoding(head) or options.encoding or "utf-8").name == "utf-8"
    if not (is_utf8 and head.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{")):
        return False
    keys = re.findall(r'"(\w+)"\s*:', head.partition(b"\n")[0].decode(errors="replace"))
    if not (options.text_field or is_plain(keys)) or CONTAINERS.intersection(
        keys
    ):  # Each piece would make a guess of its own.
        return False
    try:
        return (options.format or detect(path.name, head, options.encoding)) == "jsonl"
    except Unreadable:
        return False


def _blocks(base: Path, span: Span) -> Iterator[bytes]:
    """Whole lines."""
    with (base / span.path).open("rb") as file:
        if span.start:
            file.seek(span.start - 1)
            file.readline()
        while (left := (span.stop or 0) - file.tell()) > 0 and (
            block := file.read(min(left, BLOCK))
        ):
            yield block if block.endswith(b"\n") else block + file.readline()


class _Joined:
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._rest = blocks, memoryview(b"")

    def read(self, size: int) -> memoryview:
        self._rest = self._rest or memoryview(next(self._blocks, b""))
        data, self._rest = self._rest[:size], self._rest[size:]
        return data

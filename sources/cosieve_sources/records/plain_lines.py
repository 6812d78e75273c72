"""Part the blocks of a file of JSON Lines into runs of plain lines, and all the other lines."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from cosieve_engine.compiled.strings import Strings, pack_names
from cosieve_sources.decoding.json_lines import Scanned, scan
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Origin, Place
from cosieve_sources.records.assembly import Records
from cosieve_sources.records.blanks import MARKERS
from cosieve_sources.runs import Lines, Run, RunTaker

SHORTEST_RUN = 16
_FIRST_BYTES = 1 << 14


class PlainLines:
    """A line is in a run only if `records` has read one with the same names, and so chosen."""

    def __init__(
        self,
        source: Source,
        records: Records,
        parse: Callable[[bytes | bytearray], dict[str, Any]],
        next_line: Callable[[], int],
    ) -> None:
        """`next_line` gives the number of the line to come, or 0 unless a line is one record."""
        self._source, self._records, self._parse = source, records, parse
        self._next_line = next_line
        self._origins: dict[int, Origin | None] = {0: None}
        """By shape."""
        self._offset = 0

    def parted(self, block: bytes) -> Iterator[bytes | Run]:
        """Each part must have been read before the next is asked for."""
        if not (taker := self._source.journal.run_taker):
            yield block
        while taker and block:
            # The first lines of a file show which columns it has.
            origin, size = self._origin(taker), block.find(b"\n", _FIRST_BYTES) + 1
            size = (block.rfind(b"\n") + 1 if origin else size) or len(block)
            lines, block = block[:size], block[size:]
            is_whole = lines.endswith(b"\n")
            yield from self._scanned(lines, origin, taker) if origin and is_whole else [lines]
            self._offset += size

    def _origin(self, taker: RunTaker) -> Origin | None:
        origin = self._records.usual_columns()
        return origin if origin and self._next_line() and taker.accepts(origin) else None

    def _scanned(self, block: bytes, origin: Origin, taker: RunTaker) -> Iterator[bytes | Run]:
        scanned, source = scan(block, origin, list(MARKERS)), self._source
        starts = scanned.starts
        shapes, firsts, of_lines = np.unique(scanned.shapes, True, True)
        for shape, line in zip(shapes.tolist(), firsts.tolist(), strict=True):
            if shape and not self._origins.get(shape):
                record = self._parse(block[starts[line] : starts[line + 1]])
                self._origins[shape] = self._records.columns_of(record)
        is_plain = np.array([self._origins[shape] == origin for shape in shapes.tolist()])[of_lines]
        borders = np.flatnonzero(np.diff(is_plain, prepend=False, append=False)).tolist()
        runs = [(a, b) for a, b in list(pairwise(borders))[::2] if b - a >= SHORTEST_RUN]
        is_as_on_disk = source.name not in source.journal.converted
        path, done = source.path if is_as_on_disk else None, 0
        for start, stop in runs:
            if not done:
                read, offset = taker.keep(block, path, self._offset)
            yield block[starts[done] : starts[start]]
            ids, first = (
                self._ids(scanned, origin, start, stop),
                Place(source.name, self._next_line()),
            )
            lines = Lines(first, origin, ids, starts[start : stop + 1] + offset, read, self._parse)
            yield Run(stop - start, scanned.texts.between(2 * start, 2 * stop), lines)
            done = stop
        yield block[starts[done] :]

    def _ids(self, scanned: Scanned, origin: Origin, start: int, stop: int) -> Strings:
        if origin.id:
            return scanned.ids.between(start, stop)
        prefix, _, first = self._records.next_id().rpartition(":")
        return pack_names([f"{prefix}:{n}" for n in range(int(first), int(first) + stop - start)])

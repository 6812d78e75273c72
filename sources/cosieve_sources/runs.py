"""Many lines of a file at once, for a job that looks at few of its rows one by one."""

import os
import threading
import weakref
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.strings import Strings
from cosieve_engine.errors import InputError
from cosieve_sources.documents import Document, Origin, Place
from cosieve_sources.spill import ByteLog

LARGEST_COPIED = 64 << 20
"""Bytes. The lines of a larger file are read again from the file itself, if it has them as is."""

Read = Callable[[int, int], bytes | bytearray]


class Lines(NamedTuple):
    """Records of one line each, with one origin. Line i stands from `starts[i]` to the next."""

    first: Place
    origin: Origin
    ids: Strings
    starts: I64
    read: Read
    parse: Callable[[bytes | bytearray], dict[str, Any]]

    def id(self, number: int) -> str:
        data, starts = self.ids
        return str(data.data[starts.item(number) : starts.item(number + 1)], "utf-8")

    def place(self, number: int) -> Place:
        return Place(self.first.file, self.first.row + number)

    def whole(self, number: int) -> tuple[Document, dict[str, Any]]:
        """The record, and a document that has only its title and text, with the run's place."""
        record = self.parse(self.read(self.starts.item(number), self.starts.item(number + 1)))
        title, texts = self.origin[1:3]
        parts = (title and record[title]) or "", record[texts[0]]
        return Document("", *parts, {}, self.first, self.origin), record


class Run(NamedTuple):
    """It stands for so many documents. `texts` has the title and the text of each."""

    size: int
    texts: Strings
    lines: Lines


class RunTaker:
    """Whoever gives the journal one gets runs among the documents, of origins that it `accepts`."""

    def __init__(self) -> None:
        self.accepts: Callable[[Origin], bool] = lambda origin: False
        """To be set once the first documents have shown what the rows are."""
        self._copies, self._lock = ByteLog(), threading.Lock()
        self._open: list[IO[bytes]] = []
        weakref.finalize(self, _close, self._open)

    def keep(self, block: bytes, path: Path | None, offset: int) -> tuple[Read, int]:
        """How to read the block again, and where it starts. It stands at `offset` in any `path`."""
        if path and (status := path.stat()).st_size > LARGEST_COPIED:
            return partial(self._read, str(path.absolute()), _stamp(status)), offset
        return self._copies.read, self._copies.append(block) - len(block)

    def _read(self, path: str, stamp: tuple[int, ...], start: int, end: int) -> bytes:
        with self._lock:
            try:
                if not self._open or self._open[0].name != path:
                    _close(self._open)
                    self._open.append(open(path, "rb", 0))  # noqa: PTH123, SIM115
                self._open[0].seek(start)
                line = self._open[0].read(end - start)
                if _stamp(os.fstat(self._open[0].fileno())) == stamp:
                    return line
            except OSError as error:
                raise InputError(f"{path} cannot be read again: {error.strerror}") from None
        raise InputError(f"{path} has changed since it was read, so run the job again")


def _stamp(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _close(files: list[IO[bytes]]) -> None:
    while files:
        files.pop().close()

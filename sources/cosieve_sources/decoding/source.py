"""The interface of a format.

Its module has `read`, a function from a `Source` to documents. A format that can be written back
also has `copy`, which writes the source again without some of those documents. If the
copies of several files can make one file, it has `join`, which writes such a part. If its
records are runs of lines whose blanks can be filled, it has a `merger`.
"""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedReader, BytesIO
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import Mask
from cosieve_engine.errors import InputError
from cosieve_engine.scratch import ScratchFolder
from cosieve_sources import limits
from cosieve_sources.decoding import encodings
from cosieve_sources.documents import Document, Place
from cosieve_sources.journal import Journal
from cosieve_sources.options import ReadOptions
from cosieve_sources.outline import Border, Outline, Paragraph, outlined


class TooLarge(InputError):
    pass


@dataclass
class Source:
    """One file's content, with any compression undone."""

    name: str
    """As grep would print it. A member of an archive is `archive/member`."""
    stream: BufferedReader
    path: Path | None
    """The file, where the content is that of a plain file on disk."""
    options: ReadOptions
    journal: Journal
    lines_before: int = 0
    records_before: int = 0
    """These two are not 0 where the content is a later part of a file of JSON Lines."""
    is_piped: bool = False
    """A pipe's name says nothing of its content, so ids made from it must never replace others."""

    def document_id(self) -> str:
        """The id of the source, when all of it is one document."""
        return self.journal.used_ids.free(self.name) if self.is_piped else self.name

    def record_id(self, number: int) -> str:
        """The id that a record without one gets. Its `number` counts from 1."""
        prefix = f"{self.name}:"
        return (
            self.journal.used_ids.numbered(prefix, number) if self.is_piped else f"{prefix}{number}"
        )

    def blocks(self, declared: str | None = None) -> Iterator[bytes]:
        """The text as UTF-8 with plain line ends. `declared` is the encoding that it names."""
        return encodings.utf8_blocks(self.stream, self.name, self.options, self.journal, declared)

    def lines(self, declared: str | None = None) -> Iterator[bytes]:
        """Each line with its end, as UTF-8."""
        for block in self.whole_lines(declared):
            yield from BytesIO(block).readlines()  # Several times as fast as `splitlines`.

    def whole_lines(self, declared: str | None = None) -> Iterator[bytes]:
        """Blocks that end where a line does."""
        unfinished: list[bytes | memoryview] = []
        number, size = self.lines_before, 0
        for block in self.blocks(declared):
            if size + (block.find(b"\n") + 1 or len(block)) > limits.LARGEST_DOCUMENT:
                raise InputError(f"{self.name}:{number + 1}: {limits.TOO_LARGE}")
            if end := block.rfind(b"\n") + 1:
                yield b"".join([*unfinished, memoryview(block)[:end]])
                unfinished, size, number = [], 0, number + encodings.count_lines(block)
            unfinished.append(block[end:])
            size += len(block) - end
        if size:
            yield b"".join(unfinished)

    def text(self, declared: str | None = None, may_be_large: bool = False) -> str:
        content = bytearray()
        for block in self.blocks(declared):
            content += block
            self.check_size(0 if may_be_large else len(content))
        return content.decode()

    def content(self) -> bytes:
        content = self.stream.read(limits.LARGEST_DOCUMENT + 1)
        self.check_size(len(content))
        return content

    def check_size(self, size: int, line: int | None = None) -> None:
        if size > limits.LARGEST_DOCUMENT:
            raise TooLarge(f"{self.name}{f':{line}' if line else ''}: {limits.TOO_LARGE}")

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """The source as a file on disk, for formats that are not read from front to back."""
        if self.path:
            yield self.path
            return
        with ScratchFolder() as folder:
            with Path(folder, "content").open("wb") as copy:
                shutil.copyfileobj(self.stream, copy)
            yield Path(copy.name)

    def of_paragraphs(
        self, parts: Iterable[Paragraph | Border], title: str, headings: tuple[str, ...]
    ) -> Iterator[Document]:
        """Without a title, the first paragraph in a style of `headings` is it."""
        firsts = dict[str, str]()

        def watched() -> Iterator[Paragraph | Border]:
            size = 0
            for part in parts:
                if isinstance(part, Paragraph):
                    size += len(part.text) + 1
                    self.check_size(size)
                    firsts.setdefault(part.style, part.text)
                yield part

        text, outline = outlined(watched())
        return self.whole(title or next(filter(None, map(firsts.get, headings)), ""), text, outline)

    def whole(
        self, title: str, text: str, outline: Outline | None = None, /, **fields: object
    ) -> Iterator[Document]:
        """The file as one document."""
        present = {name: value for name, value in fields.items() if value not in (None, "", [])}
        id, title = self.document_id(), " ".join(title.split())
        outline = outline if self.options.wants_outlines else None
        yield Document(id, title, text, present, Place(self.name), outline=outline)


Reader = Callable[[Source], Iterator[Document]]


class Selection(NamedTuple):
    """Which of a source's documents a copy keeps."""

    place: Callable[[int], Place]
    """Of each document, by its number in the order in which they were read."""
    stays: Mask
    suffix: str = ""
    """That of the copy, in lower case, for a format whose content must agree with it."""
    merging: "Merging | None" = None

    @property
    def dropped(self) -> list[Place]:
        return list(map(self.place, np.flatnonzero(~self.stays).tolist()))

    @property
    def dropped_rows(self) -> set[int]:
        return {row for place in self.dropped for row in place.rows}


Merge = Callable[[str, str], str]
"""The lines of a record that stays, with its blanks filled from the lines of one that goes."""
Merger = Callable[[list[str], ReadOptions], Merge]
"""It gets the first lines of the file."""


class Merging(NamedTuple):
    merger: Merger
    donors: dict[Place, list[Place]]
    """For a record that stays, those that go for it."""
    texts: dict[Place, str]
    """Of the donors. A copy notes them as they pass, so that a second copy can use them."""


Copier = Callable[[Source, Selection, IO[bytes]], None]
"""It raises ValueError, with the reason, for a file that it cannot write faithfully.

Whatever else the copy changes, it tells as a warning in the source's journal.
"""

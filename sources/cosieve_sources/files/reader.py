"""Read one file: unpack it, find its format, and hand it to that format's reader."""

import re
import shutil
import sys
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from cosieve_engine.descriptors import descriptor_of
from cosieve_engine.errors import CosieveError, InputError
from cosieve_engine.extras import MissingExtra
from cosieve_engine.scratch import ScratchFolder
from cosieve_sources import limits
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Provenance
from cosieve_sources.files import containers
from cosieve_sources.files.detection import (
    A_MATRIX,
    COMPOUND_MAGIC,
    SQLITE_MAGIC,
    Unreadable,
    detect,
    detect_in_compound,
    detect_in_zip,
)
from cosieve_sources.files.locks import Opener, is_database
from cosieve_sources.files.paths import STANDARD_INPUT, printable_path
from cosieve_sources.formats import reader_of
from cosieve_sources.journal import Journal, reason_for
from cosieve_sources.options import ReadOptions
from cosieve_sources.stamps import OpenedFile, strict_stamp_of

_COMPRESSED = re.compile(r"\.(gz|gzip|bz2|xz|zst|zstd)$", re.IGNORECASE)


def marked(documents: Iterable[Document], name: str) -> Iterator[Document]:
    """As belonging to the file of this name. `_replace` would slow a build down."""
    provenance = Provenance(name)
    return (tuple.__new__(Document, (*one[:-2], provenance, one[-1])) for one in documents)


def _part_of_logged_database(member: Source) -> str | None:
    """Its suffix: none for a SQLite database in WAL mode, and -wal for its log."""
    head = member.stream.peek()
    if head.startswith(SQLITE_MAGIC) and head[18:19] == b"\x02":
        return ""
    return "-wal" if member.name.endswith("-wal") and head.startswith(b"\x37\x7f\x06") else None


def _unreadable(name: str, error: Exception) -> str:
    return f"{name}: cannot be read: {reason_for(error)}"


class FileReader:
    """`base` is the folder that relative paths start from. It is no part of their ids."""

    def __init__(
        self,
        options: ReadOptions,
        journal: Journal,
        on_read: Callable[[int], None],
        base: Path = Path(),
    ):
        self._base = base
        self._options, self._journal, self._on_read = options, journal, on_read
        self._expansion, self._opener = containers.Expansion(""), Opener()

    def read(self, given: Path, is_named: bool) -> Iterator[Document]:
        name, is_standard_input = printable_path(given), given == STANDARD_INPUT
        path = self._base / given
        is_plain = not is_standard_input and path.is_file()
        is_piped = not is_plain or descriptor_of(path) is not None
        self._expansion = containers.Expansion(name, path.stat().st_size if is_plain else 0)

        if self._journal.on_open:
            stamp, whole = strict_stamp_of(path) if is_plain else None, path.absolute()
            whole = given if is_standard_input else whole
            self._journal.on_open(OpenedFile(name, given, is_named, whole, stamp))

        def on_read(size: int) -> None:
            self._expansion.packed += 0 if is_plain else size
            self._on_read(size)

        with ExitStack() as stack:
            try:
                raw = (
                    sys.stdin.buffer if is_standard_input else stack.enter_context(self._open(path))
                )
            except OSError as error:
                self._journal.bad(f"{name}: {error.strerror}")
                return
            stream, on_disk = containers.buffered(raw, on_read), path if is_plain else None
            source = Source(name, stream, on_disk, self._options, self._journal, is_piped=is_piped)
            documents = self._guarded(source, 0, is_named)
            yield from (
                marked(documents, name) if self._journal.sources and not is_piped else documents
            )

    def _open(self, path: Path) -> AbstractContextManager[Any]:
        """A database is read by SQLite alone. Its first bytes are all that the others get."""
        if self._options.format in (None, "sqlite") and path.is_file() and is_database(path):
            return BytesIO(SQLITE_MAGIC)
        return self._opener.open(path)

    @contextmanager
    def unpacked(self, file: OpenedFile) -> Iterator[Source]:
        """A file that holds one source, with any compression undone, to be copied."""
        with self._open(file.path) as raw:
            stream, path = containers.buffered(raw), file.path
            source = Source(file.name, stream, path, self._options, self._journal)
            while decompress := containers.decompressor(source.stream.peek()):
                stream = containers.buffered(decompress(source.stream))
                source = replace(source, stream=stream, path=None)
            yield source

    def lines(self, path: Path) -> Iterator[tuple[str, str]]:
        """The place and the text of each line that is not blank, whatever the format."""
        name, is_piped = printable_path(path), path == STANDARD_INPUT
        try:
            with nullcontext(sys.stdin.buffer) if is_piped else path.open("rb") as raw:
                stream = containers.buffered(raw, self._on_read)
                if decompress := containers.decompressor(stream.peek()):
                    stream = containers.buffered(decompress(stream), self._on_read)
                source = Source(name, stream, None, self._options, self._journal)
                for number, line in enumerate(source.lines(), 1):
                    if line.strip():
                        yield f"{name}:{number}", line.decode()
        except CosieveError:
            raise
        except Exception as error:
            raise InputError(_unreadable(name, error)) from None

    def _guarded(self, source: Source, depth: int, is_named: bool) -> Iterator[Document]:
        try:
            yield from self._unpacked(source, source.name, depth, is_named)
        except Unreadable as error:
            if is_named:
                self._journal.bad(f"{source.name}: cannot be indexed: {error}")
            else:
                self._journal.skip(str(error))
        except (InputError, MissingExtra) as error:
            self._journal.bad(str(error), ends_file=True)
        except (CosieveError, MemoryError):
            raise
        except Exception as error:  # Each library has its own ways to say that a file is broken.
            self._journal.bad(_unreadable(source.name, error), ends_file=True)

    def _unpacked(
        self, source: Source, name: str, depth: int, is_named: bool
    ) -> Iterator[Document]:
        """`name` loses a suffix with each layer of compression, and hints at the format."""
        if depth > limits.DEEPEST_ARCHIVE:
            raise InputError(
                f"{source.name}: packed more than {limits.DEEPEST_ARCHIVE} layers deep"
            )
        head = source.stream.peek()
        if decompress := containers.decompressor(head):
            inner = self._inside(source, source.name, decompress(source.stream))
            yield from self._unpacked(inner, _COMPRESSED.sub("", name), depth + 1, is_named)
        elif head[257:263] in (b"ustar\0", b"ustar "):
            members = containers.tar_members(
                source.stream, name, self._journal, self._options.exclude
            )
            yield from self._members(source, members, depth)
        elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with source.on_disk() as path, zipfile.ZipFile(path) as archive:
                if format := detect_in_zip(name, archive):
                    containers.check_zip(path, source.name)
                    yield from self._formatted(replace(source, path=path), format)
                else:
                    members = containers.zip_members(archive, self._journal, self._options.exclude)
                    yield from self._members(source, members, depth)
        elif head.startswith(COMPOUND_MAGIC) and not self._options.format:
            with source.on_disk() as path, path.open("rb") as file:
                whole = replace(source, path=path, stream=containers.buffered(file))
                yield from self._formatted(whole, detect_in_compound(path))
        else:
            format = self._options.format or detect(name, head, self._options.encoding)
            yield from self._formatted(source, format)

    def _members(
        self, archive: Source, members: Iterable[tuple[str, IO[bytes]]], depth: int
    ) -> Iterator[Document]:
        with ExitStack() as stack:
            copies, databases = dict[str, Path](), list[Source]()
            for name, stream in members:
                self._expansion.add(512)  # So that countless empty members count too.
                name = f"{archive.name}/{printable_path(Path(name))}"
                member = self._inside(archive, name, stream)
                if (suffix := _part_of_logged_database(member)) is not None:
                    # Its newest rows are in its log, so it waits until that is unpacked too.
                    whole = name.removesuffix(suffix)
                    if whole not in copies:
                        folder = stack.enter_context(ScratchFolder())
                        copies[whole] = Path(folder, "copy")
                    with Path(f"{copies[whole]}{suffix}").open("wb") as copy:
                        shutil.copyfileobj(member.stream, copy)
                    databases += [replace(member, path=copies[whole])] * (whole == name)
                else:
                    yield from self._guarded(member, depth + 1, is_named=False)
            for database in databases:
                magic = containers.buffered(BytesIO(SQLITE_MAGIC))
                yield from self._guarded(replace(database, stream=magic), depth + 1, False)

    def _inside(self, outer: Source, name: str, stream: IO[bytes]) -> Source:
        counted = containers.buffered(stream, self._expansion.add)
        return replace(outer, name=name, stream=counted, path=None)

    def _formatted(self, source: Source, format: str) -> Iterator[Document]:
        if format == "matrix":
            raise Unreadable(A_MATRIX)
        read = reader_of(format)
        self._journal.summary.files += 1
        self._journal.formats[source.name] = format
        return read(source)

"""A table, a view or a query of a SQLite file, which is opened read-only."""

import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import IO

from cosieve_engine.errors import InputError
from cosieve_engine.scratch import ScratchFolder
from cosieve_engine.sqlite_uri import sqlite_uri
from cosieve_sources import limits
from cosieve_sources.decoding.labels import AS_BROWSERS_DO
from cosieve_sources.decoding.source import Selection, Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.formats.sqlite_copy.database import write_without
from cosieve_sources.formats.sqlite_copy.schema import quoted
from cosieve_sources.records.assembly import Records

_LIST = "SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
_SHADOW = re.compile(r"(.+)_(data|idx|content|docsize|config|segments|segdir|stat)")


def read(source: Source) -> Iterator[Document]:
    records = Records(source.record_id, source.options, source.journal)
    with opened(source) as database:
        query = source.options.query or f"SELECT * FROM {quoted(table_of(database, source))}"
        cursor = database.execute(query)
        if cursor.description is None:
            raise InputError(f"{source.name}: --query must be a SELECT")
        placed = ((Place(source.name, number), row) for number, row in enumerate(cursor, 1))
        yield from records.table(
            [column[0] for column in cursor.description], placed, Place(source.name)
        )


def copy(source: Source, selection: Selection, output: IO[bytes]) -> None:
    """The whole database, with its other tables."""
    if source.options.query:
        raise ValueError("its rows come from --query")
    with opened(source) as database:
        table = table_of(database, source)
        for warning in write_without(database, table, selection.dropped_rows, output):
            source.journal.warn(source.name, warning)


@contextmanager
def opened(source: Source) -> Iterator[sqlite3.Connection]:
    def as_text(raw: bytes) -> str:
        try:
            return raw.decode()
        except UnicodeDecodeError:
            encoding = source.options.encoding or "cp1252"
            source.journal.warn(source.name, f"a cell that is not UTF-8 was read as {encoding}")
            return raw.decode(encoding, AS_BROWSERS_DO)

    with source.on_disk() as path, _connected(path) as database:
        database.text_factory = as_text
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.LARGEST_DOCUMENT)
        database.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
        yield database


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    """To read a write-ahead log, SQLite must write beside it. Where it cannot, it gets a copy."""
    uri, log = sqlite_uri(path.resolve(), "ro"), Path(f"{path}-wal")
    with ExitStack() as stack:
        database = stack.enter_context(closing(sqlite3.connect(uri, uri=True)))
        try:
            database.execute("PRAGMA schema_version")
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
                raise
            uri += "&immutable=1"
            if log.exists() and log.stat().st_size:
                folder = stack.enter_context(ScratchFolder())
                shutil.copyfile(log, Path(folder, "copy-wal"))
                uri = sqlite_uri(shutil.copyfile(path, Path(folder, "copy")), "rw")
            database = stack.enter_context(closing(sqlite3.connect(uri, uri=True)))
        yield database


def table_of(database: sqlite3.Connection, source: Source) -> str:
    kinds = {name: kind for name, kind in database.execute(_LIST) if not name.startswith("sqlite_")}
    shadows = [n for n in kinds if (match := _SHADOW.fullmatch(n)) and match[1] in kinds]
    is_virtual = database.execute(
        "SELECT 1 FROM sqlite_master WHERE rootpage = 0 AND type = 'table'"
    )
    kinds |= dict.fromkeys(shadows if is_virtual.fetchone() else [], "part of a full-text table")
    wanted = source.options.table
    chosen = [n for n in kinds if (n.lower() == wanted.lower() if wanted else kinds[n] == "table")]
    if len(chosen) != 1:
        problem = f"there is no table {wanted}" if wanted else "choose with --table or --query"
        raise InputError(f"{source.name}: {problem}; the tables are {', '.join(kinds) or 'none'}")
    return str(chosen[0])

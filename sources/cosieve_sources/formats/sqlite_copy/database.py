"""The steps of a copy, and the checks that it has come out whole."""

import shutil
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from sqlite3 import Connection
from typing import IO, Any

from cosieve_engine.scratch import ScratchFolder
from cosieve_sources.formats.sqlite_copy import full_text
from cosieve_sources.formats.sqlite_copy.children import Children
from cosieve_sources.formats.sqlite_copy.marks import Marks
from cosieve_sources.formats.sqlite_copy.schema import (
    in_main,
    one_value,
    row_key,
    rowid_of,
    stored_tables,
    virtual_tables,
)
from cosieve_sources.formats.sqlite_copy.triggers import silenced, triggers_of


def write_without(original: Connection, table: str, rows: set[int], output: IO[bytes]) -> list[str]:
    """`rows` are numbered from 1, as `SELECT *` gives them. Returns what else has changed."""
    with ScratchFolder() as folder:
        path, compact = folder / "copy", folder / "compact"
        with closing(sqlite3.connect(path)) as database:
            original.backup(database)
            database.text_factory = lambda raw: raw.decode(errors="replace")
            database.execute("PRAGMA foreign_keys = OFF")
            database.execute("PRAGMA secure_delete = ON")
            before = _faults(database)
            with database:
                warnings = list(_drop(database, table, rows)) if rows else []
            if faults := _faults(database) - before:
                raise ValueError(f"the copy would fail {next(iter(faults))}")
            is_compacted = _compact(database, compact)
        with (compact if is_compacted else path).open("rb") as file:
            shutil.copyfileobj(file, output)
    return warnings


def _drop(database: Connection, table: str, rows: set[int]) -> Iterator[str]:
    rebuilt = {t.name.lower(): t.content for t in full_text.full_text_tables(database) if t.content}
    virtual = virtual_tables(database)
    if table.lower() in rebuilt:
        raise ValueError(f"{table} only indexes {rebuilt[table.lower()]}, so name that in --table")
    if table not in (*stored_tables(database), *virtual):
        raise ValueError(f"{table} is a view, which has no rows of its own")
    gone, key, triggers = Marks(database, "gone"), row_key(database, table), triggers_of(database)
    # With all columns, so that the rows come in the order in which they were read.
    read = enumerate(database.execute(f"SELECT {', '.join(key)}, * FROM {in_main(table)}"), 1)
    gone.add_keys(table, [row[: len(key)] for number, row in read if number in rows])
    children = Children(database, table, gone)
    children.follow()
    yield from full_text.mark_copies(database, gone, triggers)
    fed = {name.lower() for name in virtual} - {*rebuilt, *map(str.lower, gone.tables)}
    events = {(name.lower(), "DELETE") for name in gone.tables}
    with silenced(database, triggers, fed):
        for name, report in children.release():
            events.add((name.lower(), "UPDATE"))
            yield report
        for name in gone.tables:
            count = gone.delete(name)
            if count != (len(rows) if name == table else gone.count(name)):
                raise ValueError(f"the rows of {name} cannot be told apart by their key")
            if name != table:
                yield f"{name} lost {count:,} of its rows, which belonged to dropped rows"
    due = [trigger for trigger in triggers if (trigger.table, trigger.event) in events]
    written = {target for trigger in due for target in trigger.targets}
    full_text.refresh(database, {name for name, _ in events} | (written & fed))
    if followers := sorted(written & fed):
        yield f"the entries of dropped rows were removed from {', '.join(followers)}"
    if idle := [t.name for t in due if not t.targets <= set(map(str.lower, virtual))]:
        yield f"these triggers are kept, but did not run for the dropped rows: {', '.join(idle)}"


def _faults(database: Connection) -> Counter[str]:
    faults = Counter[str]()
    with suppress(sqlite3.OperationalError):  # It may need a function that only its program has.
        faults["PRAGMA integrity_check"] = one_value(database, "PRAGMA integrity_check(1)") != "ok"
    for table in stored_tables(database):
        with suppress(sqlite3.OperationalError):  # A key whose parent columns are not unique.
            found = database.execute("SELECT 1 FROM pragma_foreign_key_check(?)", [table])
            faults[f"PRAGMA foreign_key_check in {table}"] = sum(1 for _ in found)
    return faults


def _compact(database: Connection, path: Path) -> bool:
    """Write it without free pages. False if rowids were renumbered, as an older SQLite may do."""
    database.execute("VACUUM INTO ?", [str(path)])
    with closing(sqlite3.connect(path)) as compact:
        if one_value(database, "PRAGMA journal_mode") == "wal":
            compact.execute("PRAGMA journal_mode = WAL")
        tables = [name for name in stored_tables(database) if not name.startswith("sqlite_")]
        return all(_rowids(database, table) == _rowids(compact, table) for table in tables)


def _rowids(database: Connection, table: str) -> Any:
    """The lowest and the highest, of which one changes if they are numbered anew."""
    rowid = rowid_of(database, table)
    query = f"SELECT min({rowid}), max({rowid}) FROM {in_main(table)}"
    return rowid and database.execute(query).fetchone()

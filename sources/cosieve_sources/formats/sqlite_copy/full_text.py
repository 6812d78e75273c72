"""Keep full-text tables true to the tables that they index."""

import re
import sqlite3
from collections.abc import Collection, Iterator
from itertools import product
from sqlite3 import Connection
from typing import NamedTuple

from cosieve_sources.formats.sqlite_copy.marks import Marks
from cosieve_sources.formats.sqlite_copy.schema import (
    NAME,
    columns_of,
    in_main,
    one_value,
    primary_key,
    quoted,
    rowid_of,
    unquoted,
    virtual_tables,
)
from cosieve_sources.formats.sqlite_copy.triggers import Trigger

_MODULE = re.compile(r"(?i)\bUSING\s+\W?fts[345]\b")
_CONTENT = re.compile(rf"(?i)[(,]\s*content\s*=\s*({NAME})?")


class FullText(NamedTuple):
    name: str
    content: str | None
    """The table that has its texts. None if it has them itself, and empty if nothing has."""


def full_text_tables(database: Connection) -> list[FullText]:
    return [
        FullText(name, unquoted(found[1] or "''") if (found := _CONTENT.search(sql)) else None)
        for name, sql in virtual_tables(database).items()
        if _MODULE.search(sql)
    ]


def mark_copies(database: Connection, gone: Marks, triggers: list[Trigger]) -> Iterator[str]:
    """Add to `gone` the entries that no trigger and no rebuilding will remove. Gives warnings."""
    tables = gone.tables
    for name, content in full_text_tables(database):
        feeders = [trigger for trigger in triggers if name.lower() in trigger.targets]
        if content or name in tables:
            continue
        is_explained = bool(feeders)
        for table in tables:
            events = {trigger.event for trigger in feeders if trigger.table == table.lower()}
            if "DELETE" in events or (feeders and not events):
                continue
            if content is None and (link := _link(database, name, table)):
                rows = f"{in_main(name)} AS f CROSS JOIN {in_main(table)} AS t ON {link}"
                gone.add(name, "f", f"{rows} WHERE {gone.has(table, 't')}")
                is_explained = True
            elif events or (content == "" and _has_rowids_of(database, name, table)):
                raise ValueError(
                    f"the full-text table {name} would still find the dropped rows of {table}, "
                    "since no trigger deletes them from it"
                )
        if not is_explained:
            yield f"the full-text table {name} seems to have other texts, and was left as it is"


def refresh(database: Connection, changed: Collection[str]) -> None:
    """Deleted words stay in an index until it is merged. `changed` is in lower case."""
    for name, content in full_text_tables(database):
        is_stale = content and not _tables_behind(database, content).isdisjoint(changed)
        if is_stale or name.lower() in changed:
            command = "rebuild" if content else "optimize"
            database.execute(f"INSERT INTO {in_main(name)}({quoted(name)}) VALUES (?)", [command])


def _tables_behind(database: Connection, table_or_view: str) -> set[str]:
    read = {table_or_view.lower()}

    def note(action: int, table: str | None, *_: str | None) -> int:
        if action == sqlite3.SQLITE_READ and table:
            read.add(table.lower())
        return sqlite3.SQLITE_OK

    if columns_of(database, table_or_view):
        database.set_authorizer(note)
        database.execute(f"SELECT * FROM {in_main(table_or_view)} LIMIT 0")
        database.set_authorizer(None)
    return read


def _link(database: Connection, index: str, table: str) -> str | None:
    """A condition that gives every entry `f` exactly one row `t`, with which it shares a text."""
    theirs, ours = columns_of(database, index), columns_of(database, table)
    entries = one_value(database, f"SELECT count(*) FROM {in_main(index)}")
    keys = [*filter(None, [rowid_of(database, table)]), *primary_key(database, table)]
    namesakes = [(name, name) for name in theirs if name in ours]
    shared = ", ".join(
        f"min(f.{a} IS t.{b}) AND max(typeof(t.{b}) = 'text' AND t.{b} != '')"
        for a, b in list(product(map(quoted, theirs), map(quoted, ours)))[:500]
    )
    for their, our in dict.fromkeys([*product(["rowid", *theirs], keys), *namesakes]):
        link = f"t.{quoted(our)} = +f.{quoted(their)}"
        rows, partners, *texts = database.execute(
            f"SELECT count(*), count(t.{quoted(our)}), {shared} "
            f"FROM {in_main(index)} AS f LEFT JOIN {in_main(table)} AS t ON {link}"
        ).fetchone()
        if rows == partners == entries and (any(texts) or not entries):
            return link
    return None


def _has_rowids_of(database: Connection, index: str, table: str) -> bool:
    """An index without texts has nothing else to tell by."""
    rowid, sizes = rowid_of(database, table), f"{index}_docsize"
    if not rowid or not columns_of(database, sizes):
        return bool(rowid)
    query = f"SELECT min(rowid IN (SELECT {rowid} FROM {in_main(table)})) FROM {in_main(sizes)}"
    return bool(one_value(database, query))

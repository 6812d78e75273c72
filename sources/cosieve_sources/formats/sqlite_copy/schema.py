"""What a database says about its own tables."""

import re
from sqlite3 import Connection, OperationalError
from typing import Any, NamedTuple

NAME = r"""(?:"(?:[^"]|"")*"|'(?:[^']|'')*'|`(?:[^`]|``)*`|\[[^\]]*\]|[\w$]+)"""
_QUOTED_OR_COMMENT = re.compile(rf"({NAME})|--[^\n]*|/\*.*?\*/", re.DOTALL)


class ForeignKey(NamedTuple):
    child: str
    columns: list[str]
    parent: str
    parent_columns: list[str]
    on_delete: str

    def joins(self, child: str, parent: str) -> str:
        """A condition on two aliases. As in SQLite, the parent's affinity and collation hold."""
        pairs = zip(self.parent_columns, self.columns, strict=True)
        return " AND ".join(f"{parent}.{quoted(p)} = +{child}.{quoted(c)}" for p, c in pairs)


def quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def in_main(table: str) -> str:
    return f"main.{quoted(table)}"


def unquoted(name: str) -> str:
    return name[1:-1].replace(name[0] * 2, name[0]) if name[0] in "\"'`[" else name


def without_comments(sql: str) -> str:
    return _QUOTED_OR_COMMENT.sub(lambda found: found[1] or " ", sql)


def one_value(database: Connection, query: str) -> Any:
    return database.execute(query).fetchone()[0]


def stored_tables(database: Connection) -> list[str]:
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    return [name for (name,) in database.execute(query)]


def virtual_tables(database: Connection) -> dict[str, str]:
    """Each with the statement that made it."""
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0"
    return {name: without_comments(sql) for name, sql in database.execute(query)}


def columns_of(database: Connection, table: str) -> list[str]:
    query = "SELECT name FROM pragma_table_xinfo(?) WHERE hidden != 1"
    return [name for (name,) in database.execute(query, [table])]


def primary_key(database: Connection, table: str) -> list[str]:
    query = "SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk"
    return [name for (name,) in database.execute(query, [table])]


def rowid_of(database: Connection, table: str) -> str | None:
    """A name for the rowid that no column has taken, if the table has rowids."""
    taken = {name.lower() for name in columns_of(database, table)}
    for name in ("_rowid_", "rowid", "oid"):
        if name not in taken:
            try:
                database.execute(f"SELECT {name} FROM {in_main(table)} LIMIT 0")
            except OperationalError:
                return None
            return name
    return None


def row_key(database: Connection, table: str) -> list[str]:
    """The quoted columns that tell one row from all others."""
    rowid = rowid_of(database, table)
    if key := [rowid] if rowid else primary_key(database, table):
        return list(map(quoted, key))
    raise ValueError(f"the rows of {table} have no key")


def foreign_keys(database: Connection) -> list[ForeignKey]:
    """Without those whose parent table or parent key does not exist."""
    tables, keys = {name.lower(): name for name in stored_tables(database)}, []
    query = 'SELECT id, "table", on_delete, "from", "to" FROM pragma_foreign_key_list(?)'
    for child in tables.values():
        parts: dict[tuple[int, str, str], list[tuple[str, str]]] = {}
        for number, parent, action, own, other in database.execute(query, [child]).fetchall():
            parts.setdefault((number, parent.lower(), action), []).append((own, other))
        for (_, parent, action), pairs in parts.items():
            named = [other for _, other in pairs if other] or primary_key(database, parent)
            known = {name.lower() for name in columns_of(database, parent)}
            is_sound = len(named) == len(pairs) and known.issuperset(map(str.lower, named))
            if parent in tables and is_sound:
                columns = [own for own, _ in pairs]
                keys.append(ForeignKey(child, columns, tables[parent], named, action))
    return keys

"""Sets of a database's rows, which are held in temporary tables."""

from collections.abc import Iterable, Sequence
from sqlite3 import Connection
from typing import Any

from cosieve_sources.formats.sqlite_copy.schema import in_main, one_value, row_key


class Marks:
    def __init__(self, database: Connection, purpose: str) -> None:
        self._database, self._purpose = database, purpose
        self._sets: dict[str, tuple[str, list[str]]] = {}

    @property
    def tables(self) -> list[str]:
        """Those that have a marked row."""
        return [table for table in self._sets if self.count(table)]

    def count(self, table: str) -> int:
        return int(one_value(self._database, f"SELECT count(*) FROM {self._set(table)[0]}"))

    def has(self, table: str, alias: str) -> str:
        """A condition that holds for the marked rows."""
        name, key = self._set(table)
        same = " AND ".join(f"mark.k{n} = +{alias}.{column}" for n, column in enumerate(key))
        return f"EXISTS (SELECT 1 FROM {name} AS mark WHERE {same})"

    def add_keys(self, table: str, keys: Iterable[Sequence[Any]]) -> None:
        name, key = self._set(table)
        self._database.executemany(f"INSERT INTO {name} VALUES ({','.join('?' * len(key))})", keys)

    def add(self, table: str, alias: str, rows: str) -> bool:
        """`rows` follows FROM in a query. Tells whether any of them was not marked before."""
        name, key = self._set(table)
        columns = ", ".join(f"{alias}.{column}" for column in key)
        query = f"INSERT OR IGNORE INTO {name} SELECT {columns} FROM {rows}"
        return self._database.execute(query).rowcount > 0

    def delete(self, table: str) -> int:
        query = f"DELETE FROM {in_main(table)} AS doomed WHERE {self.has(table, 'doomed')}"
        return self._database.execute(query).rowcount

    def _set(self, table: str) -> tuple[str, list[str]]:
        if table not in self._sets:
            name = f"temp.cosieve_{self._purpose}_{len(self._sets)}"
            key = row_key(self._database, table)
            columns = ", ".join(f"k{n}" for n in range(len(key)))
            self._database.execute(f"CREATE TABLE {name} ({columns}, UNIQUE ({columns}))")
            self._sets[table] = name, key
        return self._sets[table]

"""The rows that refer to dropped rows.

SQLite's own cascade would delete kept rows without a word, and scans a child table that has no
index once for every parent. So the foreign keys are followed here.
"""

from collections.abc import Iterator
from sqlite3 import Connection

from cosieve_sources.formats.sqlite_copy.marks import Marks
from cosieve_sources.formats.sqlite_copy.schema import (
    ForeignKey,
    foreign_keys,
    in_main,
    one_value,
    quoted,
)


class Children:
    """`gone` has the dropped rows of `table`, and gets the rows that go with them."""

    def __init__(self, database: Connection, table: str, gone: Marks) -> None:
        self._database, self._table, self._gone = database, table, gone
        self._keys = foreign_keys(database)

    def follow(self) -> None:
        cascades = [k for k in self._keys if k.on_delete == "CASCADE" and k.child != self._table]
        is_growing = True
        while is_growing:
            is_growing = False
            for key in self._reached(cascades):
                rows = f"{in_main(key.child)} AS c WHERE {self._is_orphan(key)}"
                is_growing |= self._gone.add(key.child, "c", rows)
        self._refuse_shared_children()

    def release(self) -> Iterator[tuple[str, str]]:
        """Clear the references that may be cleared. Gives each changed table, with a report."""
        for key in self._reached(self._keys):
            child, is_orphan = in_main(key.child), self._is_orphan(key)
            count = one_value(self._database, f"SELECT count(*) FROM {child} c WHERE {is_orphan}")
            if not count:
                continue
            named = f"{key.child}.{', '.join(key.columns)}"
            if key.child == self._table:
                raise ValueError(f"{named} refers to a dropped row in {count:,} of the kept rows")
            if not key.on_delete.startswith("SET"):
                raise ValueError(
                    f"{named} refers to a dropped row in {count:,} of its rows, "
                    "and has no ON DELETE CASCADE or SET NULL"
                )
            changes = ", ".join(f"{quoted(c)} = {self._cleared(key, c)}" for c in key.columns)
            self._database.execute(f"UPDATE OR ABORT {child} AS c SET {changes} WHERE {is_orphan}")
            done = f"was cleared in {count:,} of its rows, by ON DELETE {key.on_delete}"
            yield key.child, f"{named} {done}"

    def _reached(self, keys: list[ForeignKey]) -> list[ForeignKey]:
        tables = self._gone.tables
        return [key for key in keys if key.parent in tables]

    def _is_orphan(self, key: ForeignKey) -> str:
        """Whether the row `c` is not marked, while its parent is."""
        parents = f"FROM {in_main(key.parent)} AS p WHERE {key.joins('c', 'p')}"
        all_are_gone = f"(SELECT min({self._gone.has(key.parent, 'p')}) {parents})"
        return f"{all_are_gone} AND NOT {self._gone.has(key.child, 'c')}"

    def _cleared(self, key: ForeignKey, column: str) -> str:
        query = "SELECT dflt_value FROM pragma_table_info(?) WHERE name = ? COLLATE NOCASE"
        (default,) = self._database.execute(query, [key.child, column]).fetchone()
        return f"({default})" if default and key.on_delete == "SET DEFAULT" else "NULL"

    def _refuse_shared_children(self) -> None:
        """A row that goes may also belong to a kept row, directly or through its other parents."""
        owners, is_growing = Marks(self._database, "owners"), True
        while is_growing:
            is_growing = False
            for key in (key for key in self._keys if key.child != self._table):
                for marks in (self._gone, owners) if key.on_delete == "CASCADE" else (self._gone,):
                    if key.child in marks.tables:
                        is_growing |= owners.add(key.parent, "p", self._kept_parents(key, marks))
                if self._table in owners.tables:
                    raise ValueError(
                        f"a kept row would lose what belongs to it through {key.child}, "
                        "since that belongs to a dropped row too"
                    )

    def _kept_parents(self, key: ForeignKey, children: Marks) -> str:
        return (
            f"{in_main(key.child)} AS c CROSS JOIN {in_main(key.parent)} AS p "
            f"WHERE {children.has(key.child, 'c')} AND {key.joins('c', 'p')} "
            f"AND NOT {self._gone.has(key.parent, 'p')}"
        )

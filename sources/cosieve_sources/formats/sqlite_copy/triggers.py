"""The user's triggers, which stay in a copy but must not act on it."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from sqlite3 import Connection
from typing import NamedTuple

from cosieve_sources.formats.sqlite_copy.schema import NAME, quoted, unquoted, without_comments

_TOKEN = re.compile(rf"\.?{NAME}|;")
_TARGET = re.compile(
    rf"(?i)\s*(?:DELETE\s+FROM|(?:INSERT|REPLACE)(?:\s+OR\s+\w+)?\s+INTO|UPDATE(?:\s+OR\s+\w+)?)"
    rf"\s*({NAME})"
)


class Trigger(NamedTuple):
    name: str
    table: str
    sql: str
    event: str
    head: str
    """Up to and including BEGIN."""
    steps: list[tuple[str, str]]
    """Each statement, after the table that it writes to. Tables are in lower case."""

    @property
    def targets(self) -> set[str]:
        return {target for target, _ in self.steps}


def triggers_of(database: Connection) -> list[Trigger]:
    query = "SELECT name, tbl_name, sql FROM sqlite_master WHERE type = 'trigger' ORDER BY rowid"
    return [_parsed(*row) for row in database.execute(query)]


def _parsed(name: str, table: str, sql: str) -> Trigger:
    plain = without_comments(sql)
    tokens = [(token[0].upper(), token.end()) for token in _TOKEN.finditer(plain)]
    event = next(word for word, _ in tokens if word in ("DELETE", "INSERT", "UPDATE"))
    start = next(end for word, end in tokens if word == "BEGIN")
    ends = [end for word, end in tokens if word == ";" and end > start]
    steps = []
    for first, last in zip([start, *ends], ends, strict=False):
        target = _TARGET.match(plain, first)
        steps.append((unquoted(target[1]).lower() if target else "", plain[first:last]))
    return Trigger(name, table.lower(), sql, event, plain[:start], steps)


@contextmanager
def silenced(database: Connection, triggers: list[Trigger], fed: Collection[str]) -> Iterator[None]:
    """Meanwhile, the triggers do nothing but write to the tables `fed`."""
    for trigger in triggers:
        database.execute(f"DROP TRIGGER {quoted(trigger.name)}")
        if steps := [step for target, step in trigger.steps if target in fed]:
            database.execute(f"{trigger.head} {' '.join(steps)} END")
    yield
    for trigger in triggers:
        database.execute(f"DROP TRIGGER IF EXISTS {quoted(trigger.name)}")
        database.execute(trigger.sql)

import sqlite3
from contextlib import closing

import pytest

from cosieve import InputError

TICKETS = """
CREATE TABLE tickets (id INTEGER PRIMARY KEY, text TEXT);
INSERT INTO tickets VALUES (3, 'kiosk jams'), (5, 'lantern'), (9, 'invoices');
"""
NOTES = """
CREATE TABLE notes (id INTEGER PRIMARY KEY, ticket REFERENCES tickets {});
INSERT INTO notes VALUES (1, 3), (2, 5), (3, 9);
"""
PLAIN = TICKETS.replace("id INTEGER PRIMARY KEY", "id")


@pytest.fixture
def without_the_second(copy, tmp_path):
    """Gives a function that queries the checked copy, and the warnings."""

    def run(script, table="tickets"):
        with closing(sqlite3.connect(tmp_path / "in.db")) as database:
            database.executescript(script)
        warnings = copy(tmp_path / "in.db", tmp_path / "out.db", [1], table=table)

        def query(sql, name="out.db"):
            with closing(sqlite3.connect(tmp_path / name)) as database:
                return database.execute(sql).fetchall()

        schema = "SELECT name, sql FROM sqlite_master ORDER BY name"
        assert query(schema) == query(schema, "in.db")
        assert query("PRAGMA integrity_check") == [("ok",)]
        assert query("PRAGMA foreign_key_check") == []
        assert b"lantern" not in (tmp_path / "out.db").read_bytes()
        return query, " ".join(warnings)

    return run


def test_children_and_theirs_go_along(without_the_second):
    likes = "CREATE TABLE likes (note REFERENCES notes ON DELETE CASCADE);"
    likes += "INSERT INTO likes VALUES (1), (2), (2);"
    query, warnings = without_the_second(TICKETS + NOTES.format("ON DELETE CASCADE") + likes)
    assert query("SELECT ticket FROM notes") == [(3,), (9,)]
    assert query("SELECT * FROM likes") == [(1,)]
    assert "notes lost 1" in warnings
    assert "likes lost 2" in warnings


def test_set_null(without_the_second):
    query, warnings = without_the_second(TICKETS + NOTES.format("ON DELETE SET NULL"))
    assert query("SELECT ticket FROM notes") == [(3,), (None,), (9,)]
    assert "notes.ticket was cleared" in warnings


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        (NOTES.format(""), "no ON DELETE CASCADE"),
        (
            "ALTER TABLE tickets ADD parent REFERENCES tickets ON DELETE CASCADE;"
            "UPDATE tickets SET parent = 5 WHERE id = 9;",
            "1 of the kept rows",
        ),
        (
            "CREATE TABLE links (a REFERENCES tickets ON DELETE CASCADE,"
            " b REFERENCES tickets ON DELETE CASCADE); INSERT INTO links VALUES (9, 5);",
            "a kept row would lose",
        ),
    ],
    ids=["no action", "a kept child", "a shared child"],
)
def test_what_would_harm_a_kept_row_is_refused(without_the_second, tmp_path, script, reason):
    with pytest.raises(InputError, match=reason):
        without_the_second(TICKETS + script)
    assert not (tmp_path / "out.db").exists()


def test_triggers_stay_but_do_not_fire(without_the_second):
    query, warnings = without_the_second(
        TICKETS + "CREATE TABLE log (what); CREATE TRIGGER tidy AFTER DELETE ON tickets BEGIN"
        " INSERT INTO log VALUES ('gone; for good'); DELETE FROM tickets; END;"
    )
    assert query("SELECT id FROM tickets") == [(3,), (9,)]
    assert query("SELECT * FROM log") == []
    assert "tidy" in warnings


@pytest.mark.parametrize(
    "script",
    [
        "CREATE VIRTUAL TABLE ft USING fts5(text, content=tickets); "
        "INSERT INTO ft(ft) VALUES ('rebuild');",
        "CREATE VIRTUAL TABLE ft USING fts4(text, content='tickets'); "
        "INSERT INTO ft(ft) VALUES ('rebuild');",
        "CREATE VIRTUAL TABLE ft USING fts5(text); "
        "INSERT INTO ft(rowid, text) SELECT rowid, text FROM tickets;",
        "CREATE VIRTUAL TABLE ft USING fts5(text, content=''); "
        "INSERT INTO ft(rowid, text) SELECT rowid, text FROM tickets; "
        "CREATE TRIGGER follow AFTER DELETE ON tickets BEGIN "
        "INSERT INTO ft(ft, rowid, text) VALUES ('delete', old.rowid, old.text); END;",
    ],
    ids=["external", "fts4", "own texts", "no texts"],
)
def test_a_full_text_table_finds_the_right_rows(without_the_second, script):
    query, _ = without_the_second(PLAIN + script)
    found = "SELECT id FROM tickets WHERE rowid IN (SELECT rowid FROM ft WHERE ft MATCH '{}')"
    assert [query(found.format(word)) for word in ("kiosk", "invoices")] == [[(3,)], [(9,)]]
    assert query("SELECT rowid FROM ft WHERE ft MATCH 'lantern'") == []


@pytest.mark.parametrize(
    "table",
    ["(id, text, PRIMARY KEY (text DESC, id)) WITHOUT ROWID", "(rowid, text)", "(_rowid_, text)"],
)
def test_unusual_keys(without_the_second, table):
    rows = "INSERT INTO tickets VALUES (1, 'moth'), (1, 'lantern'), (1, 'kiosk');"
    query, _ = without_the_second(f"CREATE TABLE tickets {table}; {rows}")
    assert query("SELECT text FROM tickets") == [("moth",), ("kiosk",)]


def test_a_view_is_refused(without_the_second):
    with pytest.raises(InputError, match="is a view"):
        without_the_second(TICKETS + "CREATE VIEW some AS SELECT * FROM tickets;", "some")

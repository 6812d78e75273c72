import shutil

import pytest

import cosieve
from cosieve import Index, InputError
from tests.support import processes
from tests.support.corpora import ROOT

TICKET = {"id": "T1", "title": "Printer jams", "text": "On page two", "Status": "open"}


@pytest.fixture
def add(tmp_path):
    """Add a table to an index of one ticket, and give the ticket afterwards."""
    table = tmp_path / "table.csv"
    table.write_text("Issue key,Summary,Description,Status\nT1,Printer jams,On page two,open\n")
    cosieve.build(table, tmp_path / "index")

    def add(content, id="T1", **options):
        table.write_text(content)
        cosieve.add(tmp_path / "index", table, **options)
        return Index.open(tmp_path / "index").document(id)

    return add


@pytest.mark.parametrize(
    "table",
    [
        "id,status\nT1,closed",
        "id,comment\nT1,Seen again",
        "id,status,owner\nT1,closed,ops",
        "id,title\nT1,Printer",
        "id,text,status\nT1,,closed",
        "id,Description,status\nT1,,closed",
        "T1,closed by the admin today\nT2,closed by the admin yesterday",
        "id,title,status\nT1,Printer,closed",
    ],
)
def test_a_table_without_the_text_is_refused(add, tmp_path, table):
    with pytest.raises(InputError, match="--update"):
        add(table)
    assert Index.open(tmp_path / "index").document("T1") == TICKET


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("id,DESCRIPTION\nT1,New", {}),
        ("id,text\nT1,New", {}),
        ("id,notes\nT1,New", {"text_field": "notes"}),
    ],
)
def test_a_table_with_the_text_replaces(add, table, options):
    assert add(table, **options) == {"id": "T1", "title": "", "text": "New"}


@pytest.mark.parametrize(
    ("table", "changed"),
    [
        ("id,status\nT1,closed", {"Status": "closed"}),
        ("id,comment\nT1,Seen again", {"comment": "Seen again"}),
        ("Issue key,Summary\nT1,Scanner", {"title": "Scanner"}),
        ("id,text,Status\nT1,New,", {"text": "New"}),
        ("id,Summary,Description,Status\nT1,,,closed", {"Status": "closed"}),
    ],
)
def test_update_changes_only_what_is_given(add, table, changed):
    assert add(table, update=True) == TICKET | changed
    with pytest.raises(InputError, match="the column Description"):
        add("id,comment\nT1,Again")


def test_update_adds_a_whole_new_document_and_no_partial_one(add):
    assert add("id,body\nT2,New", "T2", update=True) == {"id": "T2", "title": "", "text": "New"}
    with pytest.raises(InputError, match=r"table.csv:2: no document has the id 'T3'"):
        add("id,status\nT3,closed", update=True)
    with pytest.raises(InputError, match="--update needs ids"):
        add("status,owner\nclosed,ops", update=True)


def test_a_text_of_two_columns_needs_both(tmp_path):
    cosieve.build([{"id": "a", "x": "heron", "y": "otter"}], tmp_path, text_field=["x", "y"])
    for options in ({}, {"update": True}):
        with pytest.raises(InputError, match=r"x and y|column y"):
            cosieve.add(tmp_path, [{"id": "a", "x": "owl"}], **options)
    cosieve.add(tmp_path, [{"id": "a", "y": "bat", "x": "owl"}], update=True)
    assert Index.open(tmp_path).document("a")["text"] == "owl\n\nbat"


def test_in_the_first_format_and_from_the_command_line(tmp_path):
    path = shutil.copytree(ROOT / "tests/fixtures/format-1/articles", tmp_path / "index")
    before, table = Index.open(path).document("tides"), "id,status\ntides,checked\n"
    for _ in range(2):  # The first update also moves it to the new format.
        refused = processes.cosieve("add", path, "-", "--format", "csv", input=table, status=1)
        assert "--update" in refused.stderr
        processes.cosieve("add", path, "-", "--format", "csv", "--update", input=table)
        assert Index.open(path).document("tides") == before | {"status": "checked"}


def test_a_doubtful_column_replaces_only_its_like(tmp_path):
    first = shutil.copytree(ROOT / "tests/fixtures/format-1/articles", tmp_path / "first")
    (tmp_path / "note.txt").write_text("The ferry leaves at seven.")
    cosieve.build([tmp_path / "note.txt", {"id": "a", "comment": "old"}], tmp_path / "own")
    for index, id in ((first, "tides"), (tmp_path / "own", str(tmp_path / "note.txt"))):
        for record in ({"comment": "reviewed"}, {"text": None, "status": "closed"}):
            with pytest.raises(InputError, match="--update"):
                cosieve.add(index, [{"id": id, **record}])
    assert cosieve.add(tmp_path / "own", [{"id": "a", "comment": "new"}]).replaced == ["a"]


def test_a_document_keeps_its_columns_through_an_export(add):
    add("id,title,text\nT1,Printer jams,On page two")
    assert add("id,description\nT1,New", update=True)["text"] == "New"


def test_nested_columns_change_the_text_and_keep_their_siblings(tmp_path):
    def ticket(key, **fields):
        return {"id": key, "fields": fields}

    path, flags = tmp_path / "index", {"text_field": "fields.description"}
    cosieve.build([ticket("1", description="old walrus", state="open", rank=1)], path, **flags)
    changes = [ticket("1", description="new quokka", state="done"), ticket("2", description="emu")]
    cosieve.add(path, changes, update=True)
    index = cosieve.Index(path)
    assert index.document("1") == {
        "id": "1",
        "title": "",
        "text": "new quokka",
        "fields": {"state": "done", "rank": 1},
    }
    assert index.document("2")["text"] == "emu"

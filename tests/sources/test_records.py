import sqlite3
from contextlib import closing

import openpyxl
import pandas as pd
import pytest

import cosieve
from cosieve import InputError
from tests.support.files import RECORDS, as_csv, as_json_lines, write_records

CSV = as_csv(RECORDS, lineterminator="\n")
SEMICOLONS = as_csv(RECORDS, delimiter=";")


@pytest.mark.parametrize("suffix", ["jsonl", "json", "csv", "tsv", "xlsx", "parquet", "db"])
def test_every_format_gives_the_same_documents_whatever_its_name(reading, tmp_path, suffix):
    path = write_records(tmp_path / f"a.{suffix}", RECORDS)
    assert reading(path) == RECORDS
    assert reading(path.rename("nameless")) == RECORDS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(("name", "text"), [("a.csv", CSV), ("a.jsonl", as_json_lines(RECORDS))])
def test_encodings_and_line_ends(reading, name, text, encoding, line_end):
    assert reading(name, text.replace("\n", line_end).encode(encoding)) == RECORDS


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Москва является столицей России и крупнейшим городом страны", "cp1251"),
        ("Příliš žluťoučký kůň úpěl ďábelské ódy a šel domů", "cp1250"),
        ("東京は日本の首都であり、多くの人が住んでいます。", "cp932"),
    ],
)
def test_a_legacy_code_page_is_guessed_and_said(reading, text, encoding):
    assert reading("a.csv", f"id,text\n1,{text}\n".encode(encoding))[0]["text"] == text
    assert encoding in reading.summary.warnings[0]


def test_a_stated_encoding_overrides_the_guess(reading):
    assert reading("a.txt", "é".encode("cp437"), encoding="cp437")[0]["text"] == "é"
    with pytest.raises(InputError, match=r"a\.txt:2: not valid utf-8"):
        reading("a.txt", b"a\n\xe9", encoding="utf-8")


@pytest.mark.parametrize(
    "text",
    [
        SEMICOLONS,
        f"sep=;\n{SEMICOLONS}",
        f"Export of notes\n\n{CSV}",
        f"Export of notes;;;\n;;;\n{SEMICOLONS};;;\n\n",
        CSV.replace("id,title,text", "ID,Subject, Description "),
    ],
)
def test_tables_as_people_save_them(reading, text):
    assert reading("a.csv", text) == RECORDS


def test_a_cell_of_several_megabytes(reading):
    records = [{"id": "a", "title": "", "text": "word,\n" * 900_000}]
    assert reading("a.csv", as_csv(records)) == records


def test_ids_in_a_workbook_stay_as_typed(reading):
    book = openpyxl.Workbook()
    for row in (["Notes"], [], ["ID", "Body"], [7.0, "a"], [7, "b"], ["007", "c"], [1.5, "d"]):
        book.active.append(row)
    book.active["A5"].number_format = "0000"
    book.save("a.xlsx")
    assert [document["id"] for document in reading("a.xlsx")] == ["7", "0007", "007", "1.5"]


def test_columns_are_chosen_and_reported(reading):
    table = "ref,label,body,abstract\nr1,Heron,wades,bird\n"
    with pytest.raises(InputError, match=r"--text-field.*ref, label, body, abstract"):
        reading("a.csv", table)
    chosen = reading("a.csv", id_field="REF", title_field="label", text_field=["abstract", "body"])
    assert chosen == [{"id": "r1", "title": "Heron", "text": "bird\n\nwades"}]
    assert reading.summary.columns == ["id = ref, title = label, text = abstract + body"]
    with pytest.raises(InputError, match="no column words for --text-field"):
        reading("a.csv", text_field="words")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.jsonl", '{"text": "a"}\n\n{"text": \n{"text": "c"}\n'),
        ("a.jsonl", '{"text": "a"}\n\n[1]\n{"text": "c"}\n'),
        ("a.csv", "title,text\n,a\nx,b,too many\n,c\n"),
    ],
)
def test_a_broken_record_stops_the_read_or_is_listed(reading, name, text):
    with pytest.raises(InputError, match=f"^{name}:3: "):
        reading(name, text)
    assert [d["id"] for d in reading(name, skip_bad=True)] == [f"{name}:1", f"{name}:3"]
    assert [problem.split()[0] for problem in reading.summary.bad] == [f"{name}:3:"]


def test_sqlite_by_table_or_query_and_never_written(reading, tmp_path):
    path = write_records(tmp_path / "a.db", RECORDS)
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE other (x)")
    with pytest.raises(InputError, match="the tables are notes, other"):
        reading(path)
    with pytest.raises(InputError, match="readonly"):
        reading(path, query="DELETE FROM notes")
    assert reading(path, table="notes") == RECORDS
    assert reading(path, query="SELECT * FROM notes WHERE kind = 'b'") == RECORDS[1:]


def test_python_objects(reading):
    assert reading(iter(RECORDS)) == reading(pd.DataFrame(RECORDS).set_index("id")) == RECORDS
    assert reading(["one", {"body": "two"}])[1] == {"id": "2", "title": "", "text": "two"}
    frame = pd.DataFrame({"id": [7.0], "text": [None], "day": [pd.Timestamp("2024-03-05")]})
    assert reading(frame) == [{"id": "7", "title": "", "text": "", "day": "2024-03-05"}]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.json",
            '[\n {"id": 1, "text": "a"},\n {"id": 2, "text": oops},\n {"id": 3, "text": "c"}]',
        ),
        ("a.csv", 'id,text\n1,a\n2,"open\n3,c\n'),
    ],
)
def test_a_broken_record_does_not_swallow_the_next(reading, name, text):
    assert [document["id"] for document in reading(name, text, skip_bad=True)] == ["1", "3"]
    assert reading.summary.bad[0].startswith(f"{name}:3: ")


@pytest.mark.parametrize(
    ("name", "text", "texts"),
    [
        ("a.tsv", 'id\ttext\n1\t"open\n2\t5"\n', ['"open', '5"']),
        ("a.csv", 'id, title, text\n1, a, "b, c"', ["b, c"]),
        ("a.jsonl", '{"text": "a"}\n{"text": null, "body": "b"}', ["a", "b"]),
        ("a.jsonl", '[{"text": "a"}]', ["a"]),
        ("a.txt", "Name, title\nDear Bob, hello", ["Name, title\nDear Bob, hello"]),
    ],
)
def test_forms_that_are_easy_to_misread(reading, name, text, texts):
    assert [document["text"] for document in reading(name, text)] == texts


def test_a_formula_that_was_never_computed_is_reported(reading):
    book = openpyxl.Workbook()
    for row in (["id", "text"], ["a", '="green "&"heron"']):
        book.active.append(row)
    book.save("a.xlsx")
    assert reading("a.xlsx")[0]["text"] == ""
    assert "formulas" in reading.summary.warnings[0]


@pytest.mark.parametrize(
    ("content", "texts"),
    [
        ("1,Apple iPhone 13\n2,Pixel 7\n", ["Apple iPhone 13", "Pixel 7"]),
        ("SKU-7,Kettle\nSKU-12,Toaster\n", ["Kettle", "Toaster"]),
        (",company\n0,Acme Corp\n1,Globex\n", ["Acme Corp", "Globex"]),
    ],
)
def test_a_narrow_table_keeps_its_first_row(tmp_path, content, texts):
    (tmp_path / "a.csv").write_text(content)
    index = cosieve.Index.from_documents(tmp_path / "a.csv")
    assert [own["text"] or own["title"] for own in map(index.document, index.ids)] == texts


def test_an_unclosed_quote_does_not_renumber_the_rows_before_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text('text,kind\nemu,a\n"broken,b\nyak,c\n')
    assert cosieve.Index.from_documents("a.csv", skip_bad=True).ids == ["a.csv:1", "a.csv:3"]

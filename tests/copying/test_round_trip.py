"""Whatever we write back, reading it gives exactly the source's kept records."""

import gzip
import zipfile
from pathlib import Path
from typing import get_args

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosieve
from cosieve_engine.tables import table_of
from cosieve_engine.tables.files import write_table
from cosieve_sources.formats import copier_of
from cosieve_sources.inputs import Input
from cosieve_sources.options import Format, GuessingOptions
from tests.support.files import write_records

PIECES = ["owl", "Café", "日本", "😀", '"', "'", ",", ";", " ", "\t", "\n", "=1", "-x", "_x0041_"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=6).map(lambda parts: f"a {''.join(parts)} z")
ROWS = st.lists(st.tuples(TEXTS, TEXTS, st.booleans()), min_size=2, max_size=7)


def tagged(template):
    def write(path, records):
        flat = [{name: " ".join(value.split()) for name, value in r.items()} for r in records]
        path.write_text("".join(template.format(**record) for record in flat).rstrip("\n"))

    return write


WRITERS = {
    "csv": (".csv", write_records),
    "tsv": (".tsv", write_records),
    "json": (".json", write_records),
    "jsonl": (".jsonl", write_records),
    "parquet": (".parquet", write_records),
    "sqlite": (".db", write_records),
    "xlsx": (".xlsx", lambda path, records: write_table(path, table_of(records))),
    "ris": (".ris", tagged("TY  - JOUR\nTI  - {title}\nAB  - {text}\nER  - \n\n")),
    "medline": (".nbib", tagged("PMID- {id}\nTI  - {title}\nAB  - {text}\n\n")),
    "endnote": (".enw", tagged("%0 Book\n%T {title}\n%X {text}\n\n")),
    "bibtex": (".bib", tagged("@book{{k{id},\n title = {{{title}}},\n note = {{{text}}}\n}}\n")),
    "vcard": (".vcf", tagged("BEGIN:VCARD\nFN:{title}\nNOTE:{text}\nEND:VCARD\n")),
    "wos": (".ciw", tagged("PT J\nTI {title}\nAB {text}\nER\n\n")),
    "smart": (".all", tagged(".I {id}\n.T\n{title}\n.W\n{text}\n")),
    "lines": (".txt", tagged("{text}\n")),
    "mbox": (
        ".mbox",
        tagged(
            "From a@example.org Mon Jan  1 10:00:00 2024\nMessage-ID: <{id}@example.org>\n"
            "Content-Type: text/plain; charset=utf-8\nSubject: {title}\n\n{text}\n\n"
        ),
    ),
}


def records_in(source, format):
    given = Input(source, GuessingOptions(compares_columns=True, format=format))
    return [record for _, record in given.whole_documents()]


def test_every_format_that_is_written_back_is_tested():
    assert set(WRITERS) == set(filter(copier_of, set(get_args(Format)) - {"matrix"}))


@pytest.mark.parametrize("format", WRITERS)
@settings(max_examples=15, derandomize=True, deadline=None)
@given(rows=ROWS)
def test_in_its_own_format(copy, tmp_path_factory, format, rows):
    (suffix, write), folder = WRITERS[format], tmp_path_factory.mktemp("copy")
    records = [{"id": str(n), "title": row[0], "text": row[1]} for n, row in enumerate(rows)]
    dropped = {n for n, row in enumerate(rows) if row[2] and n != len(rows) // 2}
    whole, first, second, output = (folder / f"{name}{suffix}" for name in "abcd")
    for path, some in ((whole, records), (first, records[:1]), (second, records[1:])):
        write(path, some)
    kept = [record for n, record in enumerate(records_in(whole, format)) if n not in dropped]
    assert len(kept) == len(rows) - len(dropped)
    can_join = format != "sqlite"
    for source in [whole, [first, second]] if can_join else [whole]:
        copy(source, output, dropped, format=format)
        assert records_in(output, format) == kept


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet", ".jsonl", ".json"])
@settings(max_examples=10, derandomize=True, deadline=None)
@given(texts=st.lists(TEXTS.map(lambda text: f"={text}\x01_x000D_"), min_size=2, max_size=4))
def test_in_another_format(copy, tmp_path_factory, suffix, texts):
    folder = tmp_path_factory.mktemp("copy")
    records = [{"id": f"0{n}", "text": text} for n, text in enumerate(texts)]
    copy(write_records(folder / "a.csv", records), folder / f"b{suffix}", [0])
    assert records_in(folder / f"b{suffix}", None) == records[1:]


def test_repeated_headers_stay_separate_columns(copy, tmp_path):
    source = tmp_path / "a.csv"
    source.write_text("id,phone,name,phone\n1,,Ada Moss,555\n2,556,Ben Roy,557\n3,1,Cy Orr,2\n")
    for suffix in (".xlsx", ".parquet", ".jsonl", ".tsv"):
        copy(source, tmp_path / f"b{suffix}", [2])
    rows = [("1", None, "Ada Moss", "555"), ("2", "556", "Ben Roy", "557")]
    sheet = openpyxl.load_workbook(tmp_path / "b.xlsx").active
    assert list(sheet.values) == [("id", "phone", "name", "phone"), *rows]
    assert (tmp_path / "b.tsv").read_text().startswith("id\tphone\tname\tphone\n1\t\tAda Moss\t555")
    assert pd.read_parquet(tmp_path / "b.parquet")["phone.1"].tolist() == ["555", "557"]
    assert '"phone": "", "name": "Ada Moss", "phone.1": "555"' in (tmp_path / "b.jsonl").read_text()


def test_files_in_different_encodings_are_joined_as_utf8(tmp_path):
    entry = "TY  - JOUR\r\nTI  - {}\r\nER  - "
    (tmp_path / "a.ris").write_text(entry.format("Café owls"), "utf-16")
    both = f"{entry.format('CAFÉ OWLS')}\r\n{entry.format('Crème ferry')}"
    (tmp_path / "b.ris.gz").write_bytes(gzip.compress(both.encode("utf-8-sig")))
    cosieve.dedupe(tmp_path / "*.ris*", tmp_path / "clean.ris")
    expected = f"{entry.format('Café owls')}\n{entry.format('Crème ferry')}\n"
    assert (tmp_path / "clean.ris").read_bytes().decode() == expected.replace("\r", "")


def test_sources_of_different_kinds_make_a_folder_or_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in/deep").mkdir(parents=True)
    sources = [Path("in/a.csv"), Path("in/deep/b.jsonl")]
    write_records(sources[0], [{"id": "1", "text": "a slow ferry"}])
    write_records(sources[1], [{"id": "2", "text": "A slow ferry"}, {"id": "3", "text": "owls"}])
    cosieve.dedupe(sources, "out").save("all.csv")
    assert Path("out/a.csv").read_bytes() == sources[0].read_bytes()
    assert Path("out/deep/b.jsonl").read_text() == '{"id": "3", "text": "owls"}\n'
    assert Path("all.csv").read_text() == "id,text\n1,a slow ferry\n3,owls\n"
    with pytest.raises(cosieve.InvalidRequest, match="do not make one file"):
        cosieve.dedupe(sources, "all.ris")
    assert not Path("all.dropped.ris").exists()


def test_an_escape_in_a_report_is_escaped_and_read_back(tmp_path):
    rows = [{"id": f"scan_x0041_{n}", "text": "the printer jams"} for n in (1, 2)]
    cosieve.duplicates(rows).save(tmp_path / "r.xlsx")
    assert "scan_x005F_x0041_1" in str(text_of_workbook(tmp_path / "r.xlsx"))
    assert len(cosieve.duplicates(rows, known=tmp_path / "r.xlsx")) == 0


def text_of_workbook(path):
    with zipfile.ZipFile(path) as archive:
        return [archive.read(name) for name in archive.namelist()]

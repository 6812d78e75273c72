"""Ordinary exports, each with the documents that it must give."""

# ruff: noqa: E501

import io
import json
import re
import shutil
import sqlite3
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pptx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
import zstandard

import cosieve
from cosieve import InputError
from tests.support import processes
from tests.support.corpora import ROOT
from tests.support.documents import opendocument, outlook_message, zipped

INPUTS = ROOT / "tests/fixtures/inputs"
CRACKED, JAMS, FERRY = (
    "The roller is cracked.",
    "The printer jams on page two",
    "The ferry leaves at seven",
)
CHINESE = "我们周末去图书馆看书，王堃也去"
TWO = [("Printer jams", JAMS), ("Ferry times", FERRY)]
ROWS = [{"id": str(n), "title": title, "text": text} for n, (title, text) in enumerate(TWO)]


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("inline-photo.eml", 1, {"text": f"See the photo:\n\n{CRACKED}"}),
        *((name, 1, {"text": CRACKED}) for name in ("boundary.eml", "maildir", "apple.emlx")),
        ("flowed.eml", 1, {"text": "The replacement roller came."}),
        (
            "takeout.mbox",
            2,
            {"text": f"{CRACKED}\nFrom Monday we open at 9:30 again.\nPlease order two."},
        ),
        ("page.mhtml", 1, {"title": "Ferry", "text": "The ferry leaves"}),
        *((f"gb2312-label.{suffix}", 1, {"text": CHINESE}) for suffix in ("eml", "html")),
        ("latin1-label.eml", 1, {"text": "Le cœur de Škoda, 5 €"}),
        ("czech.csv", 1, {"text": "Tiskárna se zasekává na každé druhé stránce."}),
        ("short-gbk.csv", 1, {"text": "打印机卡纸"}),
        *((name, 2, {"text": JAMS}) for name in ("api-message.json", "pandas-default.json")),
        ("jira-rest.json", 2, {"id": "10001", "title": "Printer jams", "text": JAMS}),
        ("feed.json", 2, {"title": "Ferry times", "text": FERRY}),
        ("wp.json", 1, {"title": "Ferry times", "text": FERRY}),
        ("wordpress.xml", 2, {"title": "Ferry times", "text": FERRY}),
        ("Posts.xml", 2, {"id": "1", "title": "Printer jams", "text": "It jams on page two"}),
        *((name, 2, {"title": "Tidal mills"}) for name in ("refs.ris", "refs.bib", "pubmed.nbib")),
        (
            "plot.ipynb",
            1,
            {"text": "# Tide heights\nSpring tides are higher\nthan neap tides.\n\nplot(h)"},
        ),
        (
            "hugo.md",
            1,
            {"title": "Ferry times", "date": "2024-03-05", "text": f"{FERRY}.\n\n## See also\n"},
        ),
        ("servicenow.csv", 2, {"id": "INC001", "title": "Printer jams"}),
        ("zotero.csv", 1, {"text": "We study mills driven by tides"}),
        ("lines.csv", 3, {"text": JAMS}),
        ("total-row.tsv", 3, {"text": JAMS}),
        ("hyphen.pdf", 1, {"text": "The harbour needs regular maintenance of the breakwater."}),
        ("glued.html", 1, {"text": "Address\nHarbour\nnorth\nquay\nDarwin 1\n図書館"}),
        ("moved.docx", 1, {"text": "The printer jams.\nOrder rollers."}),
        ("comment.docx", 1, {"text": "The printer jams.\nReplace the roller"}),
    ],
)
def test_the_samples(reading, name, count, first):
    documents = reading(INPUTS / name)
    assert (len(documents), {key: documents[0][key] for key in first}) == (count, first)


@pytest.mark.parametrize("preset", ["classic", "text"])
def test_signs_and_marks(make_index, preset):
    index = make_index([INPUTS / "symbols.jsonl", INPUTS / "marks.jsonl"], preset=preset)
    for word in ("zephyr", "Darwin", "cook", "beta", "שלום", "замок", "coeur", "cœur"):
        result = index.search(word)
        assert (len(result.hits), result.warnings) == (1, []), word
    turkish = make_index(INPUTS / "turkish.jsonl", preset=preset, language="turkish")
    assert [len(turkish.search(word).hits) for word in ("ışık", "Işık", "IŞIK")] == [2, 2, 2]


def pairs(documents):
    return [(document["title"], document["text"]) for document in documents]


def rich(text):
    spans = [{"type": "text", "text": text[:5]}, {"type": "text", "text": text[5:]}]
    return {"type": "doc", "version": 1, "content": [{"type": "paragraph", "content": spans}]}


FRAME = pd.DataFrame(ROWS)
WRAPPED = [
    *(json.loads(FRAME.to_json(orient=way)) for way in ("columns", "index", "split", "table")),
    FRAME.to_dict("list"),
    {"range": "A1:C3", "values": [list(FRAME), *FRAME.to_numpy().tolist()]},
    [list(FRAME), *FRAME.to_numpy().tolist()],
    [{"next": 2, "results": ROWS[:1]}, {"next": None, "results": ROWS[1:]}],
    {"took": 3, "hits": {"total": 2, "hits": [{"_id": own["id"], "_source": own} for own in ROWS]}},
    {"data": {"repository": {"issues": {"edges": [{"node": own} for own in ROWS]}}}},
    {"id": "b", "name": "Board", "members": [{"id": 1, "name": "Ann"}], "cards": [{"id": n, "name": t, "desc": x} for n, (t, x) in enumerate(TWO)]},
    {"title": "Blog", "description": "All the news of our harbour", "items": ROWS},
    {"issues": [{"key": t, "fields": {"summary": t, "description": rich(x), "project": {"name": "Ops", "description": "All of our operations work"}}} for t, x in TWO]},
    [{"subject": t, "body": {"contentType": "html", "content": f"<p>{x}</p>"}} for t, x in TWO],
    {"open": ROWS[:1], "closed": ROWS[1:]},
    [{"id": {"kind": "v", "videoId": t}, "title": t, "body_html": f"<p>{x}</p>"} for t, x in TWO],
    [{"Betreff": t, "Beschreibung": x} for t, x in TWO],
]  # fmt: skip


@pytest.mark.parametrize("value", WRAPPED)
def test_records_however_they_are_wrapped(reading, tmp_path, value):
    assert pairs(reading("a.json", json.dumps(value))) == TWO
    cosieve.dedupe("a.json", "b.json", against=[dict(zip(("title", "text"), TWO[0], strict=True))])
    assert JAMS not in Path("b.json").read_text()
    assert FERRY[5:] in Path("b.json").read_text()


def test_a_document_with_a_list_is_one_document(reading):
    ticket = ROWS[0] | {"comments": [{"id": 1, "body": "It still jams on every page"}]}
    assert pairs(reading("a.json", json.dumps(ticket))) == TWO[:1]


def test_dotted_paths_and_ids_as_typed(reading):
    line = '{"n": 1.10, "a": {"b": "one", "c": [{"d": "two"}, {"d": "three"}], "e": 5}}'
    for name in ("a.json", "a.jsonl"):
        [own] = reading(name, line, id_field="n", title_field="a.b", text_field="a.c.d")
        assert (own["id"], own["title"], own["text"], own["a"]["e"]) == (
            "1.10",
            "one",
            "two\nthree",
            5,
        )


@pytest.mark.parametrize(
    "header",
    ["Nr,Summary,Issue Description,Owner", "a,b,c,d", "ticket,Titre,Contenu du message,Auteur"],
)
def test_columns_by_their_words_or_content(reading, header):
    rows = [f"{n},{title},{text},Ann" for n, (title, text) in enumerate(TWO)]
    assert pairs(reading("a.csv", "\n".join([header, *rows]))) == TWO
    assert "--text-field" in reading.summary.columns[0]


def test_a_text_with_a_plain_name_takes_no_title_by_content(reading):
    [own] = reading("a.csv", f"number,author,text\n7,Ann Mary Smith,{JAMS}")
    assert (own["id"], own["title"]) == ("a.csv:1", "")


def test_units_totals_and_merged_cells(reading):
    book = openpyxl.Workbook()
    for row in (
        ["id", "text", "size"],
        [None, None, "kg"],
        [1, "a_x000d__x000A_b", 2],
        [None, "c"],
        [2, "d", 3],
        ["Total", None, 5],
    ):
        book.active.append(row)
    book.active.merge_cells("A3:A4")
    book.save("a.xlsx")
    assert [(d["id"], d["text"]) for d in reading("a.xlsx")] == [("1", "a\nb\nc"), ("2", "d")]
    assert len(reading.summary.skipped) == 3
    merged = reading(INPUTS / "merged.xlsx")
    assert [(d["team"], d["text"]) for d in merged[1:]] == [
        ("Harbour", "printer offline"),
        ("Office", ""),
        ("N/A", ""),
    ]


def test_other_workbooks(reading):
    table = [list(FRAME), *FRAME.to_numpy().tolist()]
    FRAME.to_excel("usual.xlsx", index=False)
    with zipfile.ZipFile("usual.xlsx") as usual:
        pattern = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
        strict = {
            n: re.sub(pattern, rb"http://purl.oclc.org/ooxml/\1/", usual.read(n))
            for n in usual.namelist()
        }
    sheet = (old := xlwt.Workbook()).add_sheet("a")
    for (row, column), cell in np.ndenumerate(np.array(table, object)):
        sheet.write(row, column, cell)
    old.save(binary := io.BytesIO())

    def marked(row, cell):
        return "".join(row.format("".join(map(cell.format, own))) for own in table)

    blank = '<table:table-row table:number-rows-repeated="1000000"><table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    rows = marked(
        "<table:table-row>{}</table:table-row>",
        "<table:table-cell><text:p>{}</text:p></table:table-cell>",
    )
    for name, content in {
        "strict.xlsx": zipped(strict),
        "old.xls": binary.getvalue(),
        "page.xls": f"<html><table>{marked('<tr>{}</tr>', '<td>{}</td>')}</table></html>",
        "2003.xml": f"<Workbook><Worksheet><Table>{marked('<Row>{}</Row>', '<Cell><Data>{}</Data></Cell>')}</Table></Worksheet></Workbook>",
        "a.ods": opendocument("spreadsheet", f"<table:table>{rows}{blank}</table:table>"),
    }.items():
        assert reading(name, content) == ROWS, name
    bomb = blank.replace("/>", "><text:p>x</text:p></table:table-cell>")
    with pytest.raises(InputError, match="more than 400 MB"):
        reading("b.ods", opendocument("spreadsheet", f"<table:table>{bomb}</table:table>"))


def test_other_documents(reading):
    deck = pptx.Presentation()
    slide = deck.slides.add_slide(deck.slide_layouts[1])
    slide.shapes.title.text, slide.notes_slide.notes_text_frame.text = "Café", JAMS
    deck.save(slides := io.BytesIO())
    package = '<package><title>Café</title><item id="a" href="a%20b.xhtml"/><itemref idref="a"/></package>'
    for name, content in {
        "a.pptx": slides.getvalue(),
        "a.odt": opendocument(
            "text", f"<text:h>Café</text:h><text:p>The<text:s/>{JAMS[4:]}</text:p>"
        ),
        "a.rtf": rf"{{\rtf1\ansi\ansicpg1252{{\info{{\title Caf\'e9}}}}Caf\'e9\par {JAMS}}}",
        "a.msg": outlook_message("Café", f"Café\r\n{JAMS}"),
        "a.xml": f"<article><title>Café</title><sec><p>The <i>pr</i>{JAMS[6:]}</p></sec></article>",
        "a.md": f"---\ntitle: Café\ntags: [a, b]\n---\nCafé\n{JAMS}",
        "a.epub": zipped(
            {
                "mimetype": "application/epub+zip",
                "META-INF/container.xml": '<c><rootfile full-path="o/p.opf"/></c>',
                "o/p.opf": package,
                "o/a b.xhtml": f"<html><head><title/></head><h1>Café</h1><p>{JAMS}</p></html>",
            }
        ),
    }.items():
        assert pairs(reading(name, content)) == [("Café", f"Café\n{JAMS}")], name


def test_xml_records_nested_and_in_another_encoding(reading):
    form = "<PubmedArticle><Citation><PMID>{}</PMID><Article><Journal><Title>Tides</Title></Journal><ArticleTitle>{}</ArticleTitle><Abstract><AbstractText>{}</AbstractText></Abstract></Article></Citation></PubmedArticle>"
    records = "".join(form.format(n, t, f"{x} 図") for n, (t, x) in enumerate(TWO))
    raw = f'<?xml version="1.0" encoding="Shift_JIS"?><Set>{records}</Set>'.encode("sjis")
    documents = reading("a.xml", raw)
    assert ([d["id"] for d in documents], pairs(documents)) == (
        ["0", "1"],
        [(t, f"{x} 図") for t, x in TWO],
    )


def test_latex_and_repeated_tags(reading):
    [own] = reading(
        "a.bib", r"@book{k, title={Caf{\'e} {DNA}}, abstract={50% of \emph{all}}, author={A and B}}"
    )
    assert (own["title"], own["text"], own["authors"]) == ("Café DNA", "50% of all", ["A", "B"])
    [own] = reading("export.txt", "Provider: X\n\nTY  - JOUR\nT1  - One\n  two\nAB  - a\nAB  - b\n")
    assert (own["title"], own["text"]) == ("One two", "a\nb")
    for text in ("%0 Book\n%T One\n%X a\n", "FN x\nVR 1\nPT J\nTI One\nAB a\nER\n"):
        assert pairs(reading("export.txt", text)) == [("One", "a")]


def test_values_stay_as_typed(reading):
    [own] = reading("a.md", "---\nzip: 01234\nat: 12:30\nland: NO\nn: 7\n---\nx")
    assert [own[name] for name in ("zip", "at", "land", "n")] == ["01234", "12:30", "NO", 7]
    assert "Yak" in reading("a.rtf", r"{\rtf1 Main{\*\annotation Yak} end}")[0]["text"]
    mail = b"Subject: =?us-ascii?B?Y2Fmw6k=?=\nContent-Type: text/plain; charset=iso-2022-jp\n\n"
    assert pairs(reading("a.eml", mail + b"\x1b$B-!2q5D\x1b(B")) == [("café", "①会議")]


def test_odd_messages_do_not_lose_a_mailbox(reading):
    start = b"From a Mon Jan 1 10:00:00 2024\n"
    deep = b"".join(
        b"Content-Type: multipart/mixed; boundary=%d\n\n--%d\n" % (n, n) for n in range(200)
    )
    odd = b"Subject: Caf\xe9 =?latin1?q?=9C?=\nDate: 1 Jan 99999999999999999999 1:1\nTo: <\n\nb\n"
    [own] = reading("a.mbox", start + deep + start + odd, skip_bad=True)
    assert (own["title"], len(reading.summary.bad)) == ("Café œ", 1)


def test_a_database_in_an_archive_keeps_its_log(reading):
    with closing(sqlite3.connect("a.db")) as database:
        database.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE t (text); INSERT INTO t VALUES (CAST(x'e9' AS TEXT))"
        )
        shutil.copy("a.db", "b.db"), shutil.copy("a.db-wal", "b.db-wal")
    with tarfile.open("a.tar", "w") as archive:
        archive.add("b.db-wal"), archive.add("b.db")
    Path("a.zip").write_bytes(
        zipped({name: Path(name).read_bytes() for name in ("b.db", "b.db-wal")})
    )
    assert [reading(name)[0]["text"] for name in ("a.zip", "a.tar")] == ["é", "é"]


def test_a_parquet_dataset(reading):
    nested = pa.array([[{"x": 0.1}]], pa.list_(pa.struct({"x": pa.float32()})))
    columns = {
        "text": [JAMS],
        "year": [2024],
        "share": pa.array([0.1], pa.float32()),
        "more": nested,
    }
    times = {"at": pa.array([1], pa.timestamp("ns")), "clock": pa.array([1001], pa.time64("ns"))}
    pq.write_to_dataset(pa.table(columns | times), "set", partition_cols=["year"])
    Path("set/_SUCCESS").touch()
    [own] = reading("set")
    assert (own["year"], own["share"], own["more"]) == (2024, 0.1, [{"x": 0.1}])
    assert (own["at"], own["clock"]) == ("1970-01-01T00:00:00.000000001", "00:00:00.000001001")


def test_a_long_window(reading):
    long = zstandard.ZstdCompressionParameters(window_log=30, enable_ldm=True)
    packer = zstandard.ZstdCompressor(compression_params=long).compressobj()
    assert reading("a.txt.zst", packer.compress(b"owls") + packer.flush())[0]["text"] == "owls"


def test_folders_of_tools_and_exclude(reading):
    for name in ("a.txt", "b.log", "old/c.txt", "node_modules/d.txt", "@eaDir/e.txt"):
        Path("in", name).parent.mkdir(exist_ok=True, parents=True)
        Path("in", name).write_text("owls")
    for source in ("in", "in/**/*.*"):
        assert [d["id"] for d in reading(source, exclude=["*.log", "old"])] == ["in/a.txt"]
        assert sum(reading.summary.skipped.values()) == 4
    assert len(reading("in/node_modules")) == 1


def test_preview(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"id;text;cost;day\n1;Caf\xe9;1.250,5;1/2/2024\n2;x\n1;y;2;\n")
    shown = processes.cosieve("preview", "a.csv", cwd=tmp_path).stdout
    for part in (
        "csv, cp1252",
        "text = text",
        "cost  number",
        "month first",
        "Café",
        "a.csv:3",
        "a.csv:4",
    ):
        assert part in shown
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]

"""What the formats' specifications allow, and ordinary programs write."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

import cosieve
from cosieve import InputError
from cosieve_engine.sqlite_uri import sqlite_uri
from cosieve_sources.decoding.code_pages import guess_code_page
from tests.support.corpora import ROOT
from tests.support.documents import opendocument, outlook_message, zipped
from tests.support.processes import running

INPUTS = ROOT / "tests/fixtures/inputs"
INVOICES = "Invoices print without the harbour tax line"
DRAG = "Tidal drag on moored lanterns"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("binary-picture.rtf", [{"text": "Before the picture.\nAfter the picture."}]),
        ("shift-jis.rtf", [{"text": "フェリーの時刻表"}]),
        ("ansi-utf8-label.msg", [{"text": "Die Fähre fällt heute aus."}]),
        ("ansi-big5.msg", [{"text": "今天渡輪停駛。"}]),
        ("ansi-russian.msg", [{"title": "Паром отменён"}]),
        (
            "savedrecs.ciw",
            [
                {
                    "title": DRAG,
                    "authors": ["Marlow, T", "Okeke, B", "Lindqvist, S"],
                    "keywords": ["tides", "lanterns", "drag"],
                }
            ],
        ),
        ("keywords.enw", [{"keywords": ["tides", "lanterns", "mooring lines"]}]),
        ("book.nbib", [{"title": "Handbook of moored lanterns"}]),
        ("wiley.txt", [{"title": DRAG, "type": "JOUR"}, {"authors": ["Okeke, B"]}]),
        (
            "spec.bib",
            [
                {
                    "title": "Costs of mooring: $5 a night, or $30 a week",
                    "authors": ["Marlow, T.", "Birch and Sons"],
                    "journal": "Journal of Piers Letters",
                    "text": "About 50% drift.",
                },
                {"title": "In round brackets"},
                {"title": "Pages and dashes 3–5", "text": "One\nTwo"},
            ],
        ),
        ("blank-id.tsv", [{"id": "blank-id.tsv:1"}, {"id": "blank-id.tsv:2"}]),
        ("merge-across.xml", [{"pier": "2"}, {"text": INVOICES, "status": "closed"}]),
        ("hash-formula.ods", [{"id": "#2"}, {"id": "#3"}]),
        ("comment.pptx", [{"text": "Pier plan\nCheck the walrus budget"}]),
        ("dtd-entities.xml", [{"author": "Jörn Marlow"}, {"id": "b"}]),
        ("joined.ris", [{"year": "2019"}, {"year": "2020"}, {"year": "2015"}]),
        ("cards.vcf", [{"title": "Ansel Brightwater"}, {"email": "ines@example.org"}, {}]),
        ("gh-issues.json", [{"id": f"gh-issues.json:{n}"} for n in (1, 2, 3)]),
    ],
)
def test_the_samples(reading, name, expected):
    found = zip(reading(name, (INPUTS / name).read_bytes()), expected, strict=True)
    assert [{key: own[key] for key in wanted} for own, wanted in found] == expected
    assert reading.summary.warnings == []


@pytest.mark.parametrize(
    ("body", "text"),
    [
        (r"a{\*\objdata\bin3 }}\}b", "ab"),
        (r"\uc2\u22259\'90\'7d\u-10179??\u-8704??!", "図😀!"),
        (r"{\fonttbl{\f1\fcharset204 A;}{\f2\fcharset89 B;}}\f1\'e0{\f2\'e0}\plain\'e0", "ааà"),
        (r"{\fonttbl{\f1\fcharset128 A;}}\f1\'95\\\'96\{", "表本"),
        (r"a{\footnote b}c{\header d}", "a\nb\nc\nd"),
        (r"{\shp{\*\shpinst{\sp{\sn x}{\sv 1}}{\shptxt box}}{\shprslt{\dptxbxtext box}}}", "box"),
        (r"{\upr{?}{\*\ud{\u1078?}}}", "ж"),
        (r"a{\deleted b}{\*\unknown c}\cell d\row", "a\td"),
        (r'{\field{\*\fldinst HYPERLINK "x"}{\fldrslt link}} on', "link on"),
        (r"a}\par b", "a\nb"),
        (r"{\fonttbl{\f1\fcharset2{\*\panose 05}Symbol;}}5 {\f1 m\'b1\u-3998?}g", "5 μ±βg"),
        (r'5 {\field{\*\fldinst SYMBOL 109 \\f "Symbol" \\s 12}{\fldrslt\f3}}g', "5 μg"),
    ],
)
def test_rich_text(reading, body, text):
    assert reading("a.rtf", rf"{{\rtf1\ansi {body}}}")[0]["text"] == text


def test_a_title_of_rich_text_in_unicode(reading):
    rtf = r"{\rtf1{\info{\upr{\title ?}{\*\ud{\title \u1078?}}}{\author A}}b}"
    assert [reading("a.rtf", rtf)[0][name] for name in ("title", "text")] == ["ж", "b"]


def test_a_message_that_names_no_code_page(reading):
    body = "Паром сегодня не ходит, потому что в заливе сильный ветер и большие волны."
    [own] = reading("a.msg", outlook_message("Паром", body, "cp1251"))
    assert (own["title"], own["text"]) == ("Паром", body)
    assert "cp1251" in reading.summary.warnings[0]


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize(
    ("suffix", "form"),
    [
        ("ris", "TY  - JOUR\r\nTI  - {}\r\nER  - "),
        ("enw", "%0 Journal Article\r\n%T {}"),
        ("nbib", "PMID- {1}\r\nTI  - {0}"),
        ("vcf", "BEGIN:VCARD\r\nFN:{}\r\nEND:VCARD"),
    ],
)
def test_exports_that_cat_has_joined(reading, suffix, form, mark):
    titles = ["Tidal mills", "Café owls", "Tidal mills", "Paper rolls"]
    joined = "".join(mark + form.format(title, n) for n, title in enumerate(titles))
    assert [own["title"] for own in reading(f"a.{suffix}", joined)] == titles
    cosieve.dedupe(f"a.{suffix}", f"b.{suffix}", threshold=0.99)
    assert [own["title"] for own in reading(f"b.{suffix}")] == [*titles[:2], titles[3]]


def test_other_joined_exports(reading):
    export = "\ufeffFN Web\nVR 1.0\nPT J\nTI Owls\nER\n\nEF"
    assert [(own["title"], len(own)) for own in reading("a.ciw", 2 * export)] == [("Owls", 4)] * 2
    cosieve.dedupe("a.ciw", "b.ciw", threshold=0.99)
    assert Path("b.ciw").read_text("utf-8-sig").split()[-8:] == [
        *["Owls", "ER", "EF", "FN", "Web", "VR", "1.0", "EF"]
    ]
    assert len(reading("a.csv", 2 * "\ufeffid,text\n1,owls\n")) == 2


def test_references(reading):
    text = "ID  - 7\nTY  - BOOK\nBT  - Owls\nAU  - Li, Y\nAU  - Li, Y\nA1  - Li, Y\n"
    text += "KW  - a; R&amp;D\nb\n  c\nER  -\nTI  - Emus\nER  -\n"
    first, second = reading("a.ris", text)
    assert (first["title"], first["reference"], second["title"]) == ("Owls", "7", "Emus")
    assert (first["authors"], first["keywords"]) == (["Li, Y"] * 2, ["a", "R&amp;D", "b c"])
    entry = r'@book{k, booktitle="On {"}$\alpha^2$ " # 2, abstract={~5% of A & B, \'e~~$9}}'
    [own] = reading("a.bib", entry)
    assert (own["title"], own["text"]) == ('On "α^2 2', "~5% of A & B, é  $9")
    [own] = reading("a.bib", r"@book{k, title={p \textless{} 1 in \LaTeX}}")
    assert own["title"] == "p < 1 in LaTeX"
    title = r"\texttt{grep} \mbox{by} \cite{li}, \href{x.org}{J\"orn}"
    entry = f"@book{{k, title={{{title}}}, author={{A and others}}, editor={{B and C}}}}"
    [own] = reading("a.bib", entry)
    assert own["title"] == "grep by li, x.org Jörn"
    assert (own["authors"], own["editor"]) == (["A", "et al."], ["B", "C"])
    assert reading("a.txt", "TY  - JOUR\rTI  - Owls\rER  -\r")[0]["title"] == "Owls"


def test_cards(reading):
    cards = (
        "BEGIN:VCARD\nVERSION:2.1\nN;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:M=C3=BCller;J=\n"
        "=C3=B6rg\nNOTE:C:\\new\nTEL;CELL:555\nTEL;WORK:556\nPHOTO;ENCODING=BASE64:AAAA\n BBBB\n\n"
        "AGENT:\nBEGIN:VCARD\nFN:Other\nEND:VCARD\nEND:VCARD\n"
        'begin:vcard\nUID:u1\nitem1.ADR;LABEL="a:b":;;1 Quay\\; rear;Norvik\nORG:Piers;Sales\n'
        "NOTE:Owls\\, em\n us\\nand more\nTEL;VALUE=uri:tel:+1-555\nend:vcard\n"
    )
    first, second = reading("export.txt", cards)
    assert (first["title"], first["phone"]) == ("Jörg Müller", ["555", "556"])
    assert first["text"] == "C:\\new"
    assert second == {
        "id": "u1",
        "title": "Piers, Sales",
        "text": "Owls, emus\nand more",
        "address": "1 Quay; rear, Norvik",
        "company": "Piers, Sales",
        "phone": "+1-555",
    }
    assert sum(reading.summary.skipped.values()) == 2
    with pytest.raises(InputError, match=r"a\.vcf:1: this card has no END"):
        reading("a.vcf", "BEGIN:VCARD\nFN:Ann\n")
    pair = cosieve.duplicates(INPUTS / "cards.vcf")[0]
    assert (pair.a[-2:], pair.b[-2:], pair.decision) == (":1", ":3", "same")


@pytest.mark.parametrize("more", [{}, {"id": 9, "node_id": "I_1"}, {"id": "I_1"}])
def test_an_issue_is_shown_by_its_number(reading, more):
    issues = json.loads((INPUTS / "gh-issues.json").read_text())
    Path("a.json").write_text(json.dumps([issue | more for issue in issues]))
    assert cosieve.duplicates("a.json")[0][:2] == ("412", "371")
    Path("b.json").write_text(json.dumps([issue | {"number": 1} for issue in issues]))
    assert cosieve.duplicates("b.json")[0][:2] == ("b.json:1", "b.json:3")


def test_blank_ids_among_many_plain_lines(reading):
    rows = [{"id": " " if n % 500 == 499 else n, "text": f"w{n} x{n}"} for n in range(1500)]
    Path("a.jsonl").write_text("".join(json.dumps(row) + "\n" for row in [*rows, rows[-1]]))
    [drop] = cosieve.dedupe("a.jsonl").dropped
    assert (drop.dropped, drop.kept) == ("a.jsonl:1501", "a.jsonl:1500")


def test_the_service_refuses_a_blank_id(animals_path, tmp_path):
    with running("serve", shutil.copytree(animals_path, tmp_path / "i"), "--writable") as server:
        answer = server.put("/documents/%20", json={"text": "Owls"})
    assert (answer.status_code, "is blank" in answer.text) == (422, True)


def test_cells_merged_down_and_across(reading):
    def cell(text, more=""):
        return f"<Cell {more}><Data>{text}</Data></Cell>"

    rows = [
        cell("id") + cell("port") + cell("pier") + cell("text"),
        cell(1) + cell("all", 'MergeDown="1" MergeAcross="1"') + cell("owls"),
        cell(2) + cell("emus", 'Index="4"'),
    ]
    table = "".join(f"<Row>{row}</Row>" for row in rows)
    page = (
        "<html><table><tr><th>id<th>port<th>pier<th>text"
        "<tr><td>1<td rowspan=2 colspan=2>all<td>owls<tr><td>2<td>emus</table>"
    )
    book = f"<Workbook><Worksheet><Table>{table}</Table></Worksheet></Workbook>"
    for found in (reading("a.xml", book), reading("a.xls", page)):
        assert [(own["port"], own["text"]) for own in found] == [("all", "owls"), ("all", "emus")]


def test_a_failed_formula_is_empty(reading):
    def row(*cells):
        form = '<table:table-cell table:formula="x"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(form.format, cells))}</table:table-row>"

    table = f"<table:table>{row('text', 'a', 'b')}{row('owls', '#DIV/0!', '#new')}</table:table>"
    [own] = reading("a.ods", opendocument("spreadsheet", table))
    assert (own["a"], own["b"]) == (None, "#new")


def test_a_protected_file_in_a_folder(reading):
    shutil.copytree(INPUTS / "locked", "locked")
    assert [own["id"] for own in reading("locked")] == ["locked/note.txt"]
    assert reading.summary.skipped == {"encrypted": 1}


def test_the_other_parts_of_a_word_document(reading):
    parts = {"[Content_Types].xml": "<a/>", "word/afchunk.mht": "emus"}
    parts |= {f"word/{name}.xml": "<p><t>owls</t></p>" for name in ("document", "diagrams/data1")}
    assert reading("a.docx", zipped(parts))[0]["text"] == "owls\nowls"
    assert sum(reading.summary.skipped.values()) == 1


@pytest.mark.parametrize(
    "run",
    [
        '<r><sym font="Symbol" char="F06D"/><sym font="Wingdings" char="F04A"/></r>',
        '<r><rPr><rFonts ascii="Symbol"/></rPr><t>m</t></r>',
        '<r><rPr><latin typeface="Symbol"/></rPr><t>m</t></r>',
        '<r><rPr><sym typeface="Symbol"/></rPr><t>\uf06d</t></r>',
    ],
)
def test_the_font_symbol_in_word_and_powerpoint(reading, run):
    mark = '<pPr><rPr><rFonts ascii="Symbol"/></rPr></pPr>'
    body = f"<p>{mark}<r><t>take 5 </t></r>{run}<r><t>g</t></r></p>"
    parts = {"[Content_Types].xml": "<a/>", "word/document.xml": body}
    assert reading("a.docx", zipped(parts))[0]["text"] == "take 5 μg"


def test_the_labels_of_a_chart(reading):
    def series(name):
        words = "<strCache><pt><v>{}</v></pt></strCache>".format
        return f"<ser>{words(name)}{words('Norvik')}<numCache><pt><v>7</v></pt></numCache></ser>"

    parts = {"[Content_Types].xml": "<a/>", "word/document.xml": "<p><t>Sales</t></p>"}
    parts["word/charts/chart1.xml"] = f"<chart>{series('Ferries')}{series('Tugs')}</chart>"
    assert reading("a.docx", zipped(parts))[0]["text"] == "Sales\nFerries\nNorvik\nTugs"


def test_entities(reading):
    records = "".join(
        f'<item who="J&ouml;rn"><text>&firm; &{n};</text></item>' for n in ("pi", "x")
    )
    found = reading("a.xml", f'<!DOCTYPE a SYSTEM "a.dtd" [<!ENTITY firm "Acme">]><a>{records}</a>')
    assert [(own["who"], own["text"]) for own in found] == [
        ("Jörn", "Acme π"),
        ("Jörn", "Acme &x;"),
    ]
    Path("other.txt").write_text("secret")
    with pytest.raises(InputError, match=r"b\.xml:1: it declares entities in another file"):
        reading("b.xml", '<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a>&e;</a>')
    nested = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    with pytest.raises(InputError, match="amplification"):
        reading("c.xml", f'<!DOCTYPE a [<!ENTITY e0 "{"ha" * 50}">{nested}]><a>&e9;</a>')


@pytest.mark.parametrize("locale", ["C", "ru_RU.UTF-8", "pl_PL.UTF-8", "ja_JP.UTF-8"])
def test_a_code_page_is_the_same_on_every_machine(monkeypatch, locale):
    monkeypatch.setenv("LC_ALL", locale)
    hungarian = "Az árvíztűrő tükörfúrógép előtt öt kérdés és három válasz áll, később még több jön"
    for text, page in [("très bien", "cp1252"), ("打印机卡纸", "gb18030"), (hungarian, "cp1250")]:
        assert guess_code_page(text.encode(page), "english") == page


def test_a_database_on_a_network_path(tmp_path):
    assert sqlite_uri(PureWindowsPath(r"\\nas\x\a b.db"), "ro") == "file:////nas/x/a%20b.db?mode=ro"
    assert sqlite_uri(PureWindowsPath(r"C:\a.db"), "ro") == "file:///C:/a.db?mode=ro"
    uri = sqlite_uri(PurePosixPath(f"/{tmp_path}/a?#.db"), "rwc")  # Two slashes, as a server has.
    with closing(sqlite3.connect(uri, uri=True)) as database:
        database.execute("CREATE TABLE t (a)")
    assert [path.name for path in tmp_path.iterdir()] == ["a?#.db"]

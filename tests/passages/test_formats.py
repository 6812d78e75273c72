import io
import json

import docx
import pptx
import pypdf
import pytest

import cosieve
from tests.support.documents import opendocument, zipped
from tests.support.files import as_pdf


@pytest.fixture
def places(tmp_path):
    """Each passage's text, page and heading. The whole must read as it does without passages."""

    def of(name, content, size=2500):
        (path := tmp_path / name).write_bytes(
            content if type(content) is bytes else content.encode()
        )
        whole = cosieve.Index.from_documents(path).document(str(path))
        index = cosieve.Index.from_documents(path, passage_size=size)
        assert index.document(str(path)) == whole
        return [
            (p["text"], p.get("page"), p.get("heading")) for p in map(index.document, index.ids)
        ]

    return of


def saved(document):
    document.save(file := io.BytesIO())
    return file.getvalue()


def test_pdf(places):
    writer, lines = pypdf.PdfWriter(), r") Tj 0 -14 Td ("
    pages = [f"A tre-{lines}mendous light-", "house stands", "", f"Last{lines}2.1 Ti-des{lines}Ebb"]
    pages += [f"Almanac 5{lines}Wind{lines}Gale"]
    for text in pages:
        writer.add_page(pypdf.PdfReader(io.BytesIO(as_pdf(text, ""))).pages[0])
    outer = writer.add_outline_item(title="Not in the text", page_number=1)
    writer.add_outline_item(title="Tides", page_number=3, parent=outer)
    writer.add_outline_item(title="Wind", page_number=4)
    writer.write(file := io.BytesIO())
    assert places("a.pdf", file.getvalue()) == [
        ("A tremendous lighthouse", 1, None),
        ("stands", 2, "Not in the text"),
        ("Last", 4, "Not in the text"),
        ("2.1 Ti-des\nEbb", 4, "Tides"),
        ("Almanac 5\nWind\nGale", 5, "Wind"),
    ]


def test_word_in_any_language(places):
    document = docx.Document()
    document.styles["Heading 2"].style_id = "berschrift2"
    document.add_paragraph("# No heading")
    document.add_heading("Knots", 2)
    for cell in document.add_table(6, 1).columns[0].cells:
        cell.text = "A bowline."
    document.sections[0].footer.paragraphs[0].text = "Draft"
    assert places("a.docx", saved(document), 50) == [
        ("# No heading", None, None),
        ("Knots" + "\nA bowline." * 6, None, "Knots"),
        ("Draft", None, None),
    ]


def test_slides(places):
    deck = pptx.Presentation()
    for title, body in [("Tides", "Ebb"), ("", ""), ("", "Untitled")]:
        slide = deck.slides.add_slide(deck.slide_layouts[1])
        slide.shapes.title.text, slide.placeholders[1].text = title, body
    assert places("a.pptx", saved(deck)) == [("Tides\nEbb", 1, "Tides"), ("Untitled", 3, None)]
    frames = (
        '<frame><text:p>Ebb</text:p></frame><frame class="title"><text:p>Tides</text:p></frame>'
    )
    content = opendocument("presentation", f"<page/><page>{frames}</page>")
    assert places("a.odp", content) == [("Ebb\nTides", 2, "Tides")]


PAGE = (
    "<p># Intro</p><h1>Sea</h1><h2>Low<br>tide</h2><p>Ebb</p><h2>Wind<a>¶</a></h2><pre>a\nb</pre>"
)
BOOK = {
    "mimetype": "application/epub+zip",
    "META-INF/container.xml": '<c><rootfile full-path="p.opf"/></c>',
    "p.opf": '<p><item id="a" href="a.html"/><itemref idref="a"/></p>',
    "a.html": PAGE,
}


@pytest.mark.parametrize(("name", "content"), [("a.html", PAGE), ("a.epub", zipped(BOOK))])
def test_pages_and_books(places, name, content):
    assert places(name, content) == [
        ("# Intro", None, None),
        ("Low\ntide\nEbb", None, "Low tide"),
        ("Wind¶\na\nb", None, "Wind"),
    ]


def test_opendocument_and_notebooks(places):
    body = '<text:h text:outline-level="2">Tides</text:h><text:p>Ebb</text:p>'
    assert places("a.odt", opendocument("text", body * 2)) == [("Tides\nEbb", None, "Tides")] * 2
    cells = [{"cell_type": "markdown", "source": "# Tides"}, {"source": "# A comment\n1"}]
    notebook = json.dumps({"cells": cells, "nbformat": 4})
    assert places("a.ipynb", notebook) == [("# Tides\n\n# A comment\n1", None, "Tides")]

import mailbox
from email.message import EmailMessage

import docx
import pytest

from cosieve import InputError
from tests.support.corpora import real_data
from tests.support.files import as_pdf

PAGE = """<!doctype html><title>Herons</title><style>p {color: red}</style>
<p>Wad<b>ing</b>&nbsp;birds<p>fish<script>alert("hidden")</script>"""


def mail(subject, body, **options):
    message = EmailMessage()
    message["Subject"], message["From"] = subject, "desk@example.org"
    message.set_content(body, **options)
    return message


@pytest.mark.parametrize(
    ("name", "content", "title", "text"),
    [
        ("a.txt", "Wading birds", "", "Wading birds"),
        ("a.md", "```\n# code\n```\n# Herons\n", "Herons", "```\n# code\n```\n# Herons\n"),
        ("a.html", PAGE, "Herons", "Wading birds\nfish"),
        ("a.pdf", as_pdf("Wading birds", "Herons"), "Herons", "Wading birds"),
        ("a.eml", bytes(mail("Héron", "très gris", cte="base64")), "Héron", "très gris"),
        ("a.eml", bytes(mail("Herons", PAGE, subtype="html")), "Herons", "Wading birds\nfish"),
    ],
)
def test_one_document_a_file(reading, name, content, title, text):
    [document] = reading(name, content)
    assert (document["id"], document["title"], document["text"]) == (name, title, text)


def test_word_with_a_heading_and_a_table(reading):
    document = docx.Document()
    document.core_properties.title = ""
    document.add_heading("Herons")
    document.add_table(1, 1).cell(0, 0).text = "in a cell"
    document.save("a.docx")
    assert reading("a.docx") == [{"id": "a.docx", "title": "Herons", "text": "Herons\nin a cell"}]


def test_a_mailbox(reading):
    box = mailbox.mbox("a.mbox")
    box.add(mail("One", "first\nFrom here on"))
    box.add(mail("Two", "second"))
    box.close()
    found = [(d["id"], d["title"], d["text"]) for d in reading("a.mbox")]
    assert found == [("a.mbox:1", "One", "first\nFrom here on"), ("a.mbox:2", "Two", "second")]


def test_a_broken_file_is_named(reading):
    with pytest.raises(InputError, match=r"^a\.pdf: cannot be read"):
        reading("a.pdf", as_pdf("x", "y")[:60])


def test_reuters(reading):
    stories = reading(real_data("reuters21578"))
    assert len(stories) == 21_578
    assert not any("&#" in story["text"] or "\x03" in story["text"] for story in stories)


def test_cranfield_is_the_same_in_smart_and_trec_form(reading):
    smart, trec = (reading(real_data("formats") / f"cran.all.1400{s}.gz") for s in ("", ".xml"))
    assert len(smart) == 1400
    assert [(d["id"], d["title"]) for d in smart] == [(d["id"], d["title"]) for d in trec]
    assert sum(not d["text"] for d in smart) == sum(not d["text"] for d in trec) == 2


def test_mediawiki(reading):
    pages = reading(real_data("formats") / "enwiki-sample.xml.bz2")
    assert (len(pages), reading.summary.skipped) == (106, {"a redirect": 100})
    assert not any(mark in page["text"] for page in pages for mark in ("[[", "{{", "<ref"))


def test_a_beir_folder_gives_its_corpus_only(reading):
    assert len(reading(real_data("judged") / "cranfield")) == 1400

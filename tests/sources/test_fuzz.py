"""The parsers that are our own: what is written comes back, and damage is a plain error."""

import html
import json

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cosieve import InputError
from cosieve_sources.decoding import encodings as decoding
from cosieve_sources.files.containers import decompressor
from tests.support.files import RECORDS, as_csv, as_json_lines

TEXT = st.text(st.sampled_from('ab é图😀,;\t"\n{}[]\\<>&'), max_size=30)
RECORD_LISTS = st.lists(st.tuples(TEXT, TEXT), min_size=1, max_size=5).map(
    lambda pairs: [{"id": f"r{n}", "title": a, "text": b} for n, (a, b) in enumerate(pairs)]
)
SAMPLES = {
    "csv": as_csv(RECORDS),
    "jsonl": as_json_lines(RECORDS),
    "json": json.dumps(RECORDS),
    "markdown": "---\ntitle: A\n---\n# B\n```\nc\n```\n",
    "mbox": "From a Mon Jan 1 10:00:00 2024\nSubject: =?utf-8?q?=C3=A9?=\nDate: 1 Jan 24\n\nb\n",
    "reuters": '<REUTERS NEWID="1"><DATE>1-FEB-1987</DATE><TEXT><BODY>&#3;</BODY></TEXT></REUTERS>',
    "smart": ".I 1\n.T\na\n.W\nb\n.I 2\n.W\nc\n",
    "eml": "Subject: a\nContent-Type: multipart/mixed; boundary=b\n\n--b\n"
    "Content-Type: text/plain; format=flowed; charset=sjis\n\n> a \n> b\n--b--\n",
    "emlx": "12\nSubject: a\n\nb\n<?xml?><plist/>",
    "xml": '<a><row id="1" title="a"><text>b<i>c</i></text></row><row id="2" title="d"/></a>',
    "ris": "TY  - JOUR\nTI  - a\n b\nAB  - c\nER  - \n",
    "medline": "PMID- 1\nTI  - a\n      b\nAB  - c\n",
    "bibtex": '@book{a, title={\\\'e {B}}, abstract = "c"}\n',
    "notebook": '{"cells": [{"cell_type": "markdown", "source": ["# a"]}], "metadata": {}}',
    "trec": "<DOC>\n<DOCNO>1</DOCNO><TEXT>a &amp; <P>b</P></TEXT>\n</DOC>\n",
}


@given(RECORD_LISTS, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.integers(4, 40))
def test_records_come_back_wherever_the_blocks_end(reading, monkeypatch, records, encoding, block):
    monkeypatch.setattr(decoding, "BLOCK", block)
    texts = {
        "a.json": json.dumps(records, indent=1, ensure_ascii=False),
        "a.jsonl": as_json_lines(records),
        "a.csv": as_csv(records),
        "b.csv": as_csv(records, delimiter=";"),
    }
    for name, text in texts.items():
        assert reading(name, text.encode(encoding)) == records


@given(RECORD_LISTS)
def test_trec_comes_back(reading, records):
    form = "<DOC><DOCNO>{}</DOCNO><TEXT>{}</TEXT></DOC>\n"
    markup = "".join(form.format(r["id"], html.escape(r["text"])) for r in records)
    assert [d["text"] for d in reading("a", markup)] == [r["text"].strip() for r in records]


@pytest.mark.parametrize("format", SAMPLES)
@settings(max_examples=200)
@given(
    st.lists(st.tuples(st.integers(0, 200), st.integers(0, 6), st.binary(max_size=3)), max_size=4)
)
def test_damage_gives_documents_or_names_the_line(reading, format, edits):
    raw = bytearray(SAMPLES[format].encode())
    for position, length, inserted in edits:
        start = position % (len(raw) + 1)
        raw[start : start + length] = inserted
    assume(decompressor(bytes(raw)) is None)
    try:
        documents = reading("sample", bytes(raw), format=format)
    except InputError as error:
        # "cannot be read" is what an exception that nobody foresaw becomes.
        assert str(error).startswith("sample") and "cannot be read" not in str(error)
    else:
        assert all(type(d[name]) is str for d in documents for name in ("id", "title", "text"))


KEYS = st.sampled_from(["id", "title", "text", "data", "items", "columns", "0", "1", "x", "type"])
VALUES = st.recursive(
    st.sampled_from([None, 1, 1.5, "", "id", "text", "a text of five words"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=12,
)


@settings(max_examples=500)
@given(VALUES)
def test_any_json_gives_documents_or_a_cause(reading, value):
    try:
        reading("any.json", json.dumps(value))
    except InputError as error:
        assert "cannot be read" not in str(error)

import bz2
import gzip
import lzma
import sys
import tarfile
from pathlib import Path

import pytest
import zstandard

import cosieve
from cosieve import InputError
from cosieve_indexer import build
from cosieve_sources import limits
from tests.support.documents import zipped
from tests.support.files import RECORDS, as_csv, as_pdf, write_records

CSV = as_csv(RECORDS).encode()
COMPRESSORS = {"gz": gzip, "bz2": bz2, "xz": lzma, "zst": zstandard}


@pytest.mark.parametrize("suffix", COMPRESSORS)
def test_compression_whole_and_cut_short(reading, suffix):
    compress = COMPRESSORS[suffix].compress
    assert reading(f"a.csv.{suffix}", compress(CSV[:30]) + compress(CSV[30:])) == RECORDS
    with pytest.raises(InputError, match=rf"^a\.csv\.{suffix}"):
        reading(f"a.csv.{suffix}", compress(CSV)[:-9])


def test_archives_inside_each_other(reading, tmp_path):
    workbook = write_records(tmp_path / "a.xlsx", RECORDS).read_bytes()
    Path("in.zip").write_bytes(zipped({"a.xlsx": workbook, "b/c.txt": "x", ".hidden": "y"}))
    with tarfile.open("out.tgz", "w:gz") as archive:
        archive.add("in.zip")
    assert [d["id"] for d in reading("out.tgz")] == ["007", "7", "out.tgz/in.zip/b/c.txt"]
    assert reading.summary.skipped == {"hidden": 1}


def test_a_folder_counts_all_that_it_skips(reading):
    files = {"a.txt": b"heron", ".b": b"x", "c.png": b"\x89PNG\0\0", "d.pdf": as_pdf("", "Scan")}
    Path("notes").mkdir()
    for name, raw in files.items():
        Path("notes", name).write_bytes(raw)
    Path("notes/loop").symlink_to(".")
    Path("notes/gone").symlink_to("nowhere")
    build("notes", "notes/index")
    summary = build("notes", "notes/index")
    reasons = ["hidden", "binary", "a PDF without text", "reached twice", "broken link", "an index"]
    assert (summary.documents, summary.skipped) == (1, dict.fromkeys(reasons, 1))
    assert [d["id"] for d in reading("n*/*.txt")] == ["notes/a.txt"]
    with pytest.raises(InputError, match="matches no file"):
        reading("*.absent")


def test_expansion_is_bounded(reading, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 10**6)
    for name, raw in (
        ("a.gz", gzip.compress(b"a " * 10**7)),
        ("a.zip", zipped({"a": "a" * 10**7})),
    ):
        with pytest.raises(InputError, match="unpacks to more than 200 times"):
            reading(name, raw)


def test_a_documents_size_is_bounded(reading, monkeypatch):
    monkeypatch.setattr(limits, "LARGEST_DOCUMENT", 1000)
    for name, text in (("a.txt", "a " * 600), ("a.jsonl", f'{{"text": "{"a" * 1200}"}}')):
        with pytest.raises(InputError, match="may have at most"):
            reading(name, text)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.jsonl", '{"text": "a", "x": ' + "[" * 200 + "]" * 200 + "}"),
        ("a.json", "[" * 100_000),
        ("a.html", "<div>" * 100_000),
        ("a.xml", "<mediawiki>" + "<a>" * 100_000),
    ],
    ids=lambda value: value[:8],
)
def test_nesting_is_bounded(reading, name, text):
    with pytest.raises(InputError, match="levels deep"):
        reading(name, text)


def test_layers_are_bounded(reading):
    raw = b"text"
    for _ in range(8):
        raw = gzip.compress(raw)
    with pytest.raises(InputError, match="layers deep"):
        reading("a.gz", raw)


@pytest.mark.parametrize("entity", ['SYSTEM "other.txt"', '"ha ha"'])
def test_xml_entities_are_refused(reading, entity):
    with pytest.raises(InputError, match="declares entities"):
        reading("a.xml", f"<!DOCTYPE mediawiki [<!ENTITY e {entity}>]><mediawiki>&e;</mediawiki>")


def test_a_missing_extra_is_named_with_its_packages(reading, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypdf", None)
    with pytest.raises(InputError, match=r"a\.pdf needs Cosieve's extra `pdf`: pip install 'pypdf"):
        reading("a.pdf", as_pdf("x", "y"))
    assert reading("a.pdf", skip_bad=True) == []


def test_a_pattern_that_fits_the_source_itself_leaves_the_others_in_force(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "test_data").mkdir()
    for name in ("a.txt", "test_b.txt", "c.log", "~$a.txt"):
        (tmp_path / "test_data" / name).write_text("emu")
    index = cosieve.Index.from_documents("test_data", exclude=["test_*", "*.log"])
    assert index.ids == ["test_data/a.txt"]
    assert cosieve.Index.from_documents("test_data/*a.txt").ids == ["test_data/a.txt"]


def test_a_matrix_has_no_documents_to_compare(tmp_path):
    (tmp_path / "a.txt").write_text("emu")
    with pytest.raises(cosieve.CosieveError, match="a matrix, which"):
        cosieve.duplicates(tmp_path / "a.txt", format="matrix")

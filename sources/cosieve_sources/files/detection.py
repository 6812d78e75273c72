"""Find a file's format from its first bytes and its name."""

import json
import re
from pathlib import Path, PurePath
from zipfile import ZipFile

from cosieve_sources.decoding.encodings import preview

_SUFFIXES = {
    "jsonl": ".jsonl .ndjson .jsonlines",
    "json": ".json",
    "csv": ".csv",
    "tsv": ".tsv .tab",
    "markdown": ".md .markdown .mdx .qmd .rmd",
    "html": ".html .htm .xhtml",
    "eml": ".eml",
    "mbox": ".mbox",
    "reuters": ".sgm",
    "trec": ".trec",
    "pdf": ".pdf",
    "docx": ".docx",
    "xlsx": ".xlsx .xlsm",
    "parquet": ".parquet",
    "xml": ".xml .rss .atom .rdf .opml .enex .nxml",
    "ris": ".ris",
    "medline": ".nbib .medline",
    "bibtex": ".bib .bibtex",
    "vcard": ".vcf .vcard",
    "notebook": ".ipynb",
    "emlx": ".emlx",
    "mhtml": ".mhtml .mht",
    "pptx": ".pptx",
    "odt": ".odt",
    "ods": ".ods",
    "epub": ".epub",
}
BY_SUFFIX = {suffix: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
SQLITE_MAGIC = b"SQLite format 3\0"
_BY_MAGIC = {b"%PDF-": "pdf", b"PAR1\x15": "parquet", SQLITE_MAGIC: "sqlite", b"{\\rtf": "rtf"}
COMPOUND_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_BY_MIMETYPE = {"epub+zip": "epub", "spreadsheet": "ods", "text": "odt", "presentation": "odt"}
_PROLOGUE = r"\s*(<\?xml[^>]*>\s*)?(<!DOCTYPE[^[>]*(\[.*?\])?\s*>\s*)?"
# These are plain enough to overrule a name.
_BY_START = {
    "reuters": _PROLOGUE + r"<REUTERS\b",
    "mediawiki": _PROLOGUE + r"<mediawiki\b",
    "trec": rf"(?i){_PROLOGUE}(<\w+>\s*)?<DOC\b[^>]*>.*<DOCNO>",
    "smart": r"\s*\.I +\d+ *[\r\n]+\.[A-Z]",
    "html": r"(?i)\s*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)?<(!doctype html|html)\b",
    "mbox": r"From \S+ .{0,40}\d{4}[^\n]{0,8}\n[\w-]+: ",
    "ris": r"([^\n]*\n){0,8}?TY  ?- +[A-Z]+\s*[\r\n][A-Z][A-Z0-9]  ?- ",
    "medline": r"\s*PMID- \d+\s*[\r\n][A-Z]{2,4} {0,2}- ",
    "vcard": r"(?i)\s*BEGIN:VCARD\s*[\r\n][\w.-]+[:;]",
    "notebook": r'\s*\{\s*"cells":\s*\[\s*\{.{0,200}"cell_type"',
}
# These count only where the name says nothing.
_BY_START_ALONE = {
    "bibtex": r"(\s*%[^\n]*\n)*\s*@[A-Za-z]+\s*[{(]([^\s,{}]+,)?\s*[\w-]+\s*=",
    "endnote": r"\s*%0 [A-Z][^\n]*\n%\S ",
    "wos": r"(FN [^\n]*\nVR [^\n]*\n)?PT [A-Z]\s*\n[A-Z]{2} ",
    "emlx": r"\d+ *\r?\n(Return-Path|Received|Delivered-To|From): ",
    "xml": r"\s*(<\?xml\s|<(rss|feed)\b)",
}
_MAIL_HEADER = r"(?i)(Received|Return-Path|Delivered-To|Message-ID|MIME-Version): "
_MAILDIR = re.compile(r"(?:^|/)(cur|new)/[^/]+$")
A_MATRIX = "a matrix, which must be an index's only source"


class Unreadable(Exception):
    """Not a format that holds documents. The message is the reason given in the summary."""


def detect(name: str, head: bytes, encoding: str | None) -> str:
    suffix = PurePath(name).suffix.lower()
    for magic, format in _BY_MAGIC.items():
        if head.startswith(magic):
            return format
    text = preview(head[:8192], encoding)
    if text is None and suffix not in BY_SUFFIX:
        raise Unreadable("binary")
    if text and text.startswith("%%MatrixMarket"):
        raise Unreadable(A_MATRIX)
    if suffix in (".svg", ".ps", ".eps"):
        raise Unreadable("a format that has no reader")
    for format, start in _BY_START.items():
        is_quoted = format == "ris" and BY_SUFFIX.get(suffix) in ("markdown", "csv")
        if text and re.match(start, text, re.DOTALL) and not is_quoted:
            return format
    if BY_SUFFIX.get(suffix) == "jsonl" and re.match(r"\s*\[\s*\{", text or ""):
        return "json"
    if suffix == ".vcf" and (text or "").startswith("##fileformat"):  # Variants of genes.
        return "text"
    if suffix in BY_SUFFIX:
        return BY_SUFFIX[suffix]
    for format, start in _BY_START_ALONE.items():
        if re.match(start, text or ""):
            return format
    if _is_mail(name, text or ""):
        return "eml"
    if suffix == ".xls":  # Export buttons give this name to whatever Excel opens.
        return "html" if (text or "").lstrip().startswith("<") else "tsv"
    return "text" if suffix not in ("", ".txt", ".dat", ".data") else _unnamed(text or "", suffix)


def _is_mail(name: str, text: str) -> bool:
    """A Maildir's files have names without a meaningful suffix."""
    header = re.split(r"\r?\n\r?\n", text)[0]
    if name.lower().endswith((".txt", ".text", ".log")) or not re.match(r"[\w-]+: ", header):
        return False
    found = re.findall(r"(?im)^(from|to|date|subject|received|message-id|return-path):", header)
    return len({header.lower() for header in found}) >= (1 if _MAILDIR.search(name) else 3)


def _unnamed(text: str, suffix: str) -> str:
    """Standard input, a file without a suffix, or a spreadsheet's "text" export."""
    from cosieve_sources.formats.csv import looks_like_a_table

    if not suffix and re.match(_MAIL_HEADER, text):
        return "eml"
    if re.match(r'\s*\[\s*\{\s*"|\s*\{\s*[\r\n]\s*"', text) and suffix != ".txt":
        return "json"
    if re.match(r'\s*\{\s*"', text) and (suffix != ".txt" or _starts_with_a_record(text)):
        return "jsonl"
    return "csv" if looks_like_a_table(text) else "text"


def _starts_with_a_record(text: str) -> bool:
    try:
        return "text" in json.loads(text.strip().splitlines()[0])
    except (ValueError, RecursionError):
        return False


def detect_in_compound(path: Path) -> str:
    """Microsoft's container from before 2007."""
    from olefile import OleFileIO

    with OleFileIO(str(path)) as container:
        if container.exists("Workbook") or container.exists("Book"):
            return "xls"
        if container.exists("__properties_version1.0"):
            return "msg"
        is_locked = container.exists("EncryptedPackage")
    raise Unreadable("encrypted" if is_locked else "a format that has no reader")


def detect_in_zip(name: str, archive: ZipFile) -> str | None:
    """The format of a document that is a zip inside, or None for an archive."""
    from cosieve_sources.decoding.xml import parsed_member

    members = archive.namelist()
    if "mimetype" in members:
        with archive.open("mimetype") as stream:
            kind = re.split("[./]", stream.read(200).decode("latin-1").strip())[-1]
        if format := _BY_MIMETYPE.get(kind.removesuffix("-template")):
            manifest = parsed_member(archive, "META-INF/manifest.xml", name)
            if manifest.find(".//{*}encryption-data") is not None:
                raise Unreadable("encrypted")
            return format
    if "[Content_Types].xml" in members:
        if any(member.startswith("word/document") for member in members):
            return "docx"
        if "xl/workbook.xml" in members:
            return "xlsx"
        if "ppt/presentation.xml" in members:
            return "pptx"
    if "format.npy" in members:
        raise Unreadable(A_MATRIX)
    is_package = "[Content_Types].xml" in members or "mimetype" in members
    if is_package or PurePath(name).suffix.lower() in (".jar", ".whl", ".apk", ".egg"):
        raise Unreadable("a format that has no reader")
    return None

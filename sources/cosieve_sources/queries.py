"""Read a file of queries."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from cosieve_engine.errors import InputError
from cosieve_engine.search.options import has_a_query
from cosieve_sources.decoding.sgml import text_of
from cosieve_sources.files.detection import BY_SUFFIX
from cosieve_sources.files.paths import STANDARD_INPUT
from cosieve_sources.files.reader import FileReader
from cosieve_sources.formats.csv import looks_like_a_table
from cosieve_sources.journal import Journal
from cosieve_sources.options import ReadOptions
from cosieve_sources.reading import as_query, read

_MAY_HOLD_A_QUERY_A_LINE = {None, "jsonl", "json", "tsv", "xml", "trec", "markdown", "html"}
_KNOWN_BY_CONTENT = {".db", ".sqlite", ".sqlite3", ".xls", ".msg", ".rtf", ".zip"}

Lines = Iterator[tuple[str, str]]


class NamedQuery(NamedTuple):
    id: str
    options: dict[str, Any]
    place: str


def read_queries(path: Path) -> Iterator[NamedQuery]:
    """JSON Lines, TREC topics, a query a line, or any other source of documents."""
    if path.is_dir() or any(map(_is_of_documents, path.suffixes)):
        return _from_documents(path)
    lines = read_lines(path)
    first = next(lines, None)
    if first is None:
        raise InputError(f"{path} holds no queries")
    start, lines = first[1].strip(), chain([first], lines)
    if start.startswith("{"):
        return _from_json_lines(lines)
    if re.match(r"(?i)<(\?xml|topics?|top)\b", start):
        return _from_topics("".join(line for _, line in lines), str(path))
    is_smart_or_json = re.match(r'\.I |\[\s*([{["]|$)', start)
    is_other = is_smart_or_json or looks_like_a_table(f"{start}\n" * 3)
    return _from_documents(path) if is_other and path != STANDARD_INPUT else _from_lines(lines)


def _is_of_documents(suffix: str) -> bool:
    suffix = suffix.lower()
    return suffix in _KNOWN_BY_CONTENT or BY_SUFFIX.get(suffix) not in _MAY_HOLD_A_QUERY_A_LINE


def read_lines(path: Path) -> Lines:
    """The place and the text of each line that is not blank, in any encoding and compression."""
    return FileReader(ReadOptions(), Journal(), lambda size: None).lines(path)


def _from_documents(path: Path) -> Iterator[NamedQuery]:
    for number, document in enumerate(read(path, ReadOptions(), Journal()), 1):
        name = str(number) if document.id == f"{path.as_posix()}:{number}" else document.id
        yield NamedQuery(name, as_query(document.title, document.text), str(document.place))


def _from_json_lines(lines: Lines) -> Iterator[NamedQuery]:
    for number, (place, line) in enumerate(lines, 1):
        try:
            record = {**json.loads(line)}
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"{place}: not a JSON object") from None
        ids = [record.pop(name) for name in ("id", "_id", "qid", "query_id") if name in record]
        if not has_a_query(record):
            if "title" not in record and "text" not in record:
                raise InputError(f"{place}: give one of text, query, like, terms and document")
            record = as_query(*(str(record.get(name) or "") for name in ("title", "text")))
        elif ids and type(record.get("document")) is dict:  # The line's id names its document.
            record["document"] = {"id": ids[0]} | record["document"]
        yield NamedQuery(str(ids[0] if ids else number), record, place)


def _from_topics(markup: str, name: str) -> Iterator[NamedQuery]:
    """The title, or else the description. Classic topics close none of their inner tags."""
    for count, topic in enumerate(re.split(r"(?i)<top(?:ic)?\b", markup)[1:], 1):
        parts = {tag.lower(): text_of(text) for tag, text in re.findall(r"<(\w+)>([^<]*)", topic)}
        stated = re.match(r'[^>]*number="([^"]*)"', topic)
        number = stated[1] if stated else parts.get("num", "").rpartition(":")[2].strip()
        text = parts.get("title") or parts.get("query") or parts.get("desc")
        if not number or not text:
            raise InputError(f"{name}: topic {count} lacks a number or a title")
        text = re.sub(r"^(Topic|Description):", "", text)
        yield NamedQuery(number, {"query": text}, f"{name}: topic {number}")


def _from_lines(lines: Lines) -> Iterator[NamedQuery]:
    for number, (place, line) in enumerate(lines, 1):
        named = re.fullmatch(r"(\S+)\t(.*)\n?", line)
        yield NamedQuery(
            named[1] if named else str(number), {"query": named[2] if named else line}, place
        )

"""XML: a list of records, whatever its elements are called, or else one document of prose."""

import io
import re
from collections import Counter, deque
from collections.abc import Iterator
from itertools import chain
from typing import Any
from xml.etree.ElementTree import Element

from cosieve_sources import limits
from cosieve_sources.decoding.html import as_plain_text, declared_charset
from cosieve_sources.decoding.source import Source
from cosieve_sources.decoding.xml import attribute, events, local_name
from cosieve_sources.documents import Document, Place
from cosieve_sources.records.assembly import Records
from cosieve_sources.records.columns import NoTextColumn, choose, is_plain
from cosieve_sources.records.sheets import Cell, Sheet, read_sheets, sheet_of, whole_if_it_is

_SAMPLE = 4 << 20  # Bytes, from which the element of a record is told.
_RECORD = re.compile(r"(?i)item|entry|record|row|bug|ticket|issue|product|pubmedarticle|note")
_PROSE = re.compile(r"(?i)p|para|sec|sect\d?|section|chapter|part|div\d?|body|ref|lg|sp|abstract")
_INLINE = re.compile(r"(?i)[abiu]|em|strong|span|su[bp]|italic|bold|hi|emphasis|sc")

Path = tuple[str, ...]


class _Text(io.RawIOBase):
    """The file as UTF-8, which the parser reads whatever the file's own encoding is."""

    def __init__(self, source: Source) -> None:
        self._source, self._rest, self.size, self.record_start = source, b"", 0, 0
        self._blocks = source.blocks(declared_charset(source.stream.peek()[:200]))

    def read(self, size: int = -1) -> bytes:
        self._rest = self._rest or next(self._blocks, b"")
        data, self._rest = self._rest[:size], self._rest[size:]
        data, self.size = data if self.size else data.lstrip(), self.size + len(data)
        self._source.check_size(self.size - self.record_start)
        return data


def read(source: Source) -> Iterator[Document]:
    text, first = _Text(source), list[tuple[str, Element]]()
    stream = events(text, source.name, "utf-8", knows_html=True)
    for event in stream:
        first.append(event)
        if text.size > _SAMPLE:
            break
    root, every = first[0][1], chain(first, stream)
    options = source.options.model_copy(update={"format": "xml"})
    records = Records(source.record_id, options, source.journal)
    if local_name(root) == "Workbook":
        return read_sheets(source, _sheets(_whole(every)))
    if path := _record_path(root):
        sample = [_record(item, source.name) for item in _at(root, path[1:])[:100]]
        names = list(dict.fromkeys(name for record in sample for name in record))
        try:
            choose(names, options, Place(source.name), True, sample)
        except NoTextColumn:
            path = ()
    if path:
        source.journal.chose(f"records = {'/'.join(path)}")
        return records.objects(_records(every, path, text, source))
    root = _whole(every)
    if is_plain([local_name(child) for child in root if not len(child)] + list(root.attrib)):
        return records.objects(
            [(Place(source.name), {"id": source.document_id()} | _record(root, source.name))]
        )
    titles = (
        candidate for candidate in root.iter() if local_name(candidate).endswith(("title", "Title"))
    )
    title = next((_prose(candidate) for candidate in titles if "journal" not in candidate.tag), "")
    return source.whole(title, _prose(root))


def _whole(every: Iterator[tuple[str, Element]]) -> Element:
    return deque(every, 1)[0][1]


def _at(root: Element, path: Path) -> list[Element]:
    found = [root]
    for name in path:
        found = [child for parent in found for child in parent if local_name(child) == name]
    return found


def _size(element: Element) -> int:
    descendants = element.iter()
    return sum(len((e.text or "").strip()) + sum(map(len, e.attrib.values())) for e in descendants)


def _record_path(root: Element) -> Path:
    """The outermost element that repeats, has parts, and holds much of the text."""
    level: dict[Path, list[Element]] = {(local_name(root),): [root]}
    whole = _size(root)
    for _ in range(6):
        inner: dict[Path, list[Element]] = {}
        for path, elements in level.items():
            for child in chain.from_iterable(elements):
                if not _PROSE.fullmatch(local_name(child)):
                    inner.setdefault((*path, local_name(child)), []).append(child)
        sizes = {
            path: sum(map(_size, found)) * (10 if _RECORD.fullmatch(path[-1]) else 1)
            for path, found in inner.items()
            if (len(found) > 1 or _RECORD.fullmatch(path[-1]))
            and (len(found[0]) or found[0].attrib or _RECORD.fullmatch(path[-1]))
        }
        if sizes and max(sizes.values()) >= whole / 2:
            return max(sizes, key=sizes.__getitem__)
        level = inner
    return ()


def _records(
    every: Iterator[tuple[str, Element]], path: Path, text: _Text, source: Source
) -> Iterator[tuple[Place, Any]]:
    stack, number, others = list[Element](), 0, Counter[str]()
    for event, element in every:
        if event == "start":
            stack.append(element)
            continue
        if len(stack) == len(path):
            if tuple(map(local_name, stack)) == path:
                number += 1
                yield Place(source.name, record=number), _record(element, source.name)
            else:
                others[local_name(element)] += len(element) > 1
            stack[-2].remove(element)
            text.record_start = text.size
        stack.pop()
    for name, count in (+others).items():
        source.journal.skip(f"an element <{name[:50]}> beside the records", count)


def _record(element: Element, place: str, depth: int = 0) -> dict[str, Any]:
    if depth >= limits.DEEPEST_VALUE // 2:
        return {"text": _prose(element)}
    values: dict[str, list[Any]] = {}
    for name, value in element.attrib.items():
        values.setdefault(name.rpartition("}")[2], []).append(as_plain_text(value, place))
    for child in element:
        name = local_name(child)
        if name == "encoded":  # RSS tells content:encoded from its kin by the namespace.
            name = child.tag.rpartition("/}")[0].rpartition("/")[2] or name
        elif name.casefold() in ("field", "column", "property", "str") and child.get("name"):
            name = child.attrib["name"]
        loose_text = (child.text or "").strip() or any((e.tail or "").strip() for e in child)
        has_paragraphs = len(child) and all(_PROSE.fullmatch(local_name(e)) for e in child)
        is_text = loose_text or has_paragraphs or not (len(child) or child.attrib.keys() - {"name"})
        inner = as_plain_text(_prose(child), place) if is_text else _record(child, place, depth + 1)
        values.setdefault(name, []).append(inner)
    if (element.text or "").strip():
        values.setdefault("text", []).append(as_plain_text(_prose(element), place))
    return {name: found[0] if len(found) == 1 else found for name, found in values.items()}


def _prose(element: Element) -> str:
    if not len(element):
        return (element.text or "").strip()
    pieces, waiting = [], list[Element | str]([element])
    while waiting:
        if isinstance(item := waiting.pop(), str):
            pieces.append(item)
            continue
        pieces.append(item.text or "")
        for child in reversed(item):
            border = "" if _INLINE.fullmatch(local_name(child)) else "\n"
            waiting += [border + (child.tail or ""), child, border]
    lines = (" ".join(line.split()) for line in "".join(pieces).split("\n"))
    return "\n".join(filter(None, lines))


def _sheets(workbook: Element) -> Iterator[Sheet]:
    """The sheets of a workbook in Excel's XML format of 2003."""
    for sheet in _at(workbook, ("Worksheet",)):
        rows, number = [], 0
        for row in _at(sheet, ("Table", "Row")):
            number = _count(row, "Index") or number + 1
            rows.append((number, map(_cell, _at(row, ("Cell",)))))
            number += _count(row, "Span")
        yield sheet_of(attribute(sheet, "Name"), rows)


def _count(element: Element, name: str) -> int:
    return int(attribute(element, name) or 0)


def _cell(cell: Element) -> Cell:
    data = next(iter(_at(cell, ("Data",))), Element("Data"))
    text, kind = "".join(data.itertext()), attribute(data, "Type")
    value: Any = None if kind == "Error" else text
    if kind == "Number" and text.strip():
        value = whole_if_it_is(float(text))
    elif kind == "Boolean":
        value = text.strip() == "1"
    elif kind == "DateTime":
        value = text.removesuffix(".000").removesuffix("T00:00:00")
    width, height, index = (_count(cell, name) for name in ("MergeAcross", "MergeDown", "Index"))
    return Cell(value, width + 1, height + 1, index - 1 if index else None)

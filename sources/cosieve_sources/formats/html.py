"""A web page. Some programs export a table as one, and call it a spreadsheet."""

import re
from collections.abc import Iterator

from selectolax.lexbor import LexborHTMLParser, LexborNode

from cosieve_sources.decoding.html import (
    check_nesting,
    declared_charset,
    outlined_page,
    title_and_text,
)
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.sheets import Cell, Sheet, read_sheets, sheet_of


def read(source: Source) -> Iterator[Document]:
    markup = source.text(declared_charset(source.stream.peek()))
    if source.name.lower().endswith(".xls") and "<table" in markup.lower():
        return read_sheets(source, _tables(markup, source.name))
    parse = outlined_page if source.options.wants_outlines else title_and_text
    return source.whole(*parse(markup, source.name, source.options.preset == "text"))


def _tables(markup: str, place: str) -> Iterator[Sheet]:
    check_nesting(markup, place)
    page = LexborHTMLParser(markup)
    for line_break in page.css("br, p, li"):
        line_break.insert_before("\n")
    inner = {table.mem_id for table in page.css("table table")}
    for number, table in enumerate(t for t in page.css("table") if t.mem_id not in inner):
        rows = (row for part in table.iter() for row in part.iter() if row.tag == "tr")
        cells = ((_cell(node) for node in row.iter() if node.tag in ("td", "th")) for row in rows)
        yield sheet_of(str(number + 1), enumerate(cells, 1))


def _cell(node: LexborNode) -> Cell:
    spans = (re.match(r"\s*\d{1,5}", node.attributes.get(n) or "") for n in ("colspan", "rowspan"))
    width, height = (int(span[0]) if span else 1 for span in spans)
    return Cell(node.text().strip(), width, height)

"""A web page. Some programs export a table as one, and call it a spreadsheet."""

from collections.abc import Iterator

from selectolax.lexbor import LexborHTMLParser

from cosieve_sources.decoding.html import (
    check_nesting,
    declared_charset,
    outlined_page,
    title_and_text,
)
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.sheets import Sheet, read_sheets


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
        cells = [[cell.text().strip() for cell in row.iter()] for row in rows]
        yield Sheet(str(number + 1), enumerate(cells, 1))

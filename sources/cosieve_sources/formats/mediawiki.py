"""A MediaWiki dump: each page's last revision, without its markup."""

import re
from collections.abc import Iterator

import mwparserfromhell

from cosieve_sources.decoding.source import Source
from cosieve_sources.decoding.xml import events, local_name
from cosieve_sources.documents import Document, Place

_NOTES = re.compile(r"<ref\b[^<>]*/>|<ref\b[^<>]*>[^<]*(?:<(?!/?ref\b)[^<]*)*</ref>", re.IGNORECASE)
_NOT_PROSE = re.compile(r"\s*(file|image|category):", re.IGNORECASE)
_LEFT_OVER = re.compile(r"'{2,}|__[A-Z]+__|\[\[|\]\]|\{\{|\}\}|</?\w+[^<>\n]{0,200}>")


def read(source: Source) -> Iterator[Document]:
    root, markup, time = None, "", None
    for event, element in events(source.stream, source.name):
        root = element if root is None else root
        if event == "start":
            continue
        if local_name(element) == "revision":  # Only the last one is kept, however long a history.
            markup, time = element.findtext("{*}text") or "", element.findtext("{*}timestamp")
            element.clear()
        elif local_name(element) == "page":
            title, has_text = element.findtext("{*}title") or "", element.find("{*}revision")
            markup, time = ("", None) if has_text is None else (markup, time)
            source.check_size(len(markup))
            if element.find("{*}redirect") is not None or re.match(r"(?i)\s*#redirect", markup):
                source.journal.skip("a redirect")
            else:
                fields = {"namespace": element.findtext("{*}ns"), "timestamp": time}
                page_id, place = element.findtext("{*}id") or title, Place(source.name, page=title)
                yield Document(page_id, title, _prose(markup), fields, place)
            root.clear()


def _prose(markup: str) -> str:
    # Unbalanced quotes for italics are common, and would keep the parser from seeing the rest.
    code = mwparserfromhell.parse(_NOTES.sub("", markup), skip_style_tags=True)
    for link in code.filter_wikilinks():
        if _NOT_PROSE.match(str(link.title)):
            link.text = " " + str(link.text or "").rpartition("|")[2] + " "  # A caption comes last.
    for cell in code.ifilter_tags(matches=lambda tag: tag.tag in ("td", "th")):
        cell.contents.append(" ")
    text = _LEFT_OVER.sub("", code.strip_code())
    return "\n".join(filter(None, (" ".join(line.split()) for line in text.split("\n"))))

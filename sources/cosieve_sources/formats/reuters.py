"""Reuters-21578."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from cosieve_engine.storage.values import as_time
from cosieve_sources.decoding.sgml import children, elements, text_of
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document

_LISTS = ("TOPICS", "PLACES", "PEOPLE", "ORGS", "EXCHANGES", "COMPANIES")


def read(source: Source) -> Iterator[Document]:
    for number, (place, story) in enumerate(elements(source, "REUTERS", "latin-1"), 1):
        attributes = dict(re.findall(r'(\w+)="([^"]*)"', story.partition(">")[0]))
        parts = dict(children(story))
        inner = dict(children(parts.get("TEXT", "")))
        loose = " ".join(text for name, text in children(parts.get("TEXT", "")) if not name)
        fields: dict[str, Any] = {
            name.lower(): [text_of(item) for tag, item in children(parts.get(name, "")) if tag]
            for name in _LISTS
        }
        fields["date"] = _date(text_of(parts.get("DATE", "")))
        fields |= {
            name.lower(): text_of(inner[name]) for name in ("DATELINE", "AUTHOR") if name in inner
        }
        fields |= {n.lower(): attributes[n] for n in ("LEWISSPLIT", "OLDID") if n in attributes}
        # A brief is a title and some filler. An unprocessed story has text but no elements.
        body = inner.get("BODY", "" if "TITLE" in inner else loose)
        story_id = attributes.get("NEWID") or source.record_id(number)
        yield Document(story_id, text_of(inner.get("TITLE", "")), text_of(body), fields, place)


def _date(text: str) -> str:
    with suppress(ValueError):
        return datetime.fromtimestamp(as_time(text.partition(".")[0]), UTC).isoformat()[:19]
    return text

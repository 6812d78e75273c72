"""Bibliographic records, which each format spells in tags of its own."""

import re
from collections.abc import Iterator, Mapping

from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.records.assembly import Records

_LISTS = ("authors", "keywords")

Tags = list[tuple[str, str]]


def tagged_records(source: Source, line_form: str, first_tag: str) -> Iterator[tuple[Place, Tags]]:
    """A line without a tag goes on with the one before."""
    tagged, tags, start, size = re.compile(line_form), list[tuple[str, list[str]]](), 0, 0

    def finished(end: int) -> tuple[Place, Tags]:
        return Place(source.name, start, end - start), [
            (tag, " ".join(parts).strip()) for tag, parts in tags
        ]

    for number, raw in enumerate(source.lines(), 1):
        line = raw.decode().lstrip("\ufeff").rstrip()
        match = tagged.match(line)
        if match and match[1] == first_tag:
            yield from [finished(number)] if tags else ()
            tags, start, size = [], number, 0
        is_between = not start or (tags and tags[-1][0] == "ER")
        if match and start:
            tags.append((match[1], [line[match.end() :]]))
        elif line and is_between:
            source.journal.skip("a line outside any record")
        elif line:
            tags[-1][1].append(line.strip())
        size += len(raw) + 100
        source.check_size(size, start)
    yield from [finished(number + 1)] if tags else ()


def citations(
    source: Source, placed: Iterator[tuple[Place, Tags]], names: Mapping[str, str]
) -> Iterator[Document]:
    """`names` has the usual field of some tags. The others are kept under their own names."""
    options = source.options
    chosen = {"title_field": options.title_field or "title"}
    options = options.model_copy(update=chosen | {"text_field": options.text_field or ["abstract"]})
    records = Records(source.record_id, options, source.journal)
    for place, tags in placed:
        values: dict[str, dict[str, None]] = {"title": {}, "abstract": {}}
        for tag, value in tags:
            if value:
                values.setdefault(names.get(tag, tag.lower()), {})[value] = None
        record = {
            n: list(entries) if n in _LISTS or len(entries) != 1 else next(iter(entries))
            for n, entries in values.items()
        }
        yield from records.object(record, place)

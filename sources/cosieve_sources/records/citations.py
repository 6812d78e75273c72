"""Bibliographic records, which each format spells in tags of its own."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from cosieve_sources.decoding.lines import parted_at
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.records.assembly import Records

_LISTS = ("authors", "keywords")
_END, _OF_THE_FILE = "ER", ("FN", "VR", "EF")

Tags = list[tuple[str, str]]


class Tagging(NamedTuple):
    """How a format tags its lines."""

    line: str
    """A pattern for the start of a line, whose group is the tag."""
    first: str
    """The tag that starts a record."""
    seam: re.Pattern[str]
    """As for `parted_at`."""
    by_line: Collection[str] = ()
    """Tags with an item on each line. An indented line goes on, unless `indents_items`."""
    by_semicolon: Collection[str] = ()
    indents_items: bool = False
    has_ends: bool = False
    """Whether ER ends a record. Then the next may start with any tag."""


def tagged_records(source: Source, form: Tagging) -> Iterator[tuple[Place, Tags]]:
    """A line without a tag goes on with the one before."""
    tagged, tags, start, size = re.compile(form.line), list[tuple[str, list[str]]](), 0, 0
    is_open = False

    def finished(end: int) -> tuple[Place, Tags]:
        items = [(tag, item) for tag, lines in tags for item in _items(tag, " ".join(lines), form)]
        return Place(source.name, start, end - start), items

    for number, raw in enumerate(parted_at(form.seam, map(bytes.decode, source.lines())), 1):
        line = raw.lstrip("\ufeff").rstrip()
        match = tagged.match(line)
        tag = match[1] if match else ""
        if not is_open and tag in (_END, *_OF_THE_FILE):
            yield from [finished(number)] if tags else ()  # So that a copy keeps this line.
            tags = []
            continue
        is_again = is_open and tag == form.first and any(tag == other for other, _ in tags)
        if is_again or (tag and not is_open and (form.has_ends or tag == form.first)):
            yield from [finished(number)] if tags else ()
            tags, start, size, is_open = [], number, 0, True
        if not is_open:
            if line:
                source.journal.skip("a line outside any record")
        elif match:
            tags.append((tag, [line[match.end() :]]))
            is_open = not (form.has_ends and tag == _END)
        elif line and tags[-1][0] in form.by_line and (form.indents_items or line[0] != " "):
            tags.append((tags[-1][0], [line]))
        elif line:
            tags[-1][1].append(line.strip())
        size += len(raw) + 100
        source.check_size(size, start)
    yield from [finished(number + 1)] if tags else ()


def _items(tag: str, text: str, form: Tagging) -> Iterator[str]:
    # The semicolon of an entity, such as &amp;, parts nothing.
    items = re.findall(r"(?:&#?\w+;|[^;])+", text) if tag in form.by_semicolon else [text]
    return map(str.strip, items)


def citations(
    source: Source,
    placed: Iterator[tuple[Place, Tags]],
    names: Mapping[str, str],
    book_titles: Sequence[str] = (),
) -> Iterator[Document]:
    """`names` has the usual field of some tags. The others are kept under their own names.

    A record without a title takes the first of the tags `book_titles` that it has.
    """
    options = source.options
    chosen = {"title_field": options.title_field or "title"}
    options = options.model_copy(update=chosen | {"text_field": options.text_field or ["abstract"]})
    records = Records(source.record_id, options, source.journal)
    for place, tags in placed:
        values: dict[str, list[str]] = {"title": [], "abstract": []}
        first_tags: dict[tuple[str, str], str] = {}
        for tag, value in tags:
            name = names.get(tag, tag.lower())
            # Two authors may have one name. Any other repeat says the same thing again.
            is_namesake = name == "authors" and first_tags.get((name, value)) == tag
            if value and (is_namesake or (name, value) not in first_tags):
                values.setdefault(name, []).append(value)
                first_tags[name, value] = tag
        of_books = [value for wanted in book_titles for tag, value in tags if tag == wanted]
        values["title"] = values["title"] or of_books[:1]
        record = {
            name: entries if name in _LISTS or len(entries) != 1 else entries[0]
            for name, entries in values.items()
        }
        yield from records.object(record, place)

"""A document, whatever it was read from, and where it came from."""

import hashlib
import json
import re
from functools import lru_cache
from typing import Any, NamedTuple

import orjson

from cosieve_sources.outline import Outline

_SURROGATE = re.compile("[\ud800-\udfff]")


class Place(NamedTuple):
    """Where a record stands in its source. As text, it is what messages print."""

    file: str = ""
    """As `Source.name`. Python's objects have none."""
    row: int = 0
    """Its first line, or its row in a table, from 1."""
    span: int = 1
    """How many lines or rows it takes."""
    sheet: str | None = None
    record: int = 0
    """Its number from 1, where a line holds several records or lines do not count."""
    page: str = ""
    """Its title, in the dump of a wiki."""

    def __str__(self) -> str:
        file, row, _, sheet, record, page = self
        if not file:
            return f"row {row}" if row else f"document {record}" if record else ""
        text = f"{file}:{row}" if row else file
        if sheet is not None:
            return f"{text} (sheet {sheet})"
        return f"{text}, record {record}" if record else f"{text}: {page}" if page else text

    @property
    def rows(self) -> range:
        return range(self.row, self.row + self.span)


_THE_INDEX = Place("the index")


class Origin(NamedTuple):
    """The columns that a record's id, title and text were taken from."""

    id: str | None = None
    title: str | None = None
    texts: tuple[str, ...] = ()
    is_guess: bool = False
    """The columns have no names that plainly say which is which."""
    is_table: bool = False
    is_blank: bool = False
    """The record has no value in any column of its title and text."""

    def __str__(self) -> str:
        chosen = (self.id or "(file:number)", self.title or "(none)", " + ".join(self.texts))
        taken = "id = {}, title = {}, text = {}".format(*chosen[:2], chosen[2] or "(none)")
        advice = " (a guess; --id-field, --title-field and --text-field choose others)"
        return taken + advice * (self.is_guess or not self.texts)


NO_COLUMNS = Origin()
"""Of a document that was no record, such as a whole file or a message."""


class Provenance(NamedTuple):
    """How a document came into an index, for `sync` and for a build that replaces the index."""

    file: str = ""
    """The file of the build's sources that it belongs to, if it came that way."""
    as_read: str = ""
    """If it has been changed in another way since: the digest of what the source had."""
    built: bool = False
    """It has no file, and is as the build got it from Python's objects."""


def encode_origin(origin: Origin | None, provenance: Provenance) -> str:
    if origin is None:
        return ""
    known = {name: value for name, value in provenance._asdict().items() if value}
    return json.dumps({"id": origin.id, "title": origin.title, "texts": origin.texts, **known})


@lru_cache(1024)
def decode_origin(description: str) -> tuple[Origin | None, Provenance]:
    if not description:
        return None, Provenance()
    stored = json.loads(description)
    origin = Origin(stored["id"], stored["title"], tuple(stored["texts"]))
    return origin, Provenance(
        **{name: stored[name] for name in Provenance._fields if name in stored}
    )


class Document(NamedTuple):
    id: str
    title: str
    text: str
    fields: dict[str, Any]
    place: Place
    origin: Origin | None = NO_COLUMNS
    """None for a document that version 1 of the format stored."""
    provenance: Provenance = Provenance()
    outline: Outline | None = None
    """Only for passages, and only where the format tells more than the text does."""

    @classmethod
    def stored(cls, id: str, fields: dict[str, Any], description: str) -> "Document":
        """`id` is given apart, since version 1 let the stored line's id hold a lone surrogate."""
        _, title, text = (fields.pop(name) for name in ("id", "title", "text"))
        return cls(id, title, text, fields, _THE_INDEX, *decode_origin(description))

    def digest(self) -> str:
        return hashlib.sha256(self.line()).hexdigest()[:16]

    def digest_of_values(self) -> str:
        """It stays the same when the source gains a blank column, or its columns change places."""
        filled = {name: value for name, value in self.fields.items() if value not in (None, "")}
        return self._replace(fields=dict(sorted(filled.items()))).digest()

    def had_digest(self, digest: str) -> bool:
        """Of either kind, since the second release stored the plain one."""
        return digest in (self.digest_of_values(), self.digest())

    def line(self) -> bytes:
        """The stored form: one line of JSON that starts with the id."""
        record = {"id": self.id, "title": self.title, "text": self.text, **self.fields}
        try:
            return orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE)
        except TypeError:  # Half a surrogate pair, or an integer of more than 64 bits.
            return json.dumps(record, separators=(",", ":")).encode() + b"\n"


def is_storable(name: str) -> bool:
    """Whether an id or a term can be told from every other once it is stored as UTF-8."""
    return "\0" not in name and (name.isascii() or not _SURROGATE.search(name))

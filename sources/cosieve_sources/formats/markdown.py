"""Markdown, kept as written. Its front matter gives the title and the fields."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

import yaml

from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.records.assembly import rename_reserved
from cosieve_sources.records.values import plain

_FRONT_MATTER = re.compile(r"(---|\+\+\+)[ \t]*\n(.*?\n)(?:\1|\.\.\.)[ \t]*(?:\n|\Z)", re.DOTALL)
_LONGEST_FRONT_MATTER = 100_000
_PLAIN_VALUE = re.compile(r"true|false|-?(0|[1-9]\d*)(\.\d*[1-9])?", re.IGNORECASE)
_FENCE = re.compile(r" {0,3}(```|~~~)")


class _AsTyped(yaml.SafeLoader):
    """To YAML 1.1, 01234 is octal, 12:30 is 750 and NO is false."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        tag = super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call, unused-ignore]
        is_changed = tag.endswith((":int", ":float", ":bool")) and not _PLAIN_VALUE.fullmatch(value)
        return self.DEFAULT_SCALAR_TAG if is_changed else tag


def read(source: Source) -> Iterator[Document]:
    text = source.text()
    front = _FRONT_MATTER.match(text, 0, _LONGEST_FRONT_MATTER)
    fields = _settings(front[2], front[1] == "+++") if front else None
    if front and fields is None:  # Then it stays in the text, where nothing is lost.
        stated = re.search(r"(?im)^title ?[:=](.+)$", front[2])
        if stated:
            source.journal.warn(source.name, "its front matter is not valid, and was read as text")
        title = stated[1].strip().strip("\"'") if stated else first_heading(text[front.end() :])
        return source.whole(title, text)
    body, fields = text[front.end() :].lstrip("\n") if front else text, fields or {}
    key = next((name for name in fields if name.casefold() == "title"), "")
    title = str(fields.pop(key, None) or first_heading(body))
    rename_reserved(fields)
    return source.whole(title, body, **fields)


def _settings(text: str, is_toml: bool) -> dict[str, Any] | None:
    try:
        # With aliases, a few lines of YAML can stand for billions of values.
        if not is_toml and any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text)):
            return None
        settings = plain(tomllib.loads(text) if is_toml else yaml.load(text, _AsTyped))
    except (yaml.YAMLError, ValueError, RecursionError):
        return None
    return settings if isinstance(settings, dict) else None


def first_heading(body: str) -> str:
    is_code, previous = False, ""
    for line in body.split("\n"):
        is_code ^= bool(_FENCE.match(line))
        if not is_code and re.match(r" {0,3}#{1,6}[ \t]", line):
            return re.sub(r" #+$", "", line.strip().lstrip("#"))
        if not is_code and previous.strip() and re.fullmatch(r"={3,}\s*|-{3,}\s*", line):
            return previous
        previous = line
    return ""

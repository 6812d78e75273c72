"""How a document is stored as passages, and put together again from them.

Each passage is a row. Its stored line may have a frame, with what no passage shows of the parent:

    before, after   The text between it and the passage before, and after the last passage.
    headings        Those that it stands under, from the outermost.
    body            Where its text goes on after its heading, if it starts with that.
    outline         In the first passage: the structure that the parent's format gave.
    parent          In the first passage: the parent's title and fields, where the passages' differ.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, groupby
from typing import Any

PASSAGE_FIELDS = ("document", "start", "end", "page", "heading")
FRAME = "\0"
"""The frame's key in the stored line. It is no field."""
FIRST = "#1"
"""Every passage has a number in its id, so no two documents' passages can get the same one."""

Stored = dict[str, Any]


def passage_ids(id: str) -> Iterator[str]:
    return (f"{id}#{number}" for number in count(1))


def parent_id(passage: str) -> str:
    return passage.rpartition("#")[0]


def is_passage(id: str, fields: Stored) -> bool:
    return "start" in fields and "#" in id and fields.get("document") == parent_id(id)


def parents_among(passages: Iterable[str]) -> list[str]:
    return [id.removesuffix(FIRST) for id in passages if id.endswith(FIRST)]


def searched_parts(title: str, text: str, frame: Stored | None) -> tuple[str, str]:
    """What is analysed of a row. A passage's headings count as title, and not again as text."""
    if not (frame and "headings" in frame):
        return title, text
    titles = dict.fromkeys(filter(None, (title, *frame["headings"])))
    return "\n".join(titles), text[frame.get("body", 0) :]


def searched_in(stored: Stored, has_passages: bool) -> tuple[str, str]:
    """The same for a stored line."""
    frame = stored.get(FRAME) if has_passages else None
    return searched_parts(stored["title"], stored["text"], frame)


def joined(passages: Sequence[Stored]) -> Stored:
    """The parent of all these stored lines, exactly as it was given."""
    first, pieces = passages[0], list[str]()
    for passage in passages:
        frame = passage.get(FRAME, {})
        pieces += frame.get("before", ""), passage["text"], frame.get("after", "")
    own = {name: value for name, value in first.items() if name not in (*PASSAGE_FIELDS, FRAME)}
    parent: Stored = first.get(FRAME, {}).get("parent", own)
    return parent | {"id": first["document"], "text": "".join(pieces)}


def all_joined(passages: Iterable[Stored]) -> Iterator[Stored]:
    """A document's passages always follow each other."""
    return (joined(list(own)) for _, own in groupby(passages, lambda one: one["document"]))

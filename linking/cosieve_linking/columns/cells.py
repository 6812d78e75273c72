"""A record of any shape as a flat row of texts."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from cosieve_sources.records.blanks import MARKERS

Cells = dict[str, str]
"""The values of a row by their columns. A blank one is left out."""

_ITEM_END = "\n\x1e"  # White space to every reader, and yet no part of an ordinary text.
_ROLES = ("role", "from", "speaker")
_NOT_SPOKEN = re.compile(
    r"(?i)(?:^|(?<=\x1e))(?:(?:system|developer): [^\x1e]*|(?:user|human|assistant|gpt|model): )"
)


def flattened(record: Mapping[str, Any], outer: str = "") -> Iterator[tuple[str, str]]:
    """What lies inside an object has a dotted name."""
    for name, value in record.items():
        if type(value) is dict:
            yield from flattened(value, f"{outer}{name}.")
            continue
        text = value if type(value) is str else _as_text(value)
        if not (text.isspace() or (len(text) < 5 and text in MARKERS)):
            yield outer + name, text


def spoken(cell: str) -> str:
    """A chat without its system prompt and its usual roles, which all chats share."""
    return _NOT_SPOKEN.sub("", cell) if _ITEM_END in cell else cell


def items_of(cell: str) -> list[str]:
    return [item for item in cell.split(_ITEM_END[-1]) if item.strip()]


def _as_text(value: Any) -> str:
    if isinstance(value, list):
        return _ITEM_END.join(map(_as_text, value))
    if isinstance(value, dict):  # An item of a list, such as a turn of a chat.
        role = next((name for name in _ROLES if isinstance(value.get(name), str)), None)
        parts = (_as_text(value[name]) for name in sorted(value) if name != role)
        return (f"{value[role]}: " if role else "") + "\n".join(filter(None, parts))
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))  # A workbook or a data frame cannot tell 7 from 7.0.
    return "" if value is None else str(value)

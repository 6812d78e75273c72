"""Make the values of any library plain JSON."""

import base64
import datetime
import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from cosieve_sources import limits
from cosieve_sources.decoding.html import as_plain_text, title_and_text

_HOLDS_TEXT = ["text", "plain_text", "plainText", "plain", "value", "content", "body", "raw"]
_HOLDS_TEXT += ["markdown", "rich_text", "title", "children", "storage", "$t", "#text", "en"]


class TypedNumber(float):
    """A number of JSON that remembers how it was typed, in case it is an id such as 1.10."""

    text: str


def typed_number(text: str) -> float:
    if text.endswith(".0"):  # So pandas writes the whole numbers of a column that has a gap.
        return float(text)
    number = TypedNumber(text)
    number.text = text
    return number


def plain(value: Any, depth: int = 0) -> Any:
    """Raises ValueError where values are nested too deeply."""
    if value is None or type(value) in (str, int, bool):
        return value
    if depth >= limits.DEEPEST_VALUE:
        raise ValueError(limits.TOO_DEEP)
    if isinstance(value, float):
        return None if math.isnan(value) else float(value) if math.isfinite(value) else str(value)
    if isinstance(value, Mapping):
        return {str(name): plain(item, depth + 1) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, set | frozenset):
        return sorted((plain(item, depth + 1) for item in value), key=str)
    if type(value).__name__ in ("NAType", "NaTType"):  # pandas' missing values.
        return None
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return base64.b64encode(value).decode()
    if isinstance(value, Decimal) or type(value).__name__ == "datetime64":
        return str(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype in (np.float32, np.float16):
        return plain(shortest(value), depth + 1)
    return plain(value.tolist(), depth + 1) if hasattr(value, "tolist") else str(value)


def shortest(floats: Any) -> Any:
    """NumPy's narrow floats as Python's, by the fewest digits that fit: 0.1, not 0.10000000149."""
    return np.asarray(floats).astype(str).astype(float).tolist()


def as_text(value: Any, role: str) -> str:
    """A plain value as an id, a title or a text. Raises ValueError where it cannot be one."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, dict) and role != "id" and (text := _rich_text(value)) is not None:
        return text
    if isinstance(value, dict) and len(value) == 1:  # MongoDB's {"$oid": ...} and its like.
        return as_text(next(iter(value.values())), role)
    inner = (
        [key for key in value if key.casefold().endswith("id")] if isinstance(value, dict) else []
    )
    if role == "id" and len(inner) == 1:  # As in {"kind": ..., "videoId": ...}.
        return as_text(value[inner[0]], role)
    if isinstance(value, list) and role != "id":
        return "\n".join(as_text(item, role) for item in value)
    if isinstance(value, dict | list):
        raise ValueError(
            f"the {role} must be text, not {'a list' if type(value) is list else 'an object'}"
        )
    return str(value)


def _rich_text(value: dict[str, Any]) -> str | None:
    """The text of an object that wraps one, or of a tree of paragraphs and spans."""
    if isinstance(markup := value.get("rendered", value.get("html")), str):
        return title_and_text(markup, "a record")[1]
    key = next((key for key in _HOLDS_TEXT if isinstance(value.get(key), str | list | dict)), None)
    if key is None:
        return "" if "type" in value and len(value) <= 3 else None  # A picture or a line break.
    inner, kinds = (
        value[key],
        " ".join(v for v in value.values() if isinstance(v, str) and len(v) < 12),
    )
    if isinstance(inner, list) and all(isinstance(item, dict) for item in inner):
        are_spans = any(item.get("type") == "text" for item in inner)
        parts = [_rich_text(item) or " " * are_spans for item in inner]
        return ("" if are_spans else "\n").join(filter(None, parts))
    is_markup = isinstance(inner, str) and re.search("(?i)html|storage", kinds)
    return as_plain_text(inner, "a record") if is_markup else as_text(inner, "text")

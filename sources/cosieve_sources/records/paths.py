"""Dotted paths, such as fields.summary, into a record's nested objects."""

from collections.abc import Iterator, Mapping
from typing import Any

_DEEPEST = 5


def value_at(record: Any, path: str) -> Any:
    """A key may have dots itself. Through a list, a path gives a list, and a number one item."""
    if isinstance(record, list):
        number, _, rest = path.partition(".")
        if number.isascii() and number.isdigit():
            item = next(iter(record[int(number[:18]) :]), None)
            return value_at(item, rest) if rest else item
        return [value for item in record if (value := value_at(item, path)) is not None] or None
    if not isinstance(record, Mapping):
        return None
    if path in record:
        return record[path]
    outer = _outer_key(record, path)
    return None if outer is None else value_at(record[outer], path[len(outer) + 1 :])


def has_path(record: Any, path: str) -> bool:
    """Whether the record has this path, even with a null value."""
    if isinstance(record, list):
        return value_at(record, path) is not None or any(has_path(item, path) for item in record)
    if not isinstance(record, Mapping):
        return False
    outer = _outer_key(record, path)
    return path in record or (outer is not None and has_path(record[outer], path[len(outer) + 1 :]))


def remove_path(record: dict[str, Any], path: str) -> None:
    """Nested objects are copied, not changed. One that becomes empty goes too."""
    if path in record:
        del record[path]
    elif (outer := _outer_key(record, path)) is not None and isinstance(record[outer], dict):
        record[outer] = dict(record[outer])
        remove_path(record[outer], path[len(outer) + 1 :])
        if not record[outer]:
            del record[outer]


def nested_paths(record: Mapping[str, Any], depth: int = 1) -> Iterator[str]:
    """The dotted paths of all values inside the record's objects."""
    for outer, value in record.items():
        if isinstance(value, Mapping) and depth < _DEEPEST:
            yield from (f"{outer}.{inner}" for inner in (*value, *nested_paths(value, depth + 1)))


def _outer_key(record: Mapping[str, Any], path: str) -> str | None:
    starts = (path[:end] for end, sign in enumerate(path) if sign == ".")
    return next((start for start in starts if start in record), None)

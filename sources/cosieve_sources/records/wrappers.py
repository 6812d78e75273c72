"""Find the records inside a JSON value, however a service or a library has wrapped them."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from cosieve_sources.options import ReadOptions
from cosieve_sources.records.columns import familiar, is_plain, named_roles
from cosieve_sources.records.guessing import word_count
from cosieve_sources.records.paths import has_path, nested_paths, value_at

CONTAINERS = {
    "data", "items", "results", "records", "rows", "hits", "entries", "value", "values", "list",
    "documents", "docs", "objects", "edges", "nodes", "features", "issues", "tickets", "posts",
    "articles", "messages", "products", "cards", "works",
}  # fmt: skip
_PARTS_OF_A_DOCUMENT = {
    "comments", "replies", "attachments", "authors", "tags", "labels", "links", "history",
    "changelog", "references",
}  # fmt: skip
_HEADERS = ("columns", "fields", "headers", "header", "cols", "column_names")
_DEEPEST = 6
_SAMPLE = 50


class Found(NamedTuple):
    """`keep` takes a flag for each record, and removes the others from the JSON value."""

    records: list[Any]
    keep: Callable[[list[bool]], None]
    path: str = ""
    others: tuple[tuple[str, int], ...] = ()
    """The other lists that hold texts, with their lengths."""


def records_in(value: Any, options: ReadOptions) -> Found | None:
    """None if the value is one record itself."""
    if not isinstance(value, dict) or any(
        has_path(value, name) and isinstance(value.get(name, ""), str)
        for name in options.text_field
    ):
        return None
    has_name, texts = named_roles([k for k, v in value.items() if not isinstance(v, dict | list)])
    found = list(_candidates(value, options, "", 0))
    if not found:
        return None
    scores = [_score(candidate.records, options) for candidate in found]
    best = max(range(len(found)), key=scores.__getitem__)
    key, has_texts = found[best].path.rpartition(".")[2].casefold(), scores[best][0] > 0
    words = max((word_count(str(value[name] or "")) for name in texts), default=0)
    has_id = bool({"id", "_id"} & value.keys())
    if words > 3 or is_plain(texts):  # It has a text of its own, as a feed has a description.
        is_wrapper = has_texts and key in CONTAINERS and not has_id and "text" not in value
    elif has_name:
        is_wrapper = key not in _PARTS_OF_A_DOCUMENT and (has_texts or key in CONTAINERS)
    else:
        is_wrapper = not texts or key not in _PARTS_OF_A_DOCUMENT
    alike = [
        n for n, candidate in enumerate(found) if n == best or _are_alike(candidate, found[best])
    ]
    others = (
        (f.path, len(f.records)) for n, f in enumerate(found) if n not in alike and scores[n][0]
    )
    return _joined([found[n] for n in alike])._replace(others=tuple(others)) if is_wrapper else None


def _are_alike(one: Found, other: Found) -> bool:
    """Whether two lists hold the same kind of record, like an export's `open` and `closed`."""
    keys = [
        set(side.records[0])
        for side in (one, other)
        if side.records and type(side.records[0]) is dict
    ]
    return len(keys) == 2 and len(keys[0] & keys[1]) >= max(0.75 * len(keys[0] | keys[1]), 2)


def _joined(parts: list[Found]) -> Found:
    def keep(flags: list[bool]) -> None:
        rest = iter(flags)
        for part in parts:
            part.keep([next(rest) for _ in part.records])

    records = [record for part in parts for record in part.records]
    return Found(records, keep, " + ".join(part.path for part in parts))


def _candidates(
    value: dict[str, Any], options: ReadOptions, path: str, depth: int
) -> Iterator[Found]:
    if table := _by_column(value, options, is_top=not depth) or _by_id(value, options, not depth):
        yield table._replace(path=path)
        return
    for key, inner in value.items():
        inner_path = f"{path}.{key}" if path else key
        if isinstance(inner, dict) and depth < _DEEPEST:
            yield from _candidates(inner, options, inner_path, depth + 1)
        elif (
            isinstance(inner, list) and inner and isinstance(inner[0], dict) and key not in _HEADERS
        ):
            yield Found(list(inner), _keeping(inner), inner_path)
        elif isinstance(inner, list) and inner and all(isinstance(row, list) for row in inner):
            if rows := rows_under_a_header(inner, _header_in(value), options):
                yield rows._replace(path=inner_path)
        elif inner == [] and key.casefold() in CONTAINERS:
            yield Found([], _keeping(inner), inner_path)


def _header_in(value: dict[str, Any]) -> list[Any] | None:
    header = next((value[key] for key in _HEADERS if isinstance(value.get(key), list)), None)
    return header and [
        column.get("name", column.get("id")) if isinstance(column, dict) else column
        for column in header
    ]


def rows_under_a_header(
    rows: list[Any], header: list[Any] | None, options: ReadOptions
) -> Found | None:
    skipped = 0 if header else 1
    if not header and not (
        rows[0] and familiar([c for c in rows[0] if isinstance(c, str)], options)
    ):
        return None
    records = [dict(zip(map(str, header or rows[0]), row, strict=False)) for row in rows[skipped:]]
    return Found(records, lambda flags: _keeping(rows)([True] * skipped + flags))


def _by_column(value: dict[str, Any], options: ReadOptions, is_top: bool) -> Found | None:
    """Read a table that is stored by column, as pandas writes it or as a dict of lists."""
    columns = list(value.values())
    if not columns or {type(column) for column in columns} not in ({dict}, {list}):
        return None
    labels: list[list[Any]] = [
        list(column) if isinstance(column, dict) else list(range(len(column))) for column in columns
    ]
    if not labels[0] or any(keys != labels[0] for keys in labels):
        return None
    are_numbers = isinstance(columns[0], dict) and all(map(str.isdigit, labels[0]))
    is_named = familiar(list(value), options) and (len(columns) > 1 or are_numbers)
    has_objects = all(isinstance(column[labels[0][0]], dict) for column in columns)
    if (
        has_objects
        or familiar(list(map(str, labels[0])), options)
        or not (is_named or (are_numbers and is_top))
    ):
        return None
    records = [{name: column[label] for name, column in value.items()} for label in labels[0]]
    if isinstance(columns[0], dict) and not are_numbers and "id" not in value:
        records = [
            {"key": label} | record for label, record in zip(labels[0], records, strict=True)
        ]

    def keep(flags: list[bool]) -> None:
        for column in columns:
            _keeping(column)(flags)

    return Found(records, keep)


def _by_id(value: dict[str, Any], options: ReadOptions, is_top: bool) -> Found | None:
    """An object whose keys are the ids."""
    items = list(value.values())
    if len(items) < 2 or (len(items) < _SAMPLE and familiar(list(value), options)):
        return None
    if is_top and all(isinstance(item, str) for item in items):
        has_digits = all(any(map(str.isdigit, key)) for key in value)
        if has_digits or all(word_count(item) > 3 for item in items[:_SAMPLE]):
            return Found([{"id": id, "text": text} for id, text in value.items()], _keeping(value))
    if all(isinstance(item, dict) and familiar(list(item), options) for item in items[:_SAMPLE]):
        shared = set.intersection(*map(set, items[:_SAMPLE]))
        if familiar(list(shared), options) and _score(items, options)[0] + is_top:
            records = [
                {"key": id} | record if isinstance(record, dict) else record
                for id, record in value.items()
            ]
            return Found(records, _keeping(value))
    return None


def _keeping(container: list[Any] | dict[str, Any]) -> Callable[[list[bool]], None]:
    def keep(flags: list[bool]) -> None:
        if isinstance(container, list):
            container[:] = [item for item, flag in zip(container, flags, strict=True) if flag]
        else:
            for key in [key for key, flag in zip(container, flags, strict=True) if not flag]:
                del container[key]

    return keep


def _score(records: list[Any], options: ReadOptions) -> tuple[int, float]:
    """How well the records fit, and their words in all.

    The fit is 3 if they have the `--text-field`, 2 with texts at their top, and 1 with any inside.
    """
    sample = [record for record in records[:_SAMPLE] if isinstance(record, dict)]
    if options.text_field and any(has_path(record, options.text_field[0]) for record in sample):
        return 3, len(records)
    level, words = 0, 0.0
    for record in sample:
        for path in (*record, *nested_paths(record)):
            text = value_at(record, path)
            count = word_count(text) if isinstance(text, str) else 0
            is_named = named_roles([path.rpartition(".")[2]])[1] or path.endswith("title")
            if count > 3 or (count and is_named):
                level = max(level, 1 if "." in path else 2)
            words += count
    return level, words * len(records) / max(len(sample), 1)

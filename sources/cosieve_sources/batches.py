"""A batch of queries, from whatever holds them in Python."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.missing import is_missing
from cosieve_engine.search.options import SearchOptions, has_a_query
from cosieve_sources.inputs import Input
from cosieve_sources.options import GuessingOptions
from cosieve_sources.reading import as_query
from cosieve_sources.records.columns import usual_roles
from cosieve_sources.records.objects import as_frame, as_items, computed

_OPTIONS = frozenset(SearchOptions.model_fields) - {"document"}  # A table's cell holds no record.


def searches_in(given: Any) -> tuple[list[dict[str, Any]], Sequence[Any]]:
    """The options of each search, and the caller's name for each."""
    given = computed(given)
    if isinstance(given, str | bytes) or not (
        isinstance(given, Iterable) or hasattr(given, "slice")
    ):
        raise InvalidRequest("searches", "must be several; for one text, call search()")
    frame = as_frame(given, GuessingOptions()) if not isinstance(given, list | tuple) else None
    labels = given.index.tolist() if hasattr(given, "iloc") else ()
    if frame and (wanted := _option_columns(frame.names)):
        rows = (zip(frame.names, row, strict=True) for row in frame.rows)
        filled = (
            {n: value for n, value in row if n in wanted and not is_missing(value)} for row in rows
        )
        return [
            search if has_a_query(search) else search | {"query": ""} for search in filled
        ], labels
    if frame or (isinstance(given, list | tuple) and given and all(map(_is_document, given))):
        table = Input(given, GuessingOptions())
        return [as_query(row.title, row.text) for row in table.documents()], table.ids
    if isinstance(given, Mapping) and given:
        raise InvalidRequest("searches", "must be several; for one, call search(**options)")
    return [_search(position, item) for position, item in enumerate(as_items(given))], labels


def _option_columns(names: Sequence[str]) -> set[str]:
    """All, if all are options. Beside columns of other names, only `query` and its `title`."""
    if has_a_query(dict.fromkeys(names)) and {*names} <= _OPTIONS:
        return {*names}
    return {"query", "title"} if "query" in names else set()


def _is_document(given: Any) -> bool:
    if not isinstance(given, Mapping) or has_a_query(given):
        return False
    return any(usual_roles([str(name) for name in given if name not in _OPTIONS]))


def _search(position: int, given: Any) -> dict[str, Any]:
    if isinstance(given, str) or is_missing(given):
        return {"query": str(given) if isinstance(given, str) else ""}
    if not hasattr(given, "keys"):
        kind = type(given).__name__
        raise InvalidRequest(f"searches.{position}", f"must be a text or a dict, not {kind}")
    return {**given}

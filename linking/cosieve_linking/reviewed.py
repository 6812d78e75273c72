"""Carry a reviewer's work over when a list of pairs is written again.

A pair keeps its verdict, and what was typed into any column that the reviewer added. A reviewed
pair that the new list lacks is added at its end.
"""

import re
from pathlib import Path
from typing import Any

from cosieve_engine.errors import InputError, InvalidRequest
from cosieve_engine.ids import id_as_text
from cosieve_engine.output import is_replaced
from cosieve_engine.tables import Table
from cosieve_engine.tables.files import cell_text, format_of
from cosieve_sources.judgments import read_sheets, sides_in, without_apostrophe

Row = dict[str, Any]

_OUR_COLUMNS = re.compile(
    r"score|similarity|rank|copies|why|(a|b|left|right|dropped|kept)(_.*)?", re.S
)
_NUMBERED_BY_PLACE = re.compile(r":\d+$")
_LARGEST_REVIEW = 20 * 10**6  # Bytes.
_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"


def with_verdicts_of(path: Path, table: Table) -> Table:
    """`table` with all that a reviewer has typed into the file that it is to replace."""
    old_columns, old_rows = _reviewed_list(path)
    sides = sides_in(old_columns)
    typed = [n for n in old_columns if n == "verdict" or (sides and not _OUR_COLUMNS.fullmatch(n))]
    typed = [n for n in typed if n == "verdict" or n not in table.columns]
    reviewed = [row for row in old_rows if any(_text(row.get(name)) for name in typed)]
    if not reviewed:
        return table
    if not sides or sides != sides_in(table.columns):
        raise _would_be_lost(path, "has verdicts for which this list has no place")
    waiting: dict[tuple[str, ...], list[Row]] = {}
    for row in reviewed:
        waiting.setdefault(_key(row, sides), []).append(row)
    columns, rows = list(dict.fromkeys([*table.columns, *typed])), []
    for row in table.records():
        candidates = waiting.get(_key(row, sides), [])
        if old := next((old for old in candidates if _is_same_pair(old, row, sides)), None):
            candidates.remove(old)
            row |= {name: old.get(name) for name in typed}
        rows.append(row)
    rows += [row for unlisted in waiting.values() for row in unlisted]
    return Table(columns, [list(map(row.get, columns)) for row in rows])


def refuse_erasing_verdicts(path: Path) -> None:
    """For an output that is no list of pairs. A large file is not read: no person reviewed it."""
    if format_of(path) and path.is_file() and path.stat().st_size < _LARGEST_REVIEW:
        try:
            sheets = [sheet for sheet in read_sheets(path) if sheet]
        except InputError:
            return
        for (_, header), *rows in sheets:
            names = list(map(_column_name, header))
            if sides_in(names) and {"score", "verdict"} <= set(names):
                column = names.index("verdict")
                if any(_text(cell) for _, row in rows for cell in row[column : column + 1]):
                    raise _would_be_lost(path, "is a list of pairs with verdicts")


def _reviewed_list(path: Path) -> tuple[list[str], list[Row]]:
    """Nothing, if the file is missing or holds no table."""
    if not is_replaced(path):
        return [], []
    try:
        sheets = [sheet for sheet in read_sheets(path) if sheet]
    except InputError as error:
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(_LOCKED_WORKBOOK) or b"verdict" in start.lower():
            raise _would_be_lost(path, f"may have verdicts, and cannot be read ({error})") from None
        return [], []
    headers = [[_column_name(cell) for cell in sheet[0][1]] for sheet in sheets]
    header = next((names for names in headers if sides_in(names) or "verdict" in names), None)
    if header is None:
        return [], []
    if any(names != header for names in headers):
        raise _would_be_lost(path, "has a sheet that a reviewer added")
    cells = [row for sheet in sheets for _, row in sheet[1:]]
    header = header + [""] * (max(map(len, cells), default=0) - len(header))
    names = [n if n and n not in header[:i] else f"column {i + 1}" for i, n in enumerate(header)]
    return names, [dict(zip(names, map(_value, row), strict=False)) for row in cells]


def _column_name(cell: Any) -> str:
    name = _text(cell)
    return name.casefold() if name.casefold() in ("verdict", "a", "b") else name


def _value(cell: Any) -> Any:
    return (without_apostrophe(cell) or None) if isinstance(cell, str) else cell


def _text(value: Any) -> str:
    return "" if value is None else cell_text(id_as_text(value)).strip()


def _key(row: Row, sides: tuple[str, str]) -> tuple[str, ...]:
    ids = [_text(row.get(side)) for side in sides]
    return tuple(sorted(ids) if sides == ("a", "b") else ids)


def _is_same_pair(old: Row, new: Row, sides: tuple[str, str]) -> bool:
    """An id that is a row's number means another row once the source has been edited."""
    if any(f"{side}_title" not in row for side in sides for row in (old, new)):
        return True
    before, now = ({_text(row[f"{side}_title"]) for side in sides} for row in (old, new))
    if any(_NUMBERED_BY_PLACE.search(id) for id in _key(new, sides)):
        return before == now
    return bool(before & now)


def _would_be_lost(path: Path, reason: str) -> InvalidRequest:
    return InvalidRequest("output", f"{path} {reason}; give another name, so that none is lost")

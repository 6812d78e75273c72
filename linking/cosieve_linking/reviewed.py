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
from cosieve_sources.judgments import Sheet, read_sheets, sides_in, without_apostrophe

Row = dict[str, Any]

_OUR_COLUMNS = re.compile(
    r"score|similarity|rank|copies|confidence|decision|why|key_of_\w+"
    r"|(a|b|left|right|dropped|kept)(_.*)?",
    re.S,
)
_OF_PASSAGES = ["share", "passage"]  # Anywhere else, these may be a reviewer's own.
_MADE_UP = re.compile(r":\d+\Z")
_LARGEST_REVIEW = 20 * 10**6  # Bytes.
_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"


def with_verdicts_of(path: Path, table: Table) -> Table:
    """`table` with all that a reviewer has typed into the file that it is to replace."""
    return _carried(path, table, _reviewed_lists(path))


def with_verdicts_by_sheet(path: Path, first: Table, rest: Table) -> tuple[Table, Table]:
    """`first` gets what was typed into the first sheet, and `rest` what the others hold."""
    lists = _reviewed_lists(path)
    return _carried(path, first, lists[:1]), _carried(path, rest, lists[1:])


def has_a_made_up_id(id: str) -> bool:
    """Such an id counts the rows of a file, and may be another row's once that has changed."""
    return bool(_MADE_UP.search(id))


def _carried(path: Path, table: Table, lists: list[tuple[list[str], list[Row]]]) -> Table:
    old_columns = list(dict.fromkeys(name for columns, _ in lists for name in columns))
    old_rows = [row for _, rows in lists for row in rows]
    sides = sides_in(old_columns)
    typed = [n for n in old_columns if n == "verdict" or (sides and not _OUR_COLUMNS.fullmatch(n))]
    ours = [*table.columns, *_OF_PASSAGES * (old_columns[2:4] == _OF_PASSAGES)]
    typed = [n for n in typed if n == "verdict" or n not in ours]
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


def _reviewed_lists(path: Path) -> list[tuple[list[str], list[Row]]]:
    """The columns and rows of each sheet of pairs. A missing file, or one of text, has none."""
    if not is_replaced(path):
        return []
    try:
        sheets = [sheet for sheet in read_sheets(path) if sheet]
    except InputError as error:
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(_LOCKED_WORKBOOK) or b"verdict" in start.lower():
            raise _would_be_lost(path, f"may have verdicts, and cannot be read ({error})") from None
        return []
    lists = list(map(_columns_and_rows, sheets))
    header = next((names for names, _ in lists if sides_in(names) or "verdict" in names), None)
    if header is None:
        return []
    lists = [some for some in lists if not _are_without_a_partner(some[0])]
    if any(names != header and not (sides_in(names) and "decision" in names) for names, _ in lists):
        raise _would_be_lost(path, "has a sheet or a column that a reviewer added")
    return lists


def _columns_and_rows(sheet: Sheet) -> tuple[list[str], list[Row]]:
    header, cells = list(map(_column_name, sheet[0][1])), [row for _, row in sheet[1:]]
    header += [""] * (max(map(len, cells), default=0) - len(header))
    names = [n if n and n not in header[:i] else f"column {i + 1}" for i, n in enumerate(header)]
    return names, [dict(zip(names, map(_value, row), strict=False)) for row in cells]


def _are_without_a_partner(columns: list[str]) -> bool:
    """Such a sheet of a match's workbook, as it was written."""
    return columns[0] in ("left", "right") and all(
        n.startswith(f"{columns[0]}_") for n in columns[1:]
    )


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
    keys = [
        f"key_of_{side}" for side in sides if all(row.get(f"key_of_{side}") for row in (old, new))
    ]
    is_numbered = any(map(has_a_made_up_id, _key(new, sides)))
    if keys and is_numbered:
        return {old[name] for name in keys} == {new[name] for name in keys}
    if any(f"{side}_title" not in row for side in sides for row in (old, new)):
        return True
    before, now = ({_text(row[f"{side}_title"]) for side in sides} for row in (old, new))
    if is_numbered:
        return before == now
    return bool(before & now)


def _would_be_lost(path: Path, reason: str) -> InvalidRequest:
    return InvalidRequest("output", f"{path} {reason}; give another name, so that none is lost")

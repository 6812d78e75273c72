"""Columns that share a name. They are read as one list, and written as columns again."""

from collections.abc import Mapping
from typing import Any


class Repeated(list[Any]):
    """The values that are not blank. `cells` has them all, by the positions of their columns."""

    def __init__(self, cells: dict[int, Any]) -> None:
        super().__init__(cell for cell in cells.values() if cell not in (None, ""))
        self.cells = cells


def spread(record: Mapping[str, Any]) -> list[tuple[str, str, Any]]:
    """Each column's unique name, own name and value. As in pandas, a second a is called a.1."""
    columns, repeats = [], []
    for name, value in record.items():
        if type(value) is not Repeated:
            columns.append((name, name, value))
            continue
        for count, (position, cell) in enumerate(value.cells.items()):
            key = f"{name}.{count}" if count else name
            while count and key in record:
                key += f".{count}"
            repeats.append((position, key, name, cell))
    for position, key, name, cell in sorted(repeats):
        columns.insert(position, (key, name, cell))
    return columns

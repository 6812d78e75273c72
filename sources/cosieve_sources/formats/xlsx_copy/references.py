"""Where rows, ranges and the references in a formula are once some rows have gone."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

_LAST_ROW = 1_048_576
_COLUMN, _ROW = r"\$?[A-Za-z]{1,3}", r"\$?\d{1,7}"
_CELL = _COLUMN + _ROW
_AREA = rf"{_CELL}(?::{_CELL})?|{_ROW}:{_ROW}|{_COLUMN}:{_COLUMN}"
_SHEET = rf"'(?:[^']|'')+'|#REF|(?!{_CELL}:)(?:\[\d+\])?[\w.]+(?::[\w.]+)?"
_TOKEN = re.compile(
    rf'"(?:[^"]|"")*"|(?:(?P<sheet>{_SHEET})!)?(?P<area>{_AREA})(?![\w.(\[!])'
    r"|'(?:[^']|'')+'|(?P<columns>\[(?:'.|[^\]'])*\])|(?P<name>[\w.\\]+)"
)
_ROW_NUMBER = re.compile(r"(\$?)(\d+)")


class Gaps:
    """The dropped rows of a sheet, from 1."""

    def __init__(self, rows: Iterable[int] = ()) -> None:
        self._set = set(rows)
        self._rows = sorted(self._set)

    def __contains__(self, row: int) -> bool:
        return row in self._set

    def __len__(self) -> int:
        return len(self._rows)

    def row(self, row: int) -> int:
        """Its new number. A dropped row gets that of the next row that stays."""
        return row - bisect_left(self._rows, row)

    def span(self, first: int, last: int) -> tuple[int, int] | None:
        """None if no row of it stays."""
        top, bottom = self.row(first), last - bisect_right(self._rows, last)
        return None if top > bottom else (top, last if last == _LAST_ROW else bottom)

    def cuts(self, area: str) -> bool:
        first, last = rows_of(area)
        return bisect_left(self._rows, first) < bisect_right(self._rows, last)

    def area(self, area: str) -> str | None:
        span = self.span(*rows_of(area))
        return span and with_rows(area, *span)

    def areas(self, areas: str) -> str:
        return " ".join(filter(None, map(self.area, areas.split())))


def rows_of(area: str) -> tuple[int, int]:
    rows = [int(digits) for _, digits in _ROW_NUMBER.findall(area)] or [1, _LAST_ROW]
    return min(rows), max(rows)


def with_rows(area: str, first: int, last: int) -> str:
    rows = iter((first, last))
    return _ROW_NUMBER.sub(lambda row: f"{row[1]}{next(rows)}", area)


@dataclass
class Moved:
    formula: str = ""
    is_broken: bool = False
    """It refers to something that has gone altogether."""
    is_cut: bool = False
    """A range in it has lost rows."""


class References:
    """`gaps` has every sheet by its title, in the workbook's order."""

    def __init__(self, gaps: Mapping[str, Gaps]) -> None:
        self._gaps = {title.casefold(): rows for title, rows in gaps.items()}
        self.broken_names: set[str] = set()

    def gaps(self, title: str) -> Gaps:
        return self._gaps.get(title.casefold()) or Gaps()

    def moved(self, formula: str, home: str = "", step: int | None = None) -> Moved:
        """`home` is the formula's sheet.

        A formula that holds for many rows is written for the first of them, and `step` is how far
        that has moved. Its rows without a dollar sign then keep their distance from it.
        """
        result = Moved()

        def replacement(token: re.Match[str]) -> str:
            if not (area := token["area"]):
                result.is_broken |= (token["name"] or "").casefold() in self.broken_names
                result.is_cut |= bool(token["columns"]) and "#This Row" not in formula
                return token[0]
            sheets = self._sheets(token["sheet"], home)
            areas = {self._moved_area(area, gaps, step) for gaps in sheets} or {area}
            result.is_cut |= any(gaps.cuts(area) for gaps in sheets)
            new = areas.pop() if len(areas) == 1 else None
            result.is_broken |= new is None
            return token[0].removesuffix(area) + (new or "#REF!")

        result.formula = _TOKEN.sub(replacement, formula)
        return result

    def _sheets(self, written: str | None, home: str) -> list[Gaps]:
        """A reference may reach through several sheets, or into another workbook."""
        if not written:
            return [self.gaps(home)]
        title = written[1:-1].replace("''", "'") if written[0] == "'" else written
        ends, titles = title.casefold().removeprefix("[0]").split(":"), list(self._gaps)
        places = [titles.index(end) for end in ends if end in self._gaps]
        return [self._gaps[t] for t in titles[min(places) : max(places) + 1]] if places else []

    @staticmethod
    def _moved_area(area: str, gaps: Gaps, step: int | None) -> str | None:
        rows = _ROW_NUMBER.findall(area)
        if step is None or all(is_fixed for is_fixed, _ in rows):
            return gaps.area(area)
        new = [
            (gaps.row(int(row) + is_last) - is_last if is_fixed else int(row) + step) or 1
            for is_last, (is_fixed, row) in enumerate(rows)
        ]
        # A relative row that would lie above the sheet is counted from its end.
        first, last = ((row - 1) % _LAST_ROW + 1 for row in (new[0], new[-1]))
        return with_rows(area, first, last)

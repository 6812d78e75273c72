"""Read judgments: graded documents for queries, or pairs that are known to be duplicates."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from cosieve_engine.errors import InputError
from cosieve_engine.extras import require
from cosieve_engine.ids import id_as_text
from cosieve_engine.missing import is_missing
from cosieve_engine.tables import table_of
from cosieve_sources.journal import reason_for
from cosieve_sources.queries import read_lines

Sheet = list[tuple[str, list[Any]]]
"""The place and the cells of each row that is not empty."""

_SIDES = [("a", "b"), ("left", "right"), ("dropped", "kept")]
_VERDICTS = ("verdict", "same", "duplicate", "label")
_YES = {"same", "duplicate", "yes", "y", "true", "1"}
_NO = {"different", "no", "n", "false", "0"}

Verdict = Literal["same", "different", "blank", "listed"]
"""The last is of a file that has no column for verdicts."""


class Named(NamedTuple):
    """What a sheet says of a row beside its id."""

    key: str = ""
    title: str = ""


class KnownPair(NamedTuple):
    a: str
    b: str
    verdict: Verdict
    copies: int = 0
    """The size of the group that the pair stood for."""
    named: tuple[Named, Named] = (Named(), Named())
    is_sided: bool = False
    """Whether `a` is of the first list for certain."""
    written: float | None = None
    """When its file last changed."""


def read_judgments(path: Path) -> dict[str, dict[str, int]]:
    """BEIR's `query document grade` under a header, or TREC's `query 0 document grade`."""
    judgments: dict[str, dict[str, int]] = {}
    for number, (place, line) in enumerate(read_lines(path)):
        cells = line.strip().split("\t")
        cells = cells if len(cells) in (3, 4) else re.split(r"[\s,]+", line.strip())
        is_judgment = len(cells) in (3, 4) and re.fullmatch(r"-?\d{1,9}(\.0*)?", cells[-1].strip())
        if is_judgment:
            judgments.setdefault(cells[0].strip(), {})[cells[-2].strip()] = int(float(cells[-1]))
        elif number or not re.search("(?i)score|rel|grade", line):
            raise InputError(f"{place}: expected a query's id, a document's id and a whole grade")
    return judgments


def read_qrels_or_pairs(path: Path) -> dict[str, dict[str, int]]:
    """A pair judges each of its documents for the other."""
    pairs = read_pairs(path)
    return read_judgments(path) if pairs is None else as_judgments(pairs)


def as_judgments(pairs: Iterable[KnownPair]) -> dict[str, dict[str, int]]:
    judgments: dict[str, dict[str, int]] = {}
    for a, b, verdict, *_ in pairs:
        if verdict != "blank":
            grade = int(verdict != "different")
            judgments.setdefault(a, {})[b] = judgments.setdefault(b, {})[a] = grade
    return judgments


def read_pairs(path: Path) -> list[KnownPair] | None:
    """Two columns of ids, or records with `a`, `b` and perhaps a `verdict`. Otherwise None."""
    if _is_binary_table(path):
        first, *others = _binary_sheets(path) or [[]]
        others = [rows for rows in others if rows and sides_in(_header(rows))]
        if not others:
            return _pairs_of(first)
        first = first if first and sides_in(_header(first)) else []
        pairs = [pair for rows in (first, *others) for pair in _pairs_of(rows) or ()]
        # The first sheet of a match's workbook only repeats the pairs of those with verdicts.
        return [pair for pair in pairs if pair.verdict != "listed"] or pairs
    lines = list(read_lines(path))
    if _is_json(lines):
        return [pair for place, row in _json_records(lines) for pair in pairs_in(row, place)]
    return _pairs_of(_text_rows(lines))


def _header(rows: Sheet) -> list[str]:
    return [str(name).casefold() for name in rows[0][1]]


def _pairs_of(rows: Sheet) -> list[KnownPair] | None:
    if not rows:
        return []
    header = _header(rows)
    if sides_in(header):
        rows = rows[1:]
    elif len(header) == 2:  # A header of other names passes for a pair of unknown ids.
        header = ["a", "b"]
    else:
        return None
    blank = dict.fromkeys(header[2:])  # A spreadsheet leaves out the empty cells at a row's end.
    records = ((place, blank | dict(zip(header, row, strict=False))) for place, row in rows)
    return [pair for place, record in records for pair in pairs_in(record, place)]


def read_sheets(path: Path) -> list[Sheet]:
    """All the cells of a table, as they are. Only a workbook has more than one sheet."""
    if _is_binary_table(path):
        return _binary_sheets(path)
    if not _is_json(lines := list(read_lines(path))):
        return [_text_rows(lines)]
    columns, rows = table_of(record for _, record in _json_records(lines))
    return [[(str(path), list(row)) for row in (columns, *rows)]]


def sides_in(columns: Iterable[str]) -> tuple[str, str] | None:
    """The two columns that hold a pair's ids."""
    named = {*columns}
    return next((sides for sides in _SIDES if {*sides} <= named), None)


def without_apostrophe(cell: str) -> str:
    """Our CSV files put one before text that a spreadsheet would run as a formula."""
    return re.sub(r"^'(?=\s*[=+@-])", "", cell)


def _is_binary_table(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".parquet")


def _is_json(lines: list[tuple[str, str]]) -> bool:
    return bool(lines) and lines[0][1].lstrip().startswith(("{", "["))


def _text_rows(lines: list[tuple[str, str]]) -> Sheet:
    delimiter = next((sign for sign in "\t,;" if lines and sign in lines[0][1]), " ")
    cells = csv.reader((line for _, line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(lines[cells.line_num - 1][0], [cell.strip() for cell in row]) for row in cells]
    except csv.Error as error:
        raise InputError(f"{lines[cells.line_num - 1][0]}: {error}") from None


def _binary_sheets(path: Path) -> list[Sheet]:
    is_parquet = path.suffix.lower() == ".parquet"
    parquet = is_parquet and require("pyarrow.parquet", "parquet", f"reading {path}")
    try:
        if parquet:
            table = parquet.read_table(path)
            sheets = [[table.column_names, *(list(row.values()) for row in table.to_pylist())]]
        else:
            from cosieve_sources.decoding.workbooks import sheets_of

            sheets = sheets_of(path)
    except Exception as error:
        raise InputError(f"{path}: cannot be read: {reason_for(error)}") from None
    return [[(f"{path}:{n}", row) for n, row in enumerate(rows, 1) if any(row)] for rows in sheets]


def _json_records(lines: list[tuple[str, str]]) -> Iterator[tuple[str, dict[str, Any]]]:
    place = lines[0][0]
    try:
        if lines[0][1].lstrip().startswith("["):
            yield from ((place, {**item}) for item in json.loads("".join(l for _, l in lines)))
        else:
            for place, line in lines:
                yield place, {**json.loads(line)}
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"{place}: not a JSON object") from None


def pairs_in(record: Mapping[str, Any], place: str) -> Iterator[KnownPair]:
    """The record's pair, unless an id is blank."""
    if not (sides := sides_in(record)):
        raise InputError(f"{place}: expected the ids of two documents, as a and b")
    ids = [record[side] for side in sides]
    if any(is_missing(id) or id == "" for id in ids):
        return
    a, b = (without_apostrophe(id_as_text(id)) for id in ids)
    given = [record[name] for name in _VERDICTS if name in record]
    word = "" if not given or is_missing(given[0]) else str(given[0]).strip().casefold()
    copies = (
        int(size) if re.fullmatch(r"\d{1,15}", size := str(record.get("copies")), re.ASCII) else 0
    )
    verdict: Verdict = "blank" if given else "listed"
    if word.removesuffix(".0") in _YES | _NO:
        verdict = "same" if word.removesuffix(".0") in _YES else "different"
    elif word:
        raise InputError(f"{place}: a verdict is same or different, not {word[:50]!r}")
    one, other = (Named(*(_cell(record, n) for n in (f"key_of_{s}", f"{s}_title"))) for s in sides)
    yield KnownPair(a, b, verdict, copies, (one, other), sides != ("a", "b"))


def _cell(record: Mapping[str, Any], name: str) -> str:
    value = record.get(name)
    return "" if is_missing(value) else without_apostrophe(id_as_text(value)).strip()

"""A plain file of verdicts, which is whole and on disk after every change."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock

from cosieve_engine.errors import InputError, InvalidRequest, failed_write
from cosieve_engine.output import replacing
from cosieve_engine.storage.layout import VERDICTS_LOCK_NAME, VERDICTS_NAME
from cosieve_engine.syncing import sync_file, sync_folder
from cosieve_engine.tables import Table
from cosieve_engine.tables.files import json_line, write_as
from cosieve_sources.judgments import pairs_in, read_sheets, sides_in

Row = dict[str, Any]
_FORMATS = {".csv": "csv", ".tsv": "tsv", ".jsonl": "jsonl"}


class Answer(NamedTuple):
    """No `verdict` withdraws one. A key names a row whose id is a mere number by what it holds."""

    a: str
    b: str
    verdict: str | None
    key_of_a: str = ""
    key_of_b: str = ""


class VerdictFile:
    """Rows and columns that somebody else has put there stay."""

    _key_prefix = "key_of_"

    def __init__(self, path: Path, has_two_sides: bool = False) -> None:
        if path.suffix.lower() not in _FORMATS:
            raise InvalidRequest("verdicts", f"{path} must end in {', '.join(_FORMATS)}")
        self.path, self._has_two_sides, self._lock = path, has_two_sides, threading.Lock()
        self._sides = ("left", "right") if has_two_sides else ("a", "b")

    def answers(self) -> list[Answer]:
        """Oldest first."""
        return [answer for _, answer in self._rows() if answer and answer.verdict]

    def record(self, answers: Iterable[Answer], may_replace: bool = True) -> None:
        """Without `may_replace`, a pair that has a verdict keeps it."""
        answers = list(answers)
        for a, b, *_ in answers:
            if a == b and not self._has_two_sides:
                raise InvalidRequest(
                    "verdicts", f"a pair needs two ids, and this has {a[:200]!r} twice"
                )
        with self._lock, self._among_processes():
            old, new = self._rows(), {self._pair_of(answer): answer for answer in answers}
            rows, earlier = list[Row](), dict[object, Row]()
            for row, answer in old:
                if answer and may_replace and (pair := self._pair_of(answer)) in new:
                    earlier[pair] = row
                else:
                    rows.append(row)
                    new.pop(answer and self._pair_of(answer), None)
            sides = (old and sides_in(old[0][0])) or self._sides
            for pair, answer in new.items():
                row = earlier.get(pair, {}) | self._row_of(answer, sides)
                own = {"verdict", *sides, *(self._key_prefix + side for side in sides)}
                if answer.verdict or any(row[name] for name in row.keys() - own):
                    rows.append(row)
            self._write(rows)

    def _among_processes(self) -> Any:
        return nullcontext()

    def _write(self, rows: list[Row]) -> None:
        names = list(dict.fromkeys(name for row in rows for name in row))
        table = Table(names or [*self._sides, "verdict"], (list(map(r.get, names)) for r in rows))
        with replacing(self.path) as file:
            write_as(_FORMATS[self.path.suffix.lower()], table, file)

    def _rows(self) -> list[tuple[Row, Answer | None]]:
        if not self.path.exists() or not (sheet := read_sheets(self.path)[0]):
            return []
        header = [str(name) for name in sheet[0][1]]
        header = [n.casefold() if n.casefold() in (*self._sides, "verdict") else n for n in header]
        if not (sides := sides_in(header)) or "verdict" not in header:
            raise InputError(f"{self.path} is no file of verdicts: it lacks a, b or verdict")
        found = []
        for place, cells in sheet[1:]:
            row = dict.fromkeys(header) | dict(zip(header, cells, strict=False))
            keys = (row.get(self._key_prefix + side) or "" for side in sides)
            pair = next(pairs_in(row, place), None)
            verdict = pair.verdict if pair and pair.verdict != "blank" else None
            found.append((row, pair and Answer(pair.a, pair.b, verdict, *keys)))
        return found

    def _pair_of(self, answer: Answer) -> object:
        """Exact copies have one key, so then it takes the ids too."""
        are_copies = answer.key_of_a == answer.key_of_b
        ends = zip(answer[:2], answer[3:], strict=True)
        names = [(key, id if are_copies or not key else "") for id, key in ends]
        return tuple(names if self._has_two_sides else sorted(names))

    def _row_of(self, answer: Answer, sides: tuple[str, str]) -> Row:
        keys = {self._key_prefix + s: key for s, key in zip(sides, answer[3:], strict=True) if key}
        return dict(zip((*sides, "verdict"), answer[:3], strict=True)) | keys


class StoredVerdicts(VerdictFile):
    """Those of an index, which the workers of a service share. No write of the index moves them."""

    _key_prefix = "digest_of_"

    def __init__(self, index: Path) -> None:
        super().__init__(index / VERDICTS_NAME)

    @contextmanager
    def _among_processes(self) -> Iterator[None]:
        try:
            with FileLock(self.path.with_name(VERDICTS_LOCK_NAME)):
                yield
        except OSError as error:
            raise failed_write(error, f"cannot write {self.path}") from None

    def _write(self, rows: list[Row]) -> None:
        partial = self.path.with_name(f"{VERDICTS_NAME}.part")
        with partial.open("w") as file:
            file.writelines(json_line({n: v for n, v in row.items() if v}) for row in rows)
            file.flush()
            sync_file(file.fileno())
        partial.replace(self.path)
        sync_folder(self.path.parent)

"""The compared values of all of a job's rows, to be read again once the candidates are known."""

import hashlib
from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from cosieve_engine.presets import PresetName
from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.continuations import Continuations
from cosieve_linking.columns.forms import same_form
from cosieve_linking.columns.layout import Layout, Whole
from cosieve_linking.spill import Spill
from cosieve_sources.documents import Document
from cosieve_sources.inputs import SHOWN_START, Input
from cosieve_sources.options import GuessingOptions

SAMPLE = 500
"""Rows from which a layout is worked out."""
_FOLDED = 300  # Characters.


class Needs(NamedTuple):
    """What is kept of a row beside its compared values."""

    keys: bool = False
    whole_rows: bool = False
    dropping: bool = False
    """Only this fills `lengths`, `mains`, `beginnings` and `tails`."""


NO_NEEDS = Needs()


class ComparedRows:
    """Rows go by their numbers. Those of several inputs follow one another."""

    def __init__(self, layouts: list[Layout], needs: Needs = NO_NEEDS) -> None:
        self.layouts, self._needs = layouts, needs
        self._keys, self._wholes = array("q"), Spill[tuple[dict[str, Any], dict[str, Any]]]()
        self.columns: list[dict[str, None]] = [{} for _ in layouts]
        """The names of all columns of each input, if whole rows are kept."""
        self.preset: PresetName = "text" if all(some.is_prose for some in layouts) else "names"
        self._cells = Spill[Cells]()
        self.lengths = array("q")
        """Characters. 0 for a row that has no text, or that continues another."""
        self.mains = array("q")
        """A hash of the title and the text that reading chose, if they are the main ones, or 0."""
        self.beginnings = array("q")
        """A hash of how its values begin. It is cheap, and exact copies share it."""
        self.tails: dict[int, list[int]] = {}
        """For a row that has some, the rows that continue it."""

    @property
    def are_records(self) -> bool:
        return any(layout.holds_records for layout in self.layouts)

    def __getitem__(self, number: int) -> Cells:
        return self._cells[number]

    def __len__(self) -> int:
        return len(self._cells)

    def key(self, number: int) -> int:
        """As in `Layout`, for a row whose id is a mere number."""
        return self._keys[number]

    def whole(self, number: int) -> tuple[dict[str, Any], dict[str, Any]]:
        """As a document with an id, a title, a text and fields, and as the source has it."""
        return self._wholes[number]

    def keeping(self, given: Input, layout: Layout, rows: Iterable[Whole]) -> Iterator[Document]:
        """The documents to count. The input's titles become the layout's labels."""
        continuations, head = Continuations(), 0
        needs, columns = self._needs, self.columns[self.layouts.index(layout)]
        for position, (document, record) in enumerate(rows):
            cells, number = layout.cells(document, record), len(self)
            searched = layout.searched(document, cells)
            if searched is not document or not (document.title or document.text):
                given.titles[position] = layout.label(document, cells)[: 5 * SHOWN_START]
            self._keys.append(layout.key(record) if needs.keys and layout.is_numbered else 0)
            if needs.whole_rows:
                parts = {"id": document.id, "title": document.title, "text": document.text}
                self._wholes.append((parts | document.fields, record))
                if not columns.keys() >= record.keys():
                    columns.update(dict.fromkeys(record))
            if not needs.dropping:
                self._cells.append(cells)
                yield searched
                continue
            if is_tail := continuations.continues(document, record):
                self.tails.setdefault(head, []).append(number)
                cells.pop(next(iter(record)), None)  # It only repeats the head's.
                searched = document._replace(title="", text="")
            else:
                head = number
            has_text = bool(searched.title.strip() or searched.text.strip())
            has_text |= layout.holds_records and bool(cells) and not is_tail
            has_main = has_text and layout.is_as_read and (document.title or document.text)
            self.lengths.append(sum(map(len, cells.values())) if has_text else 0)
            self.mains.append(_main(document) if has_main else 0)
            self.beginnings.append(hash(frozenset(map(_beginning, cells.values()))))
            self._cells.append(cells)
            yield searched
        layout.describe_in(given.journal.summary.columns)

    def digest(self, number: int, without: Iterable[str] = ()) -> bytes:
        """Equal for rows that differ only in case, spacing and Unicode form, with their tails."""
        digest = hashlib.blake2b(digest_size=16)
        for cells in map(self.__getitem__, [number, *self.tails.get(number, ())]):
            for name in sorted(cells.keys() - without):
                digest.update(f"{name}\n{same_form(cells[name])}\n".encode(errors="surrogatepass"))
            digest.update(b"\n")
        return digest.digest()


class StoredRows(ComparedRows):
    """Those of an index. They are read from it when they are needed."""

    def __init__(self, read: Callable[[int], dict[str, Any]], size: int, preset: str) -> None:
        self._read, self._size = read, size
        sample = list(map(self._whole, range(0, size, size // SAMPLE + 1)))
        layout = Layout(sample, GuessingOptions.model_construct())
        layout.holds_records = preset == "names" or layout.has_telling_columns()
        super().__init__([layout])
        self.columns = [dict.fromkeys(name for _, record in sample for name in record)]

    def __getitem__(self, number: int) -> Cells:
        return self.layouts[0].cells(*self._whole(number))

    def __len__(self) -> int:
        return self._size

    def key(self, number: int) -> int:
        return self.layouts[0].key(self._whole(number)[1])

    def whole(self, number: int) -> tuple[dict[str, Any], dict[str, Any]]:
        stored = self._read(number)
        return stored, stored

    def _whole(self, number: int) -> Whole:
        stored = self._read(number)
        document = Document.stored(stored["id"], stored, "")
        return document, {"title": document.title, "text": document.text} | document.fields


def _beginning(value: str) -> str:
    words = value[:400].split(None, 4)
    return same_form(" ".join((words if len(words) > 4 else value.split(None, 4))[:4]))


def _main(document: Document) -> int:
    """A long text is taken as it stands, since folding it would cost more than reading it."""
    parts = document.title, document.text
    return hash(tuple(same_form(part) if len(part) < _FOLDED else part for part in parts))

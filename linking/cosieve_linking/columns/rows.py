"""The compared values of all of a job's rows, to be read again once the candidates are known."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.compiled.strings import Strings, pack_texts
from cosieve_engine.presets import PresetName
from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.continuations import Continuations
from cosieve_linking.columns.forms import same_form
from cosieve_linking.columns.layout import Layout, Whole
from cosieve_linking.columns.outlines import Outlines, outlines_of
from cosieve_sources.documents import Document
from cosieve_sources.inputs import SHOWN_TITLE, Input, shown_title
from cosieve_sources.options import GuessingOptions
from cosieve_sources.runs import Lines, Run
from cosieve_sources.spill import SMALL, Spill

SAMPLE = 500
"""Rows from which a layout is worked out."""
_FOLDED = 300  # Characters.


class Needs(NamedTuple):
    """What is kept of a row beside its compared values."""

    keys: bool = False
    whole_rows: bool = False
    dropping: bool = False
    """Only this fills `outlines` and `tails`."""
    runs: bool = False
    """The caller takes runs among the documents, which have no fields and no whole rows."""


NO_NEEDS = Needs()


class ComparedRows:
    """Rows go by their numbers. Those of several inputs follow one another."""

    def __init__(self, layouts: list[Layout], needs: Needs = NO_NEEDS) -> None:
        self.layouts, self._needs = layouts, needs
        self._keys, self._wholes = Spill[int](SMALL), Spill[tuple[dict[str, Any], dict[str, Any]]]()
        self.columns: list[dict[str, None]] = [{} for _ in layouts]
        """The names of all columns of each input, if whole rows are kept."""
        self.preset: PresetName = "text" if all(some.is_prose for some in layouts) else "names"
        self._cells, self._last = Spill[Cells](), (-1, Cells())
        self._outlines, self._unoutlined = list[Outlines](), list[str]()
        self.tails: dict[int, list[int]] = {}
        """For a row that has some, the rows that continue it."""

    @property
    def are_records(self) -> bool:
        return any(layout.holds_records for layout in self.layouts)

    def __getitem__(self, number: int) -> Cells:
        if number != (last := self._last)[0]:
            last = self._last = number, self._cells[number]
        return last[1]

    def __len__(self) -> int:
        return len(self._cells)

    def key(self, number: int) -> int:
        """As in `Layout`, for a row whose id is a mere number."""
        return self._keys[number]

    def whole(self, number: int) -> tuple[dict[str, Any], dict[str, Any]]:
        """As a document with an id, a title, a text and fields, and as the source has it."""
        return self._wholes[number]

    @cached_property
    def outlines(self) -> Outlines:
        """Of the main values, so exact copies share a hash, as do rows with one title and text.

        It is 0 for a row that has no text, or that continues another.
        """
        self._outline()
        return Outlines(*np.hstack(self._outlines))

    def main(self, number: int) -> int:
        """A hash of the title and the text that reading chose, if they are the main ones, or 0.

        A long text is taken as it stands, since folding it would cost more than reading it.
        """
        parts = self.layouts[0].main_values(self[number])
        return hash(tuple(same_form(p) if len(p) < _FOLDED else p for p in parts)) * any(parts)

    def keeping(
        self, given: Input, layout: Layout, rows: Iterable[Whole | Run]
    ) -> Iterator[Document | Run]:
        """The documents to count. The input gets the layout's labels as its titles."""
        continuations, head = Continuations(), 0
        needs, columns = self._needs, self.columns[self.layouts.index(layout)]
        if taker := given.journal.run_taker:
            taker.accepts = lambda origin: all(some.takes_as_read(origin) for some in self.layouts)
        for row in rows:
            if isinstance(row, Run):
                self._keep_run(given, layout, row)
                yield row
                continue
            document, record = row
            cells = layout.cells(document, record)
            searched = layout.searched(document, cells)
            if searched is not document or not (document.title or document.text):
                given.titles.append(layout.label(document, cells)[:SHOWN_TITLE])
            else:
                given.titles.append(shown_title(document))
            if needs.keys:
                self._keys.append(layout.key(record) if layout.is_numbered else 0)
            if needs.whole_rows:
                parts = {"id": document.id, "title": document.title, "text": document.text}
                self._wholes.append((parts | document.fields, record))
                if not columns.keys() >= record.keys():
                    columns.update(dict.fromkeys(record))
            if needs.dropping:
                if is_tail := continuations.continues(document, record):
                    self.tails.setdefault(head, []).append(len(self))
                    cells.pop(next(iter(record)), None)  # It only repeats the head's.
                    searched = document._replace(title="", text="")
                else:
                    head = len(self)
                has_text = bool(searched.title.strip() or searched.text.strip())
                self._note_outline(
                    cells if has_text or (layout.holds_records and not is_tail) else {}
                )
            self._cells.append(cells)
            yield searched
        layout.describe_in(given.journal.summary.columns)

    def _keep_run(self, given: Input, layout: Layout, run: Run) -> None:
        def later(make: Callable[[Document, dict[str, Any]], Any]) -> Callable[[int], Any]:
            return partial(_read_again, run.lines, make)

        shown = later(lambda document, record: shown_title(document))
        if run.lines.origin.title:  # Titles are short, and to read a whole row again takes long.
            shown = partial(_title_or, shown, run.texts.take(np.arange(0, 2 * run.size, 2)))
        given.titles.defer(run.size, shown)
        self._cells.defer(run.size, later(layout.cells))
        if self._needs.keys:
            self._keys.defer(run.size, later(lambda document, record: layout.key(record)))
        if self._needs.dropping:
            self._outline()
            self._outlines.append(outlines_of(run.texts))

    def _note_outline(self, cells: Cells) -> None:
        mains = self.layouts[0].main_values(cells)
        if not any(mains):
            self._unoutlined += " ".join(cells.values()), ""
        else:  # Of several texts, one may be blank too.
            self._unoutlined += mains if len(mains) == 2 else (" ".join(mains), "")
        if len(self._unoutlined) == 256:
            self._outline()

    def _outline(self) -> None:
        self._outlines.append(outlines_of(pack_texts(self._unoutlined)))
        self._unoutlined.clear()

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


def _title_or(otherwise: Callable[[int], str], titles: Strings, number: int) -> str:
    return titles.text(number)[:SHOWN_TITLE] or otherwise(number)


def _read_again(lines: Lines, make: Callable[[Document, dict[str, Any]], Any], number: int) -> Any:
    return make(*lines.whole(number))

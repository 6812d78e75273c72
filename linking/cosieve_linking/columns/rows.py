"""The compared values of all of a job's rows, to be read again once the candidates are known."""

import hashlib
from array import array
from collections.abc import Iterable, Iterator

from cosieve_engine.presets import PresetName
from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.continuations import Continuations
from cosieve_linking.columns.forms import same_form
from cosieve_linking.columns.layout import Layout, Whole
from cosieve_linking.spill import Spill
from cosieve_sources.documents import Document
from cosieve_sources.inputs import SHOWN_START, Input

_FOLDED = 300  # Characters.


class ComparedRows:
    """Rows go by their numbers. Those of several inputs follow one another."""

    def __init__(self, layouts: list[Layout], may_drop: bool = False) -> None:
        """Only with `may_drop` does it fill `lengths`, `mains`, `beginnings` and `tails`."""
        self.layouts, self._may_drop = layouts, may_drop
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

    def __getitem__(self, number: int) -> Cells:
        return self._cells[number]

    def __len__(self) -> int:
        return len(self._cells)

    def keeping(self, given: Input, layout: Layout, rows: Iterable[Whole]) -> Iterator[Document]:
        """The documents to count. The input's titles become the layout's labels."""
        continuations, head = Continuations(), 0
        for position, (document, record) in enumerate(rows):
            cells, number = layout.cells(document, record), len(self)
            searched = layout.searched(document, cells)
            if searched is not document:
                given.titles[position] = layout.label(document, cells)[: 5 * SHOWN_START]
            if not self._may_drop:
                self._cells.append(cells)
                yield searched
                continue
            if continuations.continues(document, record):
                self.tails.setdefault(head, []).append(number)
                cells.pop(next(iter(record)), None)  # It only repeats the head's.
                searched = document._replace(title="", text="")
            else:
                head = number
            has_text = bool(searched.title.strip() or searched.text.strip())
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


def _beginning(value: str) -> str:
    words = value[:400].split(None, 4)
    return same_form(" ".join((words if len(words) > 4 else value.split(None, 4))[:4]))


def _main(document: Document) -> int:
    """A long text is taken as it stands, since folding it would cost more than reading it."""
    parts = document.title, document.text
    return hash(tuple(same_form(part) if len(part) < _FOLDED else part for part in parts))

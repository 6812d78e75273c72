"""Keep documents on disk as they pass by, for the few whose fields a result will show."""

import tempfile
import threading
import weakref
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from cosieve_engine.storage.texts import parse_line
from cosieve_indexer.writing.files import writing
from cosieve_sources.documents import Document


class Spill:
    """The file has no name, so nothing is left of it however the process ends."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._starts, self._lock = array("q", [0]), threading.Lock()

    def keeping(self, documents: Iterable[Document]) -> Iterator[Document]:
        folder = Path(tempfile.gettempdir())
        for document in documents:
            with writing(folder):
                self._starts.append(self._starts[-1] + self._file.write(document.line()))
            yield document

    def document(self, number: int) -> dict[str, Any]:
        with self._lock:
            self._file.seek(self._starts[number])
            return parse_line(self._file.read(self._starts[number + 1] - self._starts[number]))

"""What a writer of a source's own format is given."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from cosieve_indexer.linking.sides import Side
from cosieve_indexer.readers.decoding.source import Source
from cosieve_indexer.readers.files import containers
from cosieve_indexer.readers.journal import Journal
from cosieve_indexer.summary import Summary


class Copy(NamedTuple):
    file: Path
    name: str
    side: Side
    rows: list[tuple[str, bool]]
    """The place of each of the file's documents, and whether it stays."""
    output: Path

    def numbers(self, kept: bool) -> set[int]:
        """The lines or rows that the places name."""
        rests = (place[len(self.name) + 1 :] for place, keep in self.rows if keep == kept)
        return {int(re.split(r"\D", rest)[0]) for rest in rests}

    @contextmanager
    def source(self) -> Iterator[Source]:
        with self.file.open("rb") as file:
            stream, path = containers.buffered(file), self.file.absolute()
            is_packed = False
            while decompress := containers.decompressor(stream.peek()):
                stream, is_packed = containers.buffered(decompress(stream)), True
            journal = Journal(Summary(), skip_bad=True)
            yield Source(self.name, stream, None if is_packed else path, self.side.options, journal)

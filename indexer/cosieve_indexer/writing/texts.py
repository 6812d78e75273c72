"""Store documents in compressed blocks."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import zstandard

from cosieve_engine.compiled.jit import U32
from cosieve_engine.storage.manifest import StoredFile
from cosieve_engine.storage.texts import HEAD_BYTES, LOCATION_WIDTH
from cosieve_indexer.writing.files import FileWriter, Folder

# Small blocks, so that a snippet unpacks little. A dictionary makes up for their size.
_BLOCK_BYTES = 1 << 10
_DICTIONARY_BYTES = 400 << 10
_FEWEST_SAMPLED_BYTES = 1 << 20
_LEVEL = 3
_FILE_BYTES = 64 << 20  # The unit of compaction.


class TextWriter:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._compressor = zstandard.ZstdCompressor()
        self._file: FileWriter | None = None
        self._unpacked = 0
        self._finished: list[StoredFile] = []

    def write(self, lines: list[bytes]) -> U32:
        """The lines' locations. Their file numbers refer to the list that `finish` returns."""
        file = self._file = self._file or self._start_file(lines)
        blocks, locations, start = list(_blocks(lines)), [], file.size
        frames = self._frames([b"".join(block) for block in blocks])
        for block, frame in zip(blocks, frames, strict=True):
            offset = 0
            for line in block:
                locations.append((len(self._finished), start, len(frame), offset, len(line)))
                offset += len(line)
            start += len(frame)
        file.write(b"".join(frames))
        self._unpacked += sum(map(len, lines))
        if file.size >= _FILE_BYTES:
            self.finish()
        return np.array(locations, np.uint32).reshape(-1, LOCATION_WIDTH)

    def _start_file(self, lines: list[bytes]) -> FileWriter:
        file, dictionary = self._folder.create("text"), _trained(lines)
        if dictionary:
            file.array("dictionary", np.frombuffer(dictionary.as_bytes(), np.uint8))
            dictionary.precompute_compress(_LEVEL)  # Or each batch would digest it again.
        self._compressor = zstandard.ZstdCompressor(
            _LEVEL, dictionary, write_checksum=True, write_dict_id=False
        )
        return file

    def _frames(self, contents: list[bytes]) -> list[bytes]:
        """A long document's start is a frame of its own, which can be unpacked without the rest."""
        cut = [
            [c] if len(c) <= 2 * HEAD_BYTES else [c[:HEAD_BYTES], c[HEAD_BYTES:]] for c in contents
        ]
        pieces: Any = [piece for some in cut for piece in some]
        packed: Any = map(self._compressor.compress, pieces)
        if pieces and "multi_compress_to_buffer" in zstandard.backend_features:
            # In one call, because after each this thread would have to wait for the GIL.
            packed = self._compressor.multi_compress_to_buffer(pieces)
        frames = iter(packed)
        return [b"".join(islice(frames, len(some))) for some in cut]

    def finish(self) -> list[StoredFile]:
        if self._file:
            self._finished.append(
                self._file.finish().model_copy(update={"unpacked": self._unpacked})
            )
        self._file, self._unpacked = None, 0
        return self._finished


def _trained(lines: list[bytes]) -> zstandard.ZstdCompressionDict | None:
    """From a file's first documents, if there are enough to pay for it."""
    content = b"".join(line[: 2 * _FEWEST_SAMPLED_BYTES] for line in lines)[
        : 2 * _FEWEST_SAMPLED_BYTES
    ]
    if len(content) >= _FEWEST_SAMPLED_BYTES:
        samples: list[Any] = [
            content[start : start + 4096] for start in range(0, len(content), 4096)
        ]
        with suppress(zstandard.ZstdError):
            return zstandard.train_dictionary(
                _DICTIONARY_BYTES, samples, k=200, d=8, f=20, steps=1, level=_LEVEL
            )
    return None


def _blocks(lines: list[bytes]) -> Iterator[list[bytes]]:
    block: list[bytes] = []
    size = 0
    for line in lines:
        if block and size + len(line) > _BLOCK_BYTES:
            yield block
            block, size = [], 0
        block.append(line)
        size += len(line)
    if block:
        yield block

"""The stored documents: JSON Lines, compressed in small blocks."""

import json
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import zstandard

from cosieve_engine.compiled.jit import U32
from cosieve_engine.storage.files import MappedFile

FILE, BLOCK_START, BLOCK_SIZE, LINE_START, LINE_SIZE = range(5)
LOCATION_WIDTH = 5
"""A document's location is five numbers, in the order above."""

LARGEST_BLOCK = 1 << 30
HEAD_BYTES = 4 << 10
"""How much of a long document is written as a frame of its own, to be read without the rest."""

_LARGEST_KEPT = 1 << 20
_dictionaries: WeakKeyDictionary[MappedFile, zstandard.ZstdCompressionDict] = WeakKeyDictionary()


class TextReader:
    """Keeps the last block, so that reading in order is cheap. Not for two threads at once."""

    def __init__(self, files: list[MappedFile]) -> None:
        self._files = files
        self._opened: dict[int, tuple[zstandard.ZstdDecompressor, memoryview]] = {}
        self._place = (-1, -1)
        self._block = b""

    def line_starts(self, locations: list[list[int]], most: int) -> list[bytes]:
        """The first `most` bytes of each line."""
        for number in {location[FILE] for location in locations}:
            self._file(number).check_size()
        found = []
        for number, start, size, first, length in locations:
            end = first + (length if length < most else most)
            found.append(self._unpack(number, start, size, end)[first:end])
        return found

    def line(self, location: U32) -> bytes:
        number, start, size, line_start, line_size = location.tolist()
        if (number, start) != self._place:
            self._file(number).check_size()
            self._block = self._unpack(number, start, size, line_start + line_size)
            self._place = number, start
        line = self._block[line_start : line_start + line_size]
        if len(self._block) > _LARGEST_KEPT:
            self._block, self._place = b"", (-1, -1)
        if not (line.startswith(b'{"id":') and line.find(b"\n") == len(line) - 1):
            raise self._file(number).damaged(
                f"the block at byte {start:,} lacks a document that it should hold"
            )
        return line

    def _file(self, number: int) -> MappedFile:
        return self._files[min(number, len(self._files) - 1)]

    def _unpack(self, number: int, start: int, size: int, needed: int) -> bytes:
        """The first frame, and the second too if the first has fewer bytes than are needed."""
        try:
            decompressor, content = self._opened.get(number) or self._open(number)
            frames = content[start : start + size]
            if (claimed := zstandard.frame_content_size(frames)) < min(needed, LARGEST_BLOCK):
                stream = decompressor.decompressobj()
                head, frames = stream.decompress(frames), memoryview(stream.unused_data)
                if zstandard.frame_content_size(frames) <= LARGEST_BLOCK:
                    return head + decompressor.decompress(frames)
            elif claimed <= LARGEST_BLOCK:
                return decompressor.decompress(frames)
            problem = "claims an impossible size"
        except zstandard.ZstdError:
            problem = "cannot be read"
        raise self._file(number).damaged(f"the block at byte {start:,} {problem}")

    def _open(self, number: int) -> tuple[zstandard.ZstdDecompressor, memoryview]:
        file = self._file(number)
        self._opened[number] = (
            zstandard.ZstdDecompressor(_dictionary(file)),
            memoryview(file.content),
        )
        return self._opened[number]

    def document(self, location: U32) -> dict[str, Any]:
        return parse_line(self.line(location))


def parse_line(line: bytes) -> dict[str, Any]:
    # Not orjson, which would turn an integer of more than 64 bits into a float.
    document: dict[str, Any] = json.loads(line)
    return document


def _dictionary(file: MappedFile) -> zstandard.ZstdCompressionDict | None:
    if "dictionary" in file.entry.arrays and file not in _dictionaries:
        dictionary = zstandard.ZstdCompressionDict(file.array("dictionary", np.uint8).tobytes())
        zstandard.ZstdDecompressor(dictionary)  # Digests it now, before threads share it.
        _dictionaries[file] = dictionary
    return _dictionaries.get(file)

"""The one place where bytes become text: encodings, byte-order marks and line ends."""

import codecs
import re
from collections.abc import Iterator
from io import BufferedReader

import numpy as np

from cosieve_engine.errors import InputError
from cosieve_sources.decoding.code_pages import guess_code_page
from cosieve_sources.decoding.labels import AS_BROWSERS_DO, encoding_of
from cosieve_sources.journal import Journal
from cosieve_sources.options import ReadOptions

BLOCK = 1 << 20

_MARKS = [
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def marked_encoding(head: bytes) -> str | None:
    """From a byte-order mark, ISO 2022's escapes, or the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\x1b$B" in head and head.isascii():
        return "iso2022_jp_ext"
    head = head[: min(len(head), 4096) & ~1]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > max(len(head) // 20, 10 * head[low::2].count(0)):
            text = head.decode(encoding, "replace")[:-1]
            if "".join(text.split()).isprintable() and "\ufffd" not in text:
                return encoding
    return None


def preview(head: bytes, encoding: str | None) -> str | None:
    """Enough of the text to tell its format, or None if this is no text."""
    encoding = marked_encoding(head) or encoding
    text = head.decode(encoding or "latin-1", "replace").lstrip("\ufeff")
    controls = len(_CONTROLS.findall(text.encode(errors="replace")))
    is_binary = "\0" in text or controls > max(len(text) / 25, 2)
    return None if is_binary else re.sub(r"\r(?!\n)", "\n", text)


def utf8_blocks(
    stream: BufferedReader, name: str, options: ReadOptions, journal: Journal, declared: str | None
) -> Iterator[bytes]:
    """Blocks that end between characters, with every line end made a newline."""
    raw = stream.read(BLOCK)
    decoder = _Decoder(name, marked_encoding(raw), options, journal, declared)
    is_first, held = True, b""
    if raw.startswith(codecs.BOM_UTF8):
        journal.converted.add(name)
    while True:
        block = held + decoder.convert(raw)
        if decoder.has_converted or b"\r" in block:
            journal.converted.add(name)
        if is_first:
            block, is_first = block.removeprefix(codecs.BOM_UTF8), False
        # A carriage return waits to see whether a newline follows.
        block, held = (block[:-1], b"\r") if raw and block.endswith(b"\r") else (block, b"")
        if name in journal.converted and b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        decoder.line += count_lines(block)
        if block:
            yield block
        if not raw:
            return
        raw = stream.read(BLOCK)


def count_lines(block: bytes) -> int:
    """Several times as fast as `count`."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


class _Decoder:
    """Takes a file for UTF-8 until a byte says otherwise, however late that comes."""

    def __init__(
        self,
        name: str,
        marked: str | None,
        options: ReadOptions,
        journal: Journal,
        declared: str | None,
    ) -> None:
        self._name, self._options, self._journal, self._declared = name, options, journal, declared
        encoding = marked or options.encoding
        self._is_settled = encoding is not None
        self._encoding = codecs.lookup(encoding or "utf-8").name
        self._decoder = codecs.getincrementaldecoder(self._encoding)()
        journal.encodings[name] = self._encoding
        self._has_utf8, self.has_converted = False, self._encoding != "utf-8"
        self._unfinished = b""
        self.line = 1

    def convert(self, raw: bytes) -> bytes:
        is_last = not raw
        if self._encoding != "utf-8":
            try:
                text = self._decoder.decode(raw, is_last)
                if "\ufffd" in text and self._decoder.errors == AS_BROWSERS_DO:
                    self._journal.warn(self._name, f"some bytes are not valid {self._encoding}")
                return text.encode()
            except UnicodeError as error:
                raise self._refusal(error) from None
        raw, self._unfinished = self._unfinished + raw, b""
        if raw.isascii():
            return raw
        if _is_plainly_utf8(raw):
            self._has_utf8 = True
            return raw
        try:
            used = codecs.utf_8_decode(raw, "strict", is_last)[1]
        except UnicodeDecodeError as error:
            return self._convert_other(raw, is_last, error)
        raw, self._unfinished = raw[:used], raw[used:]
        self._has_utf8 = self._has_utf8 or not raw.isascii()
        return raw

    def _convert_other(self, raw: bytes, is_last: bool, error: UnicodeDecodeError) -> bytes:
        if self._is_settled:
            raise self._refusal(error) from None
        self.has_converted = True
        text, used = codecs.utf_8_decode(raw, "surrogateescape", is_last)
        strays = len(_STRAY_BYTE.findall(text))
        sound = len(text) - len(text.encode("ascii", "ignore")) - strays
        if self._has_utf8 or sound > strays:
            self._has_utf8, self._unfinished = True, raw[used:]
            self._journal.warn(self._place(error), "bytes that are not UTF-8 were read as cp1252")
            return _STRAY_BYTE.sub(_as_cp1252, text).encode()
        declared = encoding_of(self._declared)
        declared = None if not declared or declared.startswith("utf") else declared
        self._encoding = declared or guess_code_page(raw, self._options.language)
        if not declared:
            self._journal.guessed(self._name, self._encoding)
        errors = AS_BROWSERS_DO if declared else "strict"
        self._decoder = codecs.getincrementaldecoder(self._encoding)(errors)
        self._journal.encodings[self._name] = self._encoding
        return self.convert(raw) + (self.convert(b"") if is_last else b"")

    def _place(self, error: UnicodeError) -> str:
        before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
        lines = before.count(b"\n") or before.count(b"\r")
        return f"{self._name}:{self.line + lines}"

    def _refusal(self, error: UnicodeError) -> InputError:
        return InputError(
            f"{self._place(error)}: not valid {self._encoding}; --encoding names another"
        )


def _is_plainly_utf8(raw: bytes) -> bool:
    """In a text that is mostly ASCII, it is much faster to decode only the other bytes.

    The byte after each of their runs stays, so that two broken characters cannot make a whole one.
    """
    codes = np.frombuffer(raw, np.uint8)
    is_kept = codes > 127
    if np.count_nonzero(is_kept) > len(raw) // 16:
        return False
    is_kept[1:] = is_kept[1:] | is_kept[:-1]
    try:
        return bool(codes.compress(is_kept).tobytes().decode())
    except UnicodeDecodeError:
        return False


def _as_cp1252(stray: re.Match[str]) -> str:
    byte = stray[0].encode(errors="surrogateescape")
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1")


def was_resaved(head: bytes) -> bool:
    """Whether an editor has saved mail again in Unicode, so that its own labels no longer hold."""
    return (marked_encoding(head) or "").startswith("utf")

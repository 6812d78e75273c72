"""A message that Outlook has saved, as [MS-OXMSG] describes it."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.parser import HeaderParser
from functools import partial
from io import BytesIO

from compressed_rtf import decompress
from olefile import OleFileIO

from cosieve_sources.decoding import html, rtf
from cosieve_sources.decoding.code_pages import guess_code_page
from cosieve_sources.decoding.labels import decoded, encoding_of_page
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document

_SUBJECT, _BODY, _RTF, _HTML, _HEADERS, _TO, _CC = 0x37, 0x1000, 0x1009, 0x1013, 0x7D, 0xE04, 0xE03
_SENDER, _ADDRESS, _SMTP_ADDRESS, _ON_BEHALF, _SENT = 0xC1A, 0xC1F, 0x5D01, 0x42, 0x39
_OWN_PAGE, _INTERNET_PAGE, _ATTACHED = 0x3FFD, 0x3FDE, 0x3701
_LEGACY_TEXT, _UNICODE_TEXT, _BYTES = 0x1E, 0x1F, 0x102
# Whatever charset a mail came in, Outlook keeps it in Windows' code page for that script.
_WINDOWS_PAGE = {
    20866: 1251, 21866: 1251, 28595: 1251, 28592: 1250, 28594: 1257, 28596: 1256, 28597: 1253,
    28598: 1255, 38598: 1255, 28599: 1254, 28603: 1257, 28605: 1252, 50220: 932, 50221: 932,
    50222: 932, 51932: 932, 50225: 949, 52936: 936, 20127: 0, 65000: 0, 65001: 0, 1200: 0,
}  # fmt: skip


def read(source: Source) -> Iterator[Document]:
    with OleFileIO(BytesIO(source.content())) as file:
        mail = _Mail(file, source)
        for folder in sorted({path[0] for path in file.listdir() if "__attach" in path[0]}):
            source.journal.attachment(partial(mail.attachment, folder))
        fields = {"from": mail.sender(), "to": mail.text(_TO), "cc": mail.text(_CC)}
        title, text = mail.text(_SUBJECT), mail.body().replace("\r\n", "\n")
        yield from source.whole(title, text, **fields, date=mail.date())


class _Mail:
    def __init__(self, file: OleFileIO, source: Source) -> None:
        self._file, self._source = file, source
        listed = file.openstream("__properties_version1.0").read()[32:]
        entries = struct.iter_unpack("<2xH4xQ", listed[: len(listed) // 16 * 16])
        self._numbers: dict[int, int] = dict(entries)
        self._encoding: str | None = None

    def text(self, id: int) -> str:
        if raw := self._stream(id, _UNICODE_TEXT):
            return raw.decode("utf-16-le", "replace").strip("\0")
        raw = self._stream(id, _LEGACY_TEXT).strip(b"\0")
        with suppress(UnicodeDecodeError):
            return decoded(raw, None) if raw.isascii() else raw.decode()
        self._encoding = self._encoding or self._legacy_encoding(raw)
        return decoded(raw, self._encoding)

    def body(self) -> str:
        text, raw = self.text(_BODY).strip(), self._stream(_HTML, _BYTES)
        if not text:
            label = encoding_of_page(self._page(_INTERNET_PAGE)) or html.declared_charset(raw)
            markup, source = decoded(raw, label) or self.text(_HTML), self._source
            text = html.title_and_text(markup, source.name, source.options.preset == "text")[1]
        if not text and (packed := self._stream(_RTF, _BYTES)):
            text = rtf.title_and_text(decompress(packed))[1]
        return text

    def sender(self) -> str:
        if stated := HeaderParser().parsestr(self.text(_HEADERS))["from"]:
            return str(stated)
        name, address = self.text(_SENDER).strip(), self.text(_ADDRESS) or self.text(_SMTP_ADDRESS)
        if not address:
            return self.text(_ON_BEHALF) or name
        return f'"{name}" <{address}>' if name else f"<{address}>"

    def date(self) -> str | None:
        with suppress(KeyError, OverflowError):
            since = timedelta(seconds=self._numbers[_SENT] // 10**7)
            return (datetime(1601, 1, 1, tzinfo=UTC) + since).isoformat()
        return None

    def attachment(self, folder: str) -> bytes:
        """What cannot be read, such as an attached mail, equals no other file's attachment."""
        content = self._stream(_ATTACHED, _BYTES, f"{folder}/")
        return content or self._source.name.encode(errors="replace")

    def _legacy_encoding(self, raw: bytes) -> str:
        source, pages = self._source, map(self._page, (_OWN_PAGE, _INTERNET_PAGE))
        stated = (encoding_of_page(_WINDOWS_PAGE.get(page, page)) for page in pages)
        if encoding := next(filter(None, stated), source.options.encoding):
            return encoding
        texts = [raw, *(self._stream(id, _LEGACY_TEXT).strip(b"\0") for id in (_SUBJECT, _BODY))]
        encoding = guess_code_page(b"\n".join(dict.fromkeys(texts)), source.options.language)
        source.journal.guessed(source.name, encoding)
        return encoding

    def _page(self, id: int) -> int:
        return self._numbers.get(id, 0) & 0xFFFFFFFF

    def _stream(self, id: int, kind: int, folder: str = "") -> bytes:
        name = f"{folder}__substg1.0_{id:04X}{kind:04X}"
        return bytes(self._file.openstream(name).read()) if self._file.exists(name) else b""

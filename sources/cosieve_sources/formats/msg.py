"""A message that Outlook has saved."""

from collections.abc import Iterator
from functools import partial

from compressed_rtf import decompress
from oxmsg import Message

from cosieve_sources.decoding.html import title_and_text
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.formats import rtf

_TO, _CC, _COMPRESSED_RTF = 0x0E04, 0x0E03, 0x1009


def read(source: Source) -> Iterator[Document]:
    mail = Message.load(source.content())
    text = (mail.body or "").strip("\0 \r\n")
    if not text and mail.html_body:
        text = title_and_text(mail.html_body, source.name, source.options.preset == "text")[1]
    if not text and (packed := mail.properties.binary_prop_value(_COMPRESSED_RTF)):
        text = rtf.text_of(decompress(packed))
    for number in range(mail.attachment_count):
        source.journal.attachment(partial(_attached, mail, number, source.name))
    to, cc = map(mail.properties.str_prop_value, (_TO, _CC))
    fields = {"from": mail.sender, "to": to, "cc": cc}
    fields["date"] = mail.sent_date.isoformat() if mail.sent_date else None
    present = {name: value.strip("\0") for name, value in fields.items() if value}
    return source.whole(mail.subject.strip("\0"), text.replace("\r\n", "\n"), **present)


def _attached(mail: Message, number: int, name: str) -> bytes:
    """What cannot be read, such as an attached mail, equals no other file's attachment."""
    listed = mail.attachments[number : number + 1]
    return (listed and listed[0].file_bytes) or name.encode(errors="replace")

"""One e-mail message. Its subject is the title; attachments are counted and left out."""

import email
import email.policy
import re
from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress
from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message
from email.utils import parsedate_to_datetime
from functools import partial

from cosieve_engine.errors import InputError
from cosieve_sources import limits
from cosieve_sources.decoding.encodings import was_resaved
from cosieve_sources.decoding.html import declared_charset, title_and_text
from cosieve_sources.decoding.labels import decoded, encoding_of
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place

_ENCODED_WORD = re.compile(r"=\?([\w.:-]+)(?:\*[\w-]+)?(\?[bBqQ]\?[^?]*\?=)")


def read(source: Source) -> Iterator[Document]:
    yield message(content(source), source, source.document_id(), Place(source.name))


def content(source: Source) -> bytes:
    """Each part names its own encoding, so the bytes stay as they are, unless they were resaved."""
    return source.text().encode() if was_resaved(source.stream.peek()) else source.content()


def message(raw: bytes, source: Source, document_id: str, place: Place) -> Document:
    try:
        # The older policy forgives more, such as a boundary without its quotes.
        mail = email.message_from_bytes(raw.lstrip(b"\r\n"))
        text = "\n\n".join(filter(None, _texts(mail, source, place, 0)))
    except RecursionError:
        raise InputError(f"{place}: {limits.TOO_DEEP}") from None
    fields = {name: _header(mail, name) for name in ("from", "to", "cc", "date", "message-id")}
    with suppress(ValueError, OverflowError):
        fields["date"] = parsedate_to_datetime(fields["date"]).isoformat()
    present = {name: value for name, value in fields.items() if value}
    return Document(document_id, _header(mail, "subject"), text, present, place)


def _texts(part: Message, source: Source, place: Place, depth: int) -> Iterator[str]:
    """What a mail program shows, in order."""
    if depth > limits.DEEPEST_VALUE:
        raise RecursionError
    kind, is_attached = (
        part.get_content_type(),
        depth and part.get_content_disposition() == "attachment",
    )
    inner = (
        [child for child in part.get_payload() if isinstance(child, Message)]
        if part.is_multipart()
        else []
    )
    if is_attached or not (inner or kind.startswith(("text/plain", "text/html", "multipart/"))):
        source.journal.attachment(partial(_attached, part))
    elif kind == "multipart/alternative" and inner:
        shown = [
            child
            for child in inner
            if child.is_multipart() or child.get_content_subtype() in ("plain", "html")
        ]
        shown.sort(key=lambda child: child.get_content_type() != "text/plain")
        texts = (
            "\n\n".join(filter(None, _texts(child, source, place, depth + 1))) for child in shown
        )
        yield next(filter(None, texts), "")
    elif inner:  # The other parts of a page are its pictures, styles and frames.
        for child in inner[:1] if kind == "multipart/related" else inner:
            yield from _texts(child, source, place, depth + 1)
        for child in inner[1:] if kind == "multipart/related" else ():
            source.journal.attachment(partial(_attached, child))
    else:
        yield _body(part, source, place).strip()


def _attached(part: Message) -> bytes:
    """The content, however it was encoded for the transfer. An attached mail has its subject."""
    pieces = []
    for inner in part.walk():
        payload = inner.get_payload(decode=True)
        raw = payload if isinstance(payload, bytes) else b""
        is_text = inner.get_content_maintype() == "text"
        pieces.append(_header(inner, "subject").encode())
        pieces.append(raw.replace(b"\r\n", b"\n") if is_text else raw)
    return b"".join(pieces)


def _body(part: Message, source: Source, place: Place) -> str:
    payload, is_html = part.get_payload(decode=True), part.get_content_subtype() == "html"
    raw = payload if isinstance(payload, bytes) else b""
    label = part.get_content_charset() or (declared_charset(raw) if is_html else None)
    text = re.sub(r"\r\n?", "\n", decoded(raw, label or source.options.encoding))
    if is_html:
        return title_and_text(text, str(place), source.options.preset == "text")[1]
    if str(part.get_param("format")).lower() == "flowed":
        return _unflowed(text, str(part.get_param("delsp")).lower() == "yes")
    return text


def _unflowed(text: str, drops_space: bool) -> str:
    """A line that ends in a space goes on in the next one of the same depth (RFC 3676)."""
    pieces, open_quote = list[str](), None
    for line in text.split("\n"):
        rest = line.lstrip(">")
        quote, rest = line[: len(line) - len(rest)], rest.removeprefix(" ")
        is_open = rest.endswith(" ") and rest != "-- "
        pieces.append("" if quote == open_quote else f"\n{quote}{' ' * bool(quote)}")
        pieces.append(rest[:-1] if is_open and drops_space else rest)
        open_quote = quote if is_open else None
    return "".join(pieces)


def _header(mail: Message, name: str) -> str:
    raw = next((str(value) for key, value in mail.raw_items() if key.lower() == name), "")
    label = next(filter(None, mail.get_charsets()), None) if not raw.isascii() else None
    value = decoded(raw.encode(errors="surrogateescape"), label)
    value = _ENCODED_WORD.sub(_relabelled, " ".join(value.split()))
    with suppress(Exception):  # The parser trips over odd addresses and dates in many ways.
        value = str(email.policy.default.header_factory(name, value))
    return " ".join(value.encode(errors="surrogateescape").decode(errors="replace").split())


def _relabelled(word: re.Match[str]) -> str:
    """An encoded word in UTF-8, decoded as a body would be."""
    with suppress(HeaderParseError, ValueError):
        raw = b"".join(
            piece for piece, _ in decode_header(f"=?x{word[2]}") if isinstance(piece, bytes)
        )
        if encoding_of(word[1]) != "utf-8":  # There, a character may go on in the next word.
            return f"=?utf-8?b?{b64encode(decoded(raw, word[1]).encode()).decode()}?="
    return word[0]

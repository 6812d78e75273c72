"""What a charset's label means in mail and on the web, by the WHATWG Encoding standard."""

import codecs
from contextlib import suppress

import webencodings

# The standard's decoders read more than Python's of the same names.
_WIDER = {"gbk": "gb18030", "iso2022_jp": "iso2022_jp_ext"}
_SECOND_TRY = {"big5hkscs": "cp950", "euc_jp": "euc_jis_2004"}
_LABELS_OF_PAGES = {
    932: "shift_jis", 936: "gbk", 949: "euc-kr", 950: "big5", 1200: "utf-16le", 10000: "macintosh",
    10006: "mac_greek", 10007: "mac_cyrillic", 10029: "mac_latin2", 10081: "mac_turkish",
    20127: "ascii", 20866: "koi8-r", 21866: "koi8-u", 38598: "iso-8859-8", 50220: "iso-2022-jp",
    50221: "iso-2022-jp", 50222: "iso-2022-jp", 51932: "euc-jp", 51949: "euc-kr", 54936: "gb18030",
    65001: "utf-8", **{28590 + part: f"iso-8859-{part}" for part in range(1, 17)},
}  # fmt: skip
AS_BROWSERS_DO = "cosieve-as-browsers-do"


def encoding_of(label: str | None) -> str | None:
    """Python's name for it. A label that only Python knows, such as cp850, is taken too."""
    label = (label or "").strip().strip("\"'").lower()
    with suppress(LookupError, ValueError):
        known = webencodings.lookup(label.replace("x-user-defined", "latin1"))
        name = codecs.lookup(
            known.codec_info.name if known and known.name != "replacement" else label
        ).name
        "a".encode(name)
        return None if name in ("idna", "punycode") or "escape" in name else _WIDER.get(name, name)
    return None


def encoding_of_page(number: int | None) -> str | None:
    """For the number by which Windows knows a code page."""
    return encoding_of(_LABELS_OF_PAGES.get(number, f"cp{number}")) if number else None


def decoded(raw: bytes, label: str | None) -> str:
    """Mail often names no charset, or the wrong one. UTF-8 is rarely valid by chance."""
    named = encoding_of(label) or ("iso2022_jp_ext" if b"\x1b$B" in raw else "utf-8")
    is_wide = named.startswith(("utf-16", "utf-32"))
    with suppress(ValueError):
        return raw.decode(named if raw.isascii() or is_wide else "utf-8").removeprefix("\ufeff")
    if named == "utf-8":
        mostly = raw.decode(errors="replace")
        strays = mostly.count("\ufffd")
        named = (
            named if len(mostly) - len(mostly.encode("ascii", "ignore")) > 2 * strays else "cp1252"
        )
    return raw.decode(named, AS_BROWSERS_DO)


def _mend(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte, pair = error.object[error.start], bytes(error.object[error.start : error.start + 2])
    with suppress(KeyError, ValueError):
        return pair.decode(_SECOND_TRY[error.encoding]), error.start + len(pair)
    if error.encoding.startswith("iso2022_jp") and pair.isascii() and error.end - error.start == 2:
        return bytes(byte | 0x80 for byte in pair).decode("euc_jis_2004", "replace"), error.end
    if error.encoding == "gb18030" and byte == 0x80:
        return "€", error.start + 1
    return chr(byte) if error.encoding == "charmap" and byte < 0xA0 else "\ufffd", error.end


codecs.register_error(AS_BROWSERS_DO, _mend)

"""The title and the text of Rich Text Format, by version 1.9.1 of its specification."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cosieve_sources.decoding.labels import AS_BROWSERS_DO, encoding_of_page
from cosieve_sources.decoding.symbol_font import as_shown, is_symbol

_TOKEN = re.compile(
    rb"\\([a-zA-Z]{1,32})(-?\d{1,10})? ?|\\'([0-9a-fA-F]{2})|\\(.)|([{}])|([^\\{}\r\n\0]+)", re.S
)


def _names(words: str) -> frozenset[bytes]:
    return frozenset(words.encode().split())


# A group that starts with \* is unseen too, unless one of the next two sets names it.
_UNSEEN = _names(
    "colortbl stylesheet info pict nonshppict objdata listtext pntext pntxta pntxtb sn sv "
    "filetbl listtable revtbl shprslt nonesttables xe tc txe rxe upr template ftnsep ftnsepc "
    "ftncn aftnsep aftnsepc aftncn bkmkstart bkmkend atnid atnauthor fname falt NeXTGraphic"
)
_IN_THE_LINE = _names("ud moMath")
_SET_APART = _names(
    "footnote annotation shptxt dptxbxtext header headerl headerr headerf "
    "footer footerl footerr footerf"
)
_SIGNS = {
    **dict.fromkeys(_names("par line row nestrow sect page column") | {b"\n", b"\r"}, "\n"),
    **dict.fromkeys(_names("tab cell nestcell"), "\t"),
    **dict.fromkeys(_names("emspace enspace qmspace"), " "),
    **dict(zip(b"lquote rquote ldblquote rdblquote".split(), "‘’“”", strict=True)),
    b"emdash": "—",
    b"endash": "–",
    b"bullet": "•",
    b"~": "\xa0",
    b"_": "-",
    b"zwj": "\u200d",
    b"zwnj": "\u200c",
}
_PAGE_OF_CHARSET = {
    0: 1252, 77: 10000, 78: 932, 79: 949, 80: 936, 81: 950, 85: 10006, 86: 10081, 88: 10029,
    89: 10007, 128: 932, 129: 949, 130: 1361, 134: 936, 136: 950, 161: 1253, 162: 1254, 163: 1258,
    177: 1255, 178: 1256, 186: 1257, 204: 1251, 222: 874, 238: 1250, 254: 437, 255: 850,
}  # fmt: skip
_PAGE_OF_WORD = {b"mac": 10000, b"pc": 437, b"pca": 850}
_UNICODE = "utf-16-le"
# Word writes a character from "Insert Symbol" as this field, and leaves its result empty.
_SYMBOL_FIELD = re.compile(r'SYMBOL +(\d{2,5}) +\\f *"([^"]*)"')


class _Text:
    """Bytes are decoded late, since a character's two may be written in different ways."""

    def __init__(self) -> None:
        self._runs: list[tuple[str, bytearray]] = []

    def add(self, raw: bytes, encoding: str) -> None:
        if not self._runs or self._runs[-1][0] != encoding:
            self._runs.append((encoding, bytearray()))
        self._runs[-1][1].extend(raw)

    def add_text(self, text: str) -> None:
        self.add(text.encode(_UNICODE, "surrogatepass"), _UNICODE)

    def __str__(self) -> str:
        pieces = (raw.decode(encoding, AS_BROWSERS_DO) for encoding, raw in self._runs)
        return "".join(pieces).strip()


@dataclass
class _Group:
    target: _Text | None
    seen_target: _Text | None
    """Where the text would go, if the group were not unseen."""
    font: int | None = None
    stand_ins: int = 1
    """So many characters follow each Unicode one, for programs that cannot read it."""
    is_deleted: bool = False
    lists_fonts: bool = False
    is_set_apart: bool = False


def title_and_text(raw: bytes) -> tuple[str, str]:
    title, text, fonts = _Text(), _Text(), dict[int | None, str | None]()
    of_info = _Text()  # It stays empty, and marks the groups in which a title may stand.
    group, outer = _Group(None, None), list[_Group]()
    usual, usual_font, to_skip = "cp1252", None, 0
    instruction, symbol_fonts = _Text(), set[int | None]()
    for word, number, content in _tokens(raw):
        if word in (b"{", b"}"):
            to_skip = 0
        elif to_skip:
            skipped = min(len(content) or 1, to_skip)
            word, content, to_skip = b"", content[skipped:], to_skip - skipped
        sign = _SIGNS.get(word, "")
        if word == b"{":
            outer.append(group)
            group = replace(group, is_set_apart=False)
        elif word == b"}" and outer:
            sign, group = "\n" * group.is_set_apart, outer.pop()
        elif word == b"rtf" or (word == b"par" and not outer):  # Or a stray } would end the text.
            group.target = group.seen_target = text
        elif word == b"*" or word in _UNSEEN:
            # What lies deeper may be seen again, except where it repeats what is read elsewhere.
            is_repeat = word in (b"shprslt", b"nonesttables")
            group.target, group.seen_target = None, None if is_repeat else group.seen_target
            if word == b"info":
                group.seen_target = of_info
        elif word == b"fldinst":
            group.target = instruction = _Text()
        elif word == b"fldrslt":
            field, instruction = _SYMBOL_FIELD.match(str(instruction)), _Text()
            if field and is_symbol(field[2]) and group.target and not group.is_deleted:
                group.target.add_text(as_shown(chr(int(field[1]))))
                group.target = None  # Other programs may repeat it there.
        elif word == b"fonttbl":
            group.target, group.lists_fonts = None, True
        elif word == b"title" and group.seen_target is of_info:
            title = group.target = group.seen_target = _Text()
        elif word in _IN_THE_LINE and group.seen_target is text:
            group.target = text
        elif word in _SET_APART:
            group.target, group.is_set_apart, sign = group.seen_target, True, "\n"
        elif word == b"u":
            sign, to_skip = chr((number or 0) % 0x10000), group.stand_ins
        elif word == b"uc":
            group.stand_ins = max(number or 0, 0)
        elif word == b"f":
            group.font = number
        elif word == b"plain":
            group.font, group.is_deleted = None, False
        elif word == b"deleted":
            group.is_deleted = number != 0
        elif word == b"deff":
            usual_font = number
        elif word == b"ansicpg" or word in _PAGE_OF_WORD:
            usual = encoding_of_page(_PAGE_OF_WORD.get(word, number)) or usual
        elif word in (b"fcharset", b"cpg") and group.lists_fonts:
            page = number if word == b"cpg" else _PAGE_OF_CHARSET.get(number or 0)
            fonts[group.font] = encoding_of_page(page)
        elif group.lists_fonts and is_symbol(content.decode("latin-1")):
            symbol_fonts.add(group.font)
        if group.target and not group.is_deleted:
            font = usual_font if group.font is None else group.font
            if font in symbol_fonts and group.target is not instruction:
                sign = as_shown(sign, only_private=True) or as_shown(content.decode("latin-1"))
            if sign:
                group.target.add_text(sign)
            elif content:
                group.target.add(content, fonts.get(font) or usual)
    return str(title), str(text)


def _tokens(raw: bytes) -> Iterator[tuple[bytes, int | None, bytes]]:
    """Either a control word, a symbol or a brace, with any number; or bytes of text."""
    position = 0
    while token := _TOKEN.search(raw, position):
        word, number, code, symbol, brace, plain = token.groups()
        position = token.end()
        if word == b"bin":  # So many bytes follow, which may look like anything.
            position += max(int(number or 0), 0)
        elif word:
            yield word, int(number) if number else None, b""
        elif code:
            yield b"", None, bytes([int(code, 16)])
        elif plain or symbol in (b"\\", b"{", b"}"):
            yield b"", None, plain or symbol
        else:
            yield symbol or brace, None, b""

"""Guess the legacy code page of bytes that are not UTF-8."""

import locale
import os
import re

# What Windows uses for each language. A language that was asked for is better evidence than bytes.
_OF_LANGUAGE = {
    **dict.fromkeys(("czech", "hungarian", "polish", "romanian"), "cp1250"),
    **dict.fromkeys(("arabic", "persian"), "cp1256"),
    **dict.fromkeys(("estonian", "lithuanian"), "cp1257"),
    "greek": "cp1253",
    "turkish": "cp1254",
}
# Left to choose among all that Python knows, the detector often picks an exotic one.
_LATIN = "cp1252 cp1250 cp1254 cp1257 mac_roman cp850"
_OTHERS = "cp1251 koi8_r cp1253 cp1255 cp1256 cp874 cp932 euc_jp gb18030 big5 cp949"
_LATIN_WORD = re.compile(r"[^\W\d_]+")
_WESTERN_LETTERS = [
    "àâæçéèêëîïôœùûüÿ",
    "äöüßé",
    "áéíñóúü",
    "áâãàçéêíóôõú",
    "àèéìíòóùúçï",
    "åäöæøé",
]
_ALPHABETS = {
    "cp1250": ["áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "áäčďéíĺľňóôŕšťúýž", "čćđšž", "ăâîşţ"],
    "cp1254": ["çğıöşüâî\u0307"],
    "cp1257": ["ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"],
}
_OF_LOCALE = {
    code: page
    for page, codes in {
        "cp1250": "cs sk pl hu ro sl hr bs",
        "cp1251": "ru uk bg be mk",
        "cp1253": "el",
        "cp1254": "tr",
        "cp1255": "he",
        "cp1256": "ar fa",
        "cp1257": "et lt lv",
        "cp874": "th",
        "cp932": "ja",
        "cp949": "ko",
        "gb18030": "zh",
        "big5": "zh_TW zh_HK",
    }.items()
    for code in codes.split()
}
_COMMON_CHINESE = re.compile(rb"(?:[\x00-\x7f]|[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])*+")
_SHORT = 64  # Bytes beyond ASCII, in which the detector finds too little to go by.
_ODD_INSIDE_A_WORD = re.compile(r"[a-z][^\x00-\x7f\xa0\xadß-öø-ÿœ’´–—…·][a-z]|[ƒˆ‰‹˜¤¦¨¬¯¸¹³¥‡†‚]")


def guess_code_page(raw: bytes, language: str) -> str:
    sample = b"\n".join(line for line in raw.splitlines() if not line.isascii())[: 1 << 17]
    usual = _OF_LANGUAGE.get(language)
    if usual and _decoded(sample, usual):
        return usual
    local, is_western = _page_of_locale(), _looks_western(_decoded(sample, "cp1252"))
    is_latin_locale = local in _ALPHABETS
    if local and (
        _fits(sample, local) if is_latin_locale else not is_western and _decoded(sample, local)
    ):
        return local
    if is_western:
        return "cp1252"
    if page := next((page for page in _ALPHABETS if _fits(sample, page)), None):
        return page
    if _looks_chinese(sample):
        return "gb18030"
    from charset_normalizer import from_bytes

    # Cut at a space, so as not to end inside a character of two bytes.
    whole = sample.rpartition(b" ")[0] if len(sample) >= 1 << 17 else sample
    runs = re.findall(rb"[\x80-\xff]+", sample)
    is_latin = sum(len(run) for run in runs if len(run) > 3) < sum(map(len, runs)) / 2
    pages = f"{_LATIN} {_OTHERS}" if is_latin else _OTHERS  # No Latin word is all accents.
    best = from_bytes(whole or sample, cp_isolation=pages.split()).best()
    return best.encoding if best else "cp1252" if _decoded(sample, "cp1252") else "latin-1"


def _page_of_locale() -> str | None:
    names = map(os.environ.get, ("LC_ALL", "LC_CTYPE", "LANG"))
    name = next(filter(None, names), "")
    if not name and os.name == "nt":
        return None if locale.getencoding() in ("cp1252", "cp65001") else locale.getencoding()
    return _OF_LOCALE.get(name[:5]) or _OF_LOCALE.get(re.split("[_.]", name)[0])


def _fits(sample: bytes, page: str) -> bool:
    """Whether its accents stand among plain letters, and are those of one language."""
    words = [w for w in _decoded(sample, page).lower().split() if not w.isascii()]
    letters = "".join(words)
    signs = [sign for sign in letters if not sign.isascii() and sign not in "„“”‘’–—…€°§«»"]
    if not signs or len(signs) > 0.6 * len(letters):
        return False
    return any(
        sum(map(alphabet.__contains__, signs)) >= 0.98 * len(signs) for alphabet in _ALPHABETS[page]
    )


def _looks_chinese(sample: bytes) -> bool:
    """A short text of common characters only, some of which Korean has no code for."""
    high = bytes(byte for byte in sample[:4096] if byte > 0x7F)
    is_common = 4 <= len(high) <= _SHORT and _COMMON_CHINESE.fullmatch(sample)
    # Russian in KOI8-R has no byte below C0.
    return bool(is_common) and max(high[::2]) > 0xC8 and min(high) < 0xC0


def _decoded(sample: bytes, encoding: str) -> str:
    try:
        return sample.decode(encoding)
    except UnicodeDecodeError:
        return ""


def _looks_western(text: str) -> bool:
    """Accents stand among plain letters, and a word's accents all belong to one language."""
    words = [word for word in _LATIN_WORD.findall(text) if not word.isascii()]
    letters = "".join(words).lower()
    accents = [letter for letter in letters if not letter.isascii()]
    if not text or _ODD_INSIDE_A_WORD.search(text):
        return False
    if len(accents) > max(len(letters) * 0.6, 2):
        return False
    fitting = sum(
        any(
            all(c.isascii() or c in alphabet for c in word.lower()) for alphabet in _WESTERN_LETTERS
        )
        for word in words
    )
    return fitting >= 0.85 * len(words)

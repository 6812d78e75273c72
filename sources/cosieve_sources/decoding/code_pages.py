"""Guess the legacy code page of bytes that are not UTF-8. The machine has no say in it.

charset-normalizer decides, after some rules that each beat it in `benchmarks/code_pages.py`.
"""

import re
from collections.abc import Callable, Sequence

# What Windows uses for each language. A language that was asked for is better evidence than bytes.
_OF_LANGUAGE = {
    **dict.fromkeys(("czech", "hungarian", "polish", "romanian"), "cp1250"),
    **dict.fromkeys(("arabic", "persian"), "cp1256"),
    **dict.fromkeys(("estonian", "lithuanian"), "cp1257"),
    "greek": "cp1253",
    "turkish": "cp1254",
}
# Left to choose among all that Python knows, the detector often picks an exotic one.
USUAL = [
    "cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850", "cp1251", "koi8_r", "cp1253",
    "cp1255", "cp1256", "cp874", "cp932", "euc_jp", "gb18030", "big5", "cp949",
]  # fmt: skip
_LARGEST_SAMPLE = 1 << 17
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
_COMMON_CHINESE = re.compile(rb"(?:[\x00-\x7f]|[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])*+")
_MANY = 20  # Accents. Fewer may fit another language by chance.
_SHORT = 64  # Bytes beyond ASCII, in which the detector finds too little to go by.
_ODD_INSIDE_A_WORD = re.compile(r"[a-z][^\x00-\x7f\xa0\xadß-öø-ÿœ’´–—…·][a-z]|[ƒˆ‰‹˜¤¦¨¬¯¸¹³¥‡†‚]")


def long_latin(sample: bytes) -> str | None:
    """Each Hungarian word could pass for a western one, but together they fit no such language."""
    text = _decoded(sample, "cp1252").lower()
    accents = [letter for letter in text if letter.isalpha() and not letter.isascii()]
    if len(accents) < _MANY or _are_of_one(_WESTERN_LETTERS, accents):
        return None
    return other_latin(sample)


def western(sample: bytes) -> str | None:
    return "cp1252" if _looks_western(_decoded(sample, "cp1252")) else None


def other_latin(sample: bytes) -> str | None:
    return next((page for page in _ALPHABETS if _fits(sample, page)), None)


def short_chinese(sample: bytes) -> str | None:
    """A short text of common characters only, some of which Korean has no code for."""
    high = bytes(byte for byte in sample[:4096] if byte > 0x7F)
    is_common = 4 <= len(high) <= _SHORT and _COMMON_CHINESE.fullmatch(sample)
    # Russian in KOI8-R has no byte below C0.
    return "gb18030" if is_common and max(high[::2]) > 0xC8 and min(high) < 0xC0 else None


RULES = (long_latin, western, other_latin, short_chinese)


def guess_code_page(
    raw: bytes, language: str, rules: Sequence[Callable[[bytes], str | None]] = RULES
) -> str:
    sample = b"\n".join(line for line in raw.splitlines() if not line.isascii())
    if len(sample) > _LARGEST_SAMPLE:  # At a space, so as not to end inside a character.
        sample = sample[:_LARGEST_SAMPLE].rpartition(b" ")[0] or sample[:_LARGEST_SAMPLE]
    usual = _OF_LANGUAGE.get(language)
    if usual and _decoded(sample, usual):
        return usual
    page = next(filter(None, (rule(sample) for rule in rules)), None) or _detected(sample)
    return page or ("cp1252" if _decoded(sample, "cp1252") else "latin-1")


def _detected(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=USUAL).best()
    return best.encoding if best else None


def _fits(sample: bytes, page: str) -> bool:
    """Whether its accents stand among plain letters, and are those of one language."""
    words = [w for w in _decoded(sample, page).lower().split() if not w.isascii()]
    letters = "".join(words)
    signs = [sign for sign in letters if not sign.isascii() and sign not in "„“”‘’–—…€°§«»•"]
    if not signs or len(signs) > 0.6 * len(letters):
        return False
    return _are_of_one(_ALPHABETS[page], signs)


def _are_of_one(alphabets: list[str], signs: list[str]) -> bool:
    return any(sum(map(one.__contains__, signs)) >= 0.98 * len(signs) for one in alphabets)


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

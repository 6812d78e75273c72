"""The forms of a text that are plainly one and the same."""

import unicodedata

import regex

# Unicode's compatibility forms would make x2 of x², and 11/2 of 1½.
_KEPT_FORMS = regex.compile(r"([\p{dt=Super}\p{dt=Sub}\p{dt=Fraction}\p{dt=Circle}]+)")


def same_form(text: str) -> str:
    """Equal for texts that differ only in letter case, spacing and Unicode form."""
    if not text.isascii():
        pieces = _KEPT_FORMS.split(text)
        pieces[::2] = [unicodedata.normalize("NFKC", piece) for piece in pieces[::2]]
        text = unicodedata.normalize("NFC", "".join(pieces).casefold())
    return " ".join(text.lower().split())

"""The forms of a text that are plainly one and the same."""

import re
import unicodedata
from functools import lru_cache

import regex

from cosieve_linking.columns.short_forms import with_short_forms
from cosieve_linking.columns.units import in_common_units

# Unicode's compatibility forms would make x2 of x², and 11/2 of 1½.
_KEPT_FORMS = regex.compile(r"([\p{dt=Super}\p{dt=Sub}\p{dt=Fraction}\p{dt=Circle}]+)")
_VOWEL_POINTS = re.compile("[\u064b-\u0652\u0670\u0640\u200c]")
_ONE_ALPHABET = str.maketrans(
    "یىےکۀةہھأإآٱё" "٠١٢٣٤٥٦٧٨٩" "۰۱۲۳۴۵۶۷۸۹", "يييكههههااااе" + "0123456789" * 2
)  # fmt: skip
_INITIALS = re.compile(r"(?<![\w.@/-])(?:[^\W\d_]\.)+[^\W\d_](?:\.|\b)(?![\w@-])")
_DOI = re.compile(r"(?:(?:https?://)?(?:dx\.)?doi\.org/|\bdoi: ?)(?=10\.)")
_DIGIT = re.compile(r"\d")


def is_plain(text: str) -> bool:
    """Whether it has only spaces and the letters A to Z, so that most rules can be skipped."""
    return text.isascii() and text.replace(" ", "").isalpha()


@lru_cache(8)
def same_form(text: str) -> str:
    """Equal for texts that differ only in letter case, spacing and Unicode form."""
    if not text.isascii():
        pieces = [text] if unicodedata.is_normalized("NFKC", text) else _KEPT_FORMS.split(text)
        pieces[::2] = [unicodedata.normalize("NFKC", piece) for piece in pieces[::2]]
        text = unicodedata.normalize("NFC", "".join(pieces).casefold())
    return " ".join(text.lower().split())


@lru_cache(16)
def usual_form(text: str) -> str:
    """Also equal for other units, short forms and dotted initials, and Arabic and Persian letters.

    Signs and accents stay, since they may carry meaning.
    """
    text = same_form(text)
    if not text.isascii():
        text = _VOWEL_POINTS.sub("", text).translate(_ONE_ALPHABET)
    if "." in text:
        text = _INITIALS.sub(lambda found: found[0].replace(".", "") + " ", _DOI.sub("", text))
    if _DIGIT.search(text):
        text = in_common_units(text)
    return with_short_forms(text)

"""What a column's name says about the part that it plays in a record."""

import re
from enum import Enum

from cosieve_sources.records.guessing import words_in


class Role(Enum):
    """Each has the words that show it. A column that is not recognised gets the strict rules."""

    BIRTH = "dob|birth(day|date)|born|geburtsdatum|naissance|nacimiento"
    EMAIL = "e?mail"
    PHONE = "(tele)?phone|tel|mobile|telefon"
    POSTCODE = "post(al|code)|zip(code)?|plz"
    PLACE = "addr(ess)?|street|city|town|suburb|county|region|province|strasse|ort"
    PRICE = "price|cost|msrp|rrp|preis|prix|precio"
    MODEL = "modell?(no|nr|num|number)?|mpn|partno"
    PAGES = "pages?"
    VOLUME = "volume|vol|issue"
    VENUE = "journal|venue|booktitle"
    PEOPLE = "authors?|editors?|artists?|creators?|inventors?|cast|actors?"
    NAME = "(sur|fore|first|last|vor|nach)name|first|last|given|family"
    CATEGORY = "category|genres?|tags|keywords"
    ABSTRACT = "abstract"
    NONE = ""


def role_of(name: str) -> Role:
    words = words_in(name)
    if {"date", "birth"} <= words:
        return Role.BIRTH
    if "part" in words and words & {"no", "number"}:
        return Role.MODEL
    if words == {"number"}:  # Of a journal's issue.
        return Role.VOLUME
    found = (role for role in Role if any(re.fullmatch(role.value, word) for word in words))
    return next(found, Role.NONE)

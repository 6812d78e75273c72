"""The named steps of analysis. An index stores the names of its own, and a preset is a list.

A released step never changes what it does. Other behaviour is a new step under a new name.
"""

import threading
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import Stemmer

from cosieve_engine.analysis import tokenizers
from cosieve_engine.analysis.boilerplate import (
    MARKUP_CUES,
    QUOTATION_CUES,
    SIGNATURE_CUES,
    has_only_a_sender,
    without_markup,
    without_quotations,
    without_signature,
)
from cosieve_engine.analysis.words import (
    cut_into_words,
    fold,
    parted_at_signs,
    plain_letters,
    plain_name,
    with_turkish_i,
    without_reading_aids,
)

NO_LANGUAGE = "none"

Transform = Callable[[list[str]], list[str]]


class Language(NamedTuple):
    name: str
    stop_words: frozenset[str]


class Cleaning(NamedTuple):
    """A step that changes a whole text. These come first, and then a tokenizer, if there is one."""

    change: Callable[[str], str]
    cues: tuple[str, ...] = ()
    """If there are any, it changes only a text that holds one, as `Cues` describes them."""


class Step(NamedTuple):
    """Each later step turns a list of strings into another. Its stage says what the strings are.

    spell   Chunks, and it gives one for each. Chunks of ASCII skip this stage and the next, so
            both must leave a word of ASCII as it is.
    split   One chunk, and it gives its words.
    drop    Words. It leaves out those that are on the stop list.
    stem    Words, and it gives one term for each.
    """

    stage: Literal["spell", "split", "drop", "stem"]
    make: Callable[[Language], Transform]


def languages() -> list[str]:
    return [*(name for name in Stemmer.algorithms() if "porter" not in name), NO_LANGUAGE]


def _each(change: Callable[[str], str]) -> Callable[[Language], Transform]:
    return lambda language: lambda pieces: list(map(change, pieces))


def _words(language: Language) -> Transform:
    return lambda pieces: [word for piece in pieces for word in cut_into_words(piece)]


def _stop_words(language: Language) -> Transform:
    return lambda words: [word for word in words if word not in language.stop_words]


def _snowball(language: Language) -> Transform:
    if language.name == NO_LANGUAGE:
        return list
    stemmer, lock = Stemmer.Stemmer(language.name, 0), threading.Lock()

    def stem(words: list[str]) -> list[str]:
        with lock:
            stems = stemmer.stemWords(words)
        return stems if all(stems) else [a or b for a, b in zip(stems, words, strict=True)]

    return stem


STEPS: dict[str, Cleaning | int | Step] = {
    "markup": Cleaning(without_markup, MARKUP_CUES),
    "replies": Cleaning(partial(without_quotations, needs_writer=True), QUOTATION_CUES),
    "closings": Cleaning(partial(without_signature, starts_one=has_only_a_sender), SIGNATURE_CUES),
    # Indexes of format 2 have these two, which remove more than the two above.
    "quotations": Cleaning(without_quotations, QUOTATION_CUES),
    "signatures": Cleaning(without_signature, SIGNATURE_CUES),
    "plain_names": Cleaning(plain_name),
    "turkish_i": Cleaning(with_turkish_i),
    "technical": tokenizers.TECHNICAL,
    "grams": tokenizers.GRAMS,
    "signs": Step("spell", _each(parted_at_signs)),
    "reading_aids": Step("spell", _each(without_reading_aids)),
    "fold": Step("spell", _each(fold)),
    "plain_letters": Step("spell", _each(plain_letters)),
    "words": Step("split", _words),
    "stop_words": Step("drop", _stop_words),
    "snowball": Step("stem", _snowball),
}
VERSION_1_STEPS = ("fold", "words", "stop_words", "snowball")
"""The steps of an index in version 1 of the format."""

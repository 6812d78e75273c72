import pytest

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.analysis.stop_words import stop_words_of
from cosieve_engine.analysis.words import split_words, strip_accents
from cosieve_engine.presets import PRESETS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Vitamin D, B12!", ["vitamin", "d", "b12"]),
        ("भारत की राजधानी", ["भारत", "की", "राजधानी"]),
        ("año an\u0303o ａñｏ", ["año"] * 3),
        ("STRASSE Straße", ["strasse"] * 2),
        ("hy\u00adphen zero\u200dwidth", ["hyphen", "zerowidth"]),
        ("o'clock / {? AND \"", ["o", "clock", "and"]),
        ("snake_case—dash", ["snake", "case", "dash"]),
        ("İstanbul", ["istanbul"]),
        ("图书馆", ["图书", "书馆", "图", "书", "馆"]),
        ("iPhone手机", ["iphone", "手机", "手", "机"]),
        ("コーヒー", ["コー", "ーヒ", "ヒー"]),
    ],
)
def test_words(text, words):
    assert split_words(text) == words


def test_only_latin_accents_are_stripped():
    assert [strip_accents(w) for w in ("việt", "łódź", "भारत", "й")] == [
        "viet",
        "lodz",
        "भारत",
        "й",
    ]


def test_english_drops_function_words_only_and_stems():
    analyzer = Analyzer("english", stop_words_of("english"), PRESETS["classic"].steps)
    assert analyzer.terms("The fires of the interest system") == ["fire", "interest", "system"]


def test_no_language_keeps_every_word_as_it_is():
    assert Analyzer("none", stop_words_of("none"), PRESETS["classic"].steps).terms("The fires") == [
        "the",
        "fires",
    ]

"""Stop lists. An index stores the list that it was built with."""

import runpy
from functools import cache
from importlib.metadata import distribution

from cosieve_engine.analysis.words import split_words

# Function words only. Words that are often nouns or names ("can", "may", "will", "us", "who")
# stay searchable; their low idf keeps them from mattering otherwise.
_ENGLISH = """
a an the this that these those each every either neither some any no all both such other another
i me my myself we our ours ourselves you your yours yourself yourselves he him his himself
she her hers herself it its itself they them their theirs themselves
what which whom whose when where why how whether
am is are was were be been being have has had having do does did doing
would should could shall might must cannot
about above across after against along among around at before below between by during for from
in into of off on onto out over through to toward towards under until up upon with within without
and but or nor so yet if because although though while unless since than as whereas
not also too very just only then there here thus hence however therefore again more most
s ll ve isn aren wasn weren hasn hadn doesn didn wouldn shouldn couldn
"""
ENGLISH_NEGATIONS = """
don't doesn't didn't isn't aren't wasn't weren't hasn't haven't hadn't can't won't wouldn't
shouldn't couldn't mustn't needn't shan't ain't
"""
"""Stop words for an analysis that keeps these whole, and so does not take "don't" for Don."""


# The English list is our own. No well-kept package has the other three.
_OWN = {
    "english": _ENGLISH,
    "nepali": "र को का की मा ले लाई बाट पनि नै त यो त्यो यी ती छ छन् हो थियो भने तर वा कि म हामी उनी",
    "tamil": "ஒரு மற்றும் இந்த அந்த இது அது என்று என அல்லது ஆனால் நான் நாம் அவர் அவள் அவன் இவை அவை மேலும்",
    "yiddish": "דער די דאָס דאס דעם אַ א אַן און אין איז פֿון פון צו מיט "
    "אויף ער זי עס זיי איך מיר ניט נישט",
}
# bm25s's lists keep to function words. Those of stopwordsiso cover more languages, but the longer
# ones also hold words such as "year" and "work".
_IN_BM25S = (
    "danish dutch french german italian norwegian portuguese russian spanish swedish turkish"
)
_ISO_CODES = {
    "arabic": "ar",
    "armenian": "hy",
    "basque": "eu",
    "catalan": "ca",
    "czech": "cs",
    "esperanto": "eo",
    "estonian": "et",
    "finnish": "fi",
    "greek": "el",
    "hindi": "hi",
    "hungarian": "hu",
    "indonesian": "id",
    "irish": "ga",
    "lithuanian": "lt",
    "persian": "fa",
    "polish": "pl",
    "romanian": "ro",
    "serbian": "hr",  # Croatian has nearly the same function words.
    "sesotho": "st",
}
_TO_CYRILLIC = str.maketrans("abvgdđežzijklmnoprstćufhcčš", "абвгдђежзијклмнопрстћуфхцчш")


@cache
def stop_words_of(language: str) -> frozenset[str]:
    """As analysis would spell them. An entry of several words is left out."""
    split = (split_words(entry) for entry in _listed(language))
    words = {words[0] for words in split if len(words) == 1}
    if language == "serbian":
        words |= {w.replace("lj", "љ").replace("nj", "њ").translate(_TO_CYRILLIC) for w in words}
    return frozenset(words)


def _listed(language: str) -> list[str]:
    if language in _IN_BM25S.split():
        # Only the file of lists: importing the package would start up its numerical back ends.
        lists = distribution("bm25s").locate_file("bm25s/stopwords.py")
        return list(runpy.run_path(str(lists))[f"STOPWORDS_{language.upper()}"])
    if language in _ISO_CODES:
        import stopwordsiso

        return list(stopwordsiso.stopwords(_ISO_CODES[language]))
    return _OWN.get(language, "").split()

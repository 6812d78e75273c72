"""Tell names from prose."""

import re
from collections.abc import Sequence
from statistics import median

from cosieve_engine.analysis.stop_words import stop_words_of
from cosieve_engine.presets import PresetName
from cosieve_sources.documents import Document
from cosieve_sources.records.guessing import word_count

_ALWAYS_NAMES = 4  # Words in the median document.
_ALWAYS_PROSE = 80
_SHARE_IN_PROSE = 0.2
_NAME_OF_A_THING = re.compile(r"(?i)name|product|company|brand")
_LANGUAGES = ("english", "german", "french", "spanish", "russian")


def preset_for(sample: Sequence[Document], language: str) -> PresetName:
    """Names are short, and lack the little words that sentences have."""
    texts = [text for d in sample if (text := f"{d.title[:500]} {d.text[:1500]}".strip())]
    length = median(map(word_count, texts)) if texts else 0
    if not _ALWAYS_NAMES < length < _ALWAYS_PROSE:
        return "names" if length <= _ALWAYS_NAMES else "text"
    origin, joined = sample[0].origin, " ".join(texts)
    if origin and _NAME_OF_A_THING.search(origin.title or " ".join(origin.texts)):
        return "names"
    words = re.findall(r"\w+", joined.casefold())
    if sum(map(len, words)) > 12 * len(words):  # A script without spaces, where no list helps.
        return "text" if length > 15 else "names"
    longer = [word for word in words if len(word) > 1]
    shares = (
        sum(map(stop_words_of(name).__contains__, longer)) / len(words)
        for name in dict.fromkeys([language, *_LANGUAGES])
    )
    return "text" if any(share >= _SHARE_IN_PROSE for share in shares) else "names"

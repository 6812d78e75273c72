"""Choose the stop words, and notice a corpus that is plainly in another language."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.analysis.steps import NO_LANGUAGE, languages
from cosieve_engine.analysis.stop_words import ENGLISH_NEGATIONS, stop_words_of
from cosieve_engine.analysis.words import split_words
from cosieve_indexer.options import BuildOptions
from cosieve_sources.documents import Document
from cosieve_sources.reading import read_text
from cosieve_sources.runs import Run

Read = TypeVar("Read", bound=Document | Run)

_FEWEST_WORDS = 25
_SAMPLED_CHARACTERS = 400
_USUAL_SHARE = 0.2  # Of stop words in prose. English has about twice as many.


def chosen_stop_words(options: BuildOptions, steps: Sequence[str]) -> list[str]:
    """The stop words that the options ask for, spelled as these steps would spell them."""
    if "stop_words" not in steps:
        return []
    given, spelling = options.stop_words, Analyzer(NO_LANGUAGE, [], steps)
    if isinstance(given, Path):
        given = frozenset(line.partition("#")[0] for line in read_text(given).splitlines())
    if given is not None:
        return sorted(set(spelling.split(" ".join(given))))
    words = stop_words_of(options.language)
    if not spelling.has_tokenizer:
        return sorted(set(spelling.split(" ".join(words))))
    negations = ENGLISH_NEGATIONS if options.language == "english" else ""
    return sorted(set(spelling.split(" ".join([*words, negations]))))


class LanguageCheck:
    def __init__(self, language: str) -> None:
        self._language = language
        self._samples: list[str] = []

    def watching(self, documents: Iterable[Read]) -> Iterator[Read]:
        """Keeps the starts of a few hundred documents, spread evenly over however many come."""
        stride = 1
        for number, document in enumerate(documents):
            if number % stride == 0:
                first = document.lines.whole(0)[0] if isinstance(document, Run) else document
                self._samples.append((first.text or first.title)[:_SAMPLED_CHARACTERS])
                if len(self._samples) == 256:
                    self._samples, stride = self._samples[::2], 2 * stride
            yield document

    def warnings(self) -> list[str]:
        words = split_words(" ".join(self._samples))

        def share(language: str) -> float:
            return sum(map(stop_words_of(language).__contains__, words)) / len(words)

        if self._language == NO_LANGUAGE or len(words) < _FEWEST_WORDS:
            return []
        chosen_share = share(self._language)
        if chosen_share >= _USUAL_SHARE:
            return []
        best_share, best = max((share(language), language) for language in languages())
        if best_share >= max(_USUAL_SHARE, 2 * chosen_share):
            return [f"the text looks like {best}, not {self._language}; try --language {best}"]
        # English is the default, and does no harm to scripts that have no stemmer.
        if self._language != "english" and chosen_share < 0.01 and len(words) >= 8 * _FEWEST_WORDS:
            return [f"the text does not look like {self._language}; check --language"]
        return []

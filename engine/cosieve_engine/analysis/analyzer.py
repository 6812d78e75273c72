"""From text to terms, by a list of named steps."""

import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import filterfalse

import numpy as np

from cosieve_engine.analysis.cues import Cues
from cosieve_engine.analysis.steps import STEPS, Cleaning, Language, Step, Transform
from cosieve_engine.analysis.tokenizers import GROWTH, NO_TOKENIZER, tokenize_all
from cosieve_engine.analysis.words import LONGEST_WORD
from cosieve_engine.compiled.jit import frozen
from cosieve_engine.compiled.strings import Strings, pack_texts


@cache
def library_versions() -> dict[str, str]:
    """What the steps depend on. With another version of any, a word may get another term."""
    from importlib.metadata import version

    return {
        "pystemmer": version("pystemmer"),
        "unicode": unicodedata.unidata_version,
        "regex": version("regex"),  # It has Unicode tables of its own.
    }


class Analyzer:
    """Safe to share between threads."""

    def __init__(self, language: str, stop_words: Iterable[str], steps: Sequence[str]) -> None:
        rules, chosen = Language(language, frozenset(stop_words)), [STEPS[name] for name in steps]

        def stage(name: str) -> list[Transform]:
            return [s.make(rules) for s in chosen if isinstance(s, Step) and s.stage == name]

        self._cleanings = [step for step in chosen if isinstance(step, Cleaning)]
        self._spell, self._split, self._stem = stage("spell"), stage("split"), stage("stem")
        # As a set, so that the loop over all of a corpus's chunks calls nothing.
        self.stop_words = rules.stop_words.difference(
            _through(stage("drop"), list(rules.stop_words))
        )
        self.tokenizer = next((step for step in chosen if isinstance(step, int)), NO_TOKENIZER)
        self.has_tokenizer = self.tokenizer != NO_TOKENIZER

    def terms(self, text: str) -> list[str]:
        """The definition of analysis. The paths through chunks give the same terms, faster."""
        return self.stems([word for word in self.split(text) if word not in self.stop_words])

    def split(self, text: str) -> list[str]:
        """The words of a text, stop words included."""
        if not self.has_tokenizer:
            return _through(self._spell + self._split, [self.cleaned(text)])
        chunks = self.tokens(pack_texts([self.cleaned(text)])).text(0).split(" ")[:-1]
        return self._words(chunks, frozenset())[1]

    def cleaned(self, text: str) -> str:
        for step in self._cleanings:
            text = step.change(text)
        return text

    def all_cleaned(self, texts: Strings) -> Strings:
        if not self._cleanings:
            return texts
        if not all(step.cues for step in self._cleanings):
            return pack_texts(text and self.cleaned(text) for text in texts.texts())
        changes = {}
        for number in np.flatnonzero(self._cues.found_in(texts)).tolist():
            text = texts.text(number)
            if (cleaned := self.cleaned(text)) != text:
                changes[number] = cleaned.encode(errors="replace")
        return texts.replaced(changes)

    @cached_property
    def _cues(self) -> Cues:
        return Cues(cue for step in self._cleanings for cue in step.cues)

    def tokens(self, texts: Strings) -> Strings:
        """Cleaned texts, ready to be cut into chunks. This releases the GIL."""
        if not self.has_tokenizer:
            return texts
        out = np.empty(GROWTH[self.tokenizer] * (len(texts.data) + len(texts.starts)), np.uint8)
        starts = np.empty(len(texts.starts), np.int64)
        tokenize_all(self.tokenizer, texts, out, starts)
        return Strings(frozen(out[: starts[-1]]), frozen(starts))

    def words(self, chunks: list[str]) -> tuple[list[int], list[str]]:
        """The words of some chunks less stop words, and the position where each chunk's end."""
        return self._words(chunks, self.stop_words)

    def _words(self, chunks: list[str], stop_words: frozenset[str]) -> tuple[list[int], list[str]]:
        spelled = iter(_through(self._spell, list(filterfalse(str.isascii, chunks))))
        ends, words = [], list[str]()
        for chunk in chunks:
            if not chunk.isascii():
                some = _through(self._split, [next(spelled)])
                words += filterfalse(stop_words.__contains__, some)
            elif chunk not in stop_words:
                words.append(chunk[:LONGEST_WORD])
            ends.append(len(words))
        return ends, words

    def stems(self, words: list[str]) -> list[str]:
        return _through(self._stem, list(words))


def _through(steps: list[Transform], strings: list[str]) -> list[str]:
    for step in steps:
        strings = step(strings)
    return strings

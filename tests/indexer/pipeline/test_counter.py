from collections import Counter

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.compiled.strings import pack_texts
from cosieve_engine.presets import PRESETS
from cosieve_indexer.pipeline.counter import TermCounter

ANALYZER = Analyzer("english", ["the"], PRESETS["classic"].steps)
PIECES = [
    "The",
    "herons",
    "LongerThanEightBytes",
    "é",
    "\u0301",
    "\u00ad",
    "图",
    " ",
    "-",
    "—",
    "ß",
]
TEXTS = st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=30).map("".join)


@given(st.lists(TEXTS, max_size=6))
@example([" ".join(f"w{n} quite{n}long{n}" for n in range(5000)), "x" * 1000])
def test_the_fast_path_counts_the_terms_of_the_definition(texts):
    numbers = {}

    def resolve(words):
        terms = [numbers.setdefault(stem, len(numbers)) for stem in ANALYZER.stems(words)]
        return np.arange(len(words) + 1), np.array(terms, np.uint32)

    counter = TermCounter(ANALYZER, resolve, titled=False, for_index=True)
    for _ in range(2):  # The second time, every chunk is known.
        starts, terms, counts = counter.count(pack_texts(texts))
        names = list(numbers)
        for text, start, end in zip(texts, starts, starts[1:], strict=False):
            counted = {names[terms[i]]: counts[i] for i in range(start, end)}
            assert counted == Counter(ANALYZER.terms(text))

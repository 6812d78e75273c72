"""A text is cleaned only if it holds a cue, so the cues must miss no text that a step changes."""

import gzip
import json

from hypothesis import given, settings
from hypothesis import strategies as st

from cosieve_engine.analysis import boilerplate
from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.compiled.strings import pack_texts
from cosieve_engine.presets import PRESETS
from tests.support.corpora import real_data

ANALYZER = Analyzer("english", [], PRESETS["text"].steps)
CHANGED = (
    boilerplate._MAY_START_A_SIGNATURE,
    boilerplate._CLOSING,
    boilerplate._TAG,
    boilerplate._ENTITY,
    boilerplate._JIRA_MACRO,
    boilerplate._JIRA_PICTURE,
    boilerplate._MARKDOWN_PICTURE,
    boilerplate._BBCODE,
    boilerplate._ORIGINAL,
    boilerplate._QUOTED,
)
PIECES = st.one_of(st.from_regex(pattern, fullmatch=True) for pattern in CHANGED)


def assert_cleaned_alike(texts):
    expected = pack_texts(map(ANALYZER.cleaned, texts)).texts()
    assert ANALYZER.all_cleaned(pack_texts(texts)).texts() == expected
    return sum(map(str.__ne__, texts, expected))


@settings(max_examples=400)
@given(st.from_regex(boilerplate._MAY_START_A_SIGNATURE, fullmatch=True))
def test_every_closing_is_found_by_its_beginning(line):
    assert boilerplate._MAY_HOLD_A_SIGNATURE.search(f"the end\n \t{line}")


@settings(max_examples=400)
@given(PIECES, st.sampled_from(["", "Owls hunt\n", "Owls hunt\n\u00a0\t", "x" * 63]))
def test_what_the_steps_look_for(piece, before):
    assert_cleaned_alike(["no cue", f"{before}{piece}\nAnn", f"{before}{piece}"])


def test_real_tickets():
    with gzip.open(real_data("similar/hadoop/corpus.jsonl.gz")) as file:
        assert assert_cleaned_alike([json.loads(line)["text"] for line in file]) > 500

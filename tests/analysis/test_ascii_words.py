"""The shortcut needs 128 bytes to follow, so a short text shows what the rules themselves give."""

from hypothesis import given, settings
from hypothesis import strategies as st

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.compiled.strings import pack_texts

PIECES = [*"abzAZVv0139..__  \n'+#-é’图", "h3", "Foo", "bar", "XML", "v2", "n't", "x" * 20]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
ANALYZER = Analyzer("english", [], ["technical"])


@settings(max_examples=300)
@given(st.lists(TEXTS.filter(lambda text: len(text.encode()) < 128), min_size=5))
def test_the_shortcut_gives_the_tokens_of_the_rules(texts):
    followed = pack_texts(text + " " * 128 for text in texts)
    assert ANALYZER.tokens(followed).raws() == ANALYZER.tokens(pack_texts(texts)).raws()

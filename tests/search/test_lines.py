"""The kernel that takes texts out of stored lines, against Python's own JSON."""

import json
from itertools import accumulate

from hypothesis import example, given
from hypothesis import strategies as st

from cosieve_engine.search.snippets import _texts_of
from cosieve_sources.documents import Document, Place

PIECES = [
    '"',
    "\\",
    "\n",
    " ",
    "\0",
    "\xa0",
    "é",
    "图",
    "😀",
    "\ud800",
    '","text":"',
    "eight or more",
]
TEXTS = st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=25).map("".join)


def line_of(text):
    return Document("a,", text[::-1], text, {"note": text}, Place()).line()


@given(st.lists(TEXTS, max_size=4))
@example(["é" * 500_001])
def test_whole_lines_give_their_texts(texts):
    lines = list(map(line_of, texts))
    taken = _texts_of(lines, ["Tïtle"] * len(lines))
    parts = [f"{p}\n" for line in lines for p in (json.loads(line)["text"][:500_000], "Tïtle")]
    whole = "".join(parts)
    assert taken.whole.removesuffix("\0" * 128) == whole
    assert taken.ends.tolist() == list(accumulate(map(len, parts)))
    assert all(taken.are_whole)
    spaces = [chr(letter).isspace() for letter in taken.letters[: len(whole)]]
    assert spaces == [c.isspace() and ord(c) < 256 for c in whole]


@given(TEXTS)
def test_a_line_may_break_off_anywhere(text):
    line = line_of(text)
    text = json.loads(line)["text"]
    for size in range(len(line)):
        taken = _texts_of([line[:size], line], ["", ""])
        first, middle, last, _ = taken.ends.tolist()
        assert text.startswith(start := taken.whole[: first - 1])
        assert start == text or not taken.are_whole[0]
        assert taken.whole[middle : last - 1] == text

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosieve_engine.storage.texts import parse_line
from cosieve_sources.documents import Document, Place
from cosieve_sources.passages import as_rows, parent_of


def passages(text, size=200, **fields):
    return list(as_rows([Document("d", "Title", text, fields, Place())], size))


def texts(text, size=200):
    return [one.text for one in passages(text, size)]


PARTS = [
    "# ",
    "### ",
    "\n",
    "\n\n",
    "\r\n",
    "```",
    "~~~",
    "|-|",
    "---",
    "===",
    "\f",
    " ",
    ". ",
    "。",
]
PARTS += ["word ", "Word", "😀", "x" * 70, "e\u0301" * 20, "\ud800", "\0"]
NAMES = ["page", "heading", "start", "original_start", "document", "\0", "kind"]


@given(
    st.lists(st.sampled_from(PARTS), max_size=80).map("".join),
    st.dictionaries(st.sampled_from(NAMES), st.sampled_from([1, None, "a", 2**70, "y" * 5000])),
    st.integers(50, 200),
)
def test_passages_are_exact_parts_and_give_their_parent_back(text, fields, size):
    rows = passages(text, size, **fields)
    spans = [(row.fields["start"], row.fields["end"]) for row in rows]
    assert [row.text for row in rows] == [text[start:end] for start, end in spans]
    assert all(one[1] <= other[0] for one, other in pairwise(spans))
    assert all(0 < len(row.text) <= max(3 * size, 401) for row in rows) or not text.strip()
    stored = [Document.stored(row.id, parse_line(row.line()), "") for row in rows]
    assert parent_of(stored).line() == Document("d", "Title", text, fields, Place()).line()


def test_headings_and_pages_are_never_crossed():
    text = (
        "Intro.\n\n# One\n\n## Two ##\nAlpha.\fBeta.\n\nThree\n-----\nGamma.\n## Bare\n## C#\nEnd"
    )
    found = [(p.text, p.fields["page"], p.fields.get("heading")) for p in passages(text)]
    assert found == [
        ("Intro.", 1, None),
        ("## Two ##\nAlpha.", 1, "Two"),
        ("Beta.", 2, "Two"),
        ("Three\n-----\nGamma.", 2, "Three"),
        ("## Bare", 2, "Bare"),
        ("## C#\nEnd", 2, "C#"),
    ]


@pytest.mark.parametrize(
    "block",
    [
        "```sh\n" + "# A comment. No heading.\n\nls\n" * 10 + "```",
        "| Name | Use |\n| --- | :-: |" + "\n| Rope. Long. | Ties it. |" * 10,
    ],
)
def test_a_block_stays_whole(block):
    prose = "A sentence of some words. " * 9
    found = passages(f"{prose}\n\n{block}\n\n{prose}")
    assert sum(block in one.text for one in found) == 1
    assert not any("heading" in one.fields for one in found)


def test_a_huge_table_is_cut_between_its_rows():
    found = texts("| a | b |\n|---|---|" + "\n| One. Two. | Three. Four. |" * 100)
    assert len(found) > 10
    assert all(text[0] == text[-1] == "|" and len(text) <= 200 for text in found)


@pytest.mark.parametrize(
    ("unit", "glue"),
    [
        ("A paragraph. It has two sentences, e.g. these.", "\n\n"),
        ("A sentence that\nruns over lines.", " "),
        ("渡し船は毎朝七時に港を出て島へ向かいます。", ""),
        ("words", " "),
        ("ที่", ""),
    ],
)
def test_the_best_break_is_taken(unit, glue):
    found = texts(glue.join([unit] * 200))
    assert all(20 < len(text) <= 200 for text in found)
    assert sum(text.count(unit) for text in found) == 200


def test_a_parents_fields_never_pass_for_the_passages_own():
    [plain] = passages("Text", start="Monday", page=7)
    assert plain.fields.items() >= {"original_start": "Monday", "start": 0, "page": 7}.items()
    assert passages("A\fB", page=7)[1].fields.items() >= {"original_page": 7, "page": 2}.items()


@pytest.mark.parametrize(
    "rest", ["<!--\n# Hidden\n-->\nx", "- Item\n---\nx", "\n# Two\n# lines\nx"]
)
def test_what_only_looks_like_a_heading(rest):
    [one] = passages(f"## Using `a()` **now** [here](http://x.y) {{#id}}\n{rest}")
    assert one.fields["heading"] == "Using a() now here"

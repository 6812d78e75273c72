import csv
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosieve
from cosieve import InvalidRequest
from tests.support import processes

QUESTION = "Why doesn't the grey heron, a well-known fisher, hunt 1,000 frogs on the café's roof?"
LICENCE = "This text may be copied and passed on by anyone who leaves this notice in it as it is."
PHRASES = st.lists(st.sampled_from(["ab", "cd", "ef"]), max_size=9).map(" ".join)


def article(inside, number=0):
    return f"It rained on day {number} of the trip.\n{inside} We went home at noon, and slept."


def dropped(source, against, **options):
    result = cosieve.dedupe(source, against=against, contained=True, **options)
    return [drop[:2] for drop in result.dropped]


@settings(max_examples=150)
@given(st.lists(PHRASES, min_size=1, max_size=5), st.lists(PHRASES, max_size=3), st.integers(1, 5))
def test_against_a_plain_loop(texts, others, run):
    def runs(words):
        return [words[n : n + run] for n in range(max(len(words) - run + 1, 1)) if words]

    wanted = [f" {' '.join(words)} " for other in others for words in runs(other.split())]
    expected = [n for n, text in enumerate(texts) if any(one in f" {text} " for one in wanted)]
    assert [row for row, _ in dropped(texts, others, run_length=run)] == expected


@pytest.mark.parametrize(
    "change",
    [
        str.upper,
        lambda text: re.sub(r"[^\w ]", "", text),
        lambda text: re.sub(r"\W+", "\n", text),
        lambda text: text.replace("é", "e\u0301").replace("'", "’").replace("fi", "ﬁ"),
        lambda text: f"> {text}",
    ],
)
def test_whatever_the_case_spacing_and_punctuation(change):
    texts = [article(""), article(change(QUESTION)), article(QUESTION.replace("fisher", "bird"))]
    result = cosieve.dedupe(texts, against=["Another one", QUESTION], contained=True)
    [drop] = result.dropped
    assert (drop.dropped, drop.kept, drop.passage, drop.share) == (1, 1, QUESTION, 1)
    assert result.kept == [0, 2]


def test_a_part_has_its_share_and_a_short_row_must_match_whole():
    words = [f"w{n:02}" for n in range(60)]
    texts = [article(" ".join(words[10:end])) for end in (22, 25)]
    texts += [article("Who fed the owl?"), article("Who fed the"), article("Who fed the owls?")]
    result = cosieve.dedupe(texts, against=[" ".join(words), "who fed the owl"], contained=True)
    found = [(drop.dropped, drop.passage, drop.share) for drop in result.dropped]
    assert found == [(1, " ".join(words[10:25]), 0.25), (2, "who fed the owl", 1)]


@pytest.mark.parametrize(
    "question",
    [
        "灰色的苍鹭为什么总是在清晨的时候站在河边的石头上等待小鱼游过来呢",
        "なぜ灰色のサギはいつも朝早く川辺の石の上に立って小魚を待つのですか",
        "ทำไมนกกระสาสีเทาจึงยืนอยู่บนก้อนหินริมแม่น้ำในตอนเช้าเพื่อรอปลาตัวเล็กว่ายผ่านมาทุกวัน",
    ],
)
def test_scripts_without_spaces(question):
    around = question[::-1].lstrip("\u0e31")[:9]
    texts = [f"{around}{inside}{around}" for inside in (question[2:], question[:12], "")]
    assert dropped(texts, [question]) == [(0, 0)]


def test_boilerplate_does_not_count():
    asked = [
        f"{LICENCE} Which bird of kind{n} sings first in the wood by the lake?" for n in range(8)
    ]
    texts = [article(LICENCE), article(f"{LICENCE} Which bird of kind2"), article(asked[3][86:])]
    assert dropped(texts, asked) == [(2, 3)]
    rows = [{"system": LICENCE, "question": text[86:], "answer": "noon"} for text in asked]
    assert dropped(texts, rows) == [(2, 3)]
    assert dropped([article(LICENCE, n) for n in range(12)], rows[:2]) == []


def test_boilerplate_of_the_source_and_a_question_that_many_rows_hold():
    texts = [article(f"{LICENCE} {'Why' if n else 'Why doesnt'}", n) for n in range(12)]
    result = cosieve.dedupe(texts, against=[f"{LICENCE} {QUESTION}"], contained=True)
    assert not result.dropped
    assert "12 rows stay that share only passages" in result.summaries[0].warnings[0]
    assert (
        len(
            dropped(
                [article(QUESTION, n) for n in range(30)], [f"{QUESTION} Think it over.", "at noon"]
            )
        )
        == 30
    )
    assert dropped([article("", n) for n in range(30)], ["at noon"]) == []


@pytest.mark.parametrize("asked", ["Which owl of the wood flies first at dusk", "Who fed the owl?"])
def test_a_short_question_in_a_chat_or_beside_a_long_answer(asked):
    turns = {"system": "Be brief.", "user": asked, "assistant": "noon"}
    chat = {"messages": [{"role": role, "content": text} for role, text in turns.items()]}
    for row in (chat, {"input": asked, "solution": LICENCE}):
        assert dropped([article(""), article(asked)], [row]) == [(1, 0)]


def test_any_column_of_text_may_hold_it():
    rows = [{"text": article("", n), "notes": article(QUESTION * (n == 2), n)} for n in range(4)]
    assert dropped(rows, [QUESTION]) == [(2, 0)]
    assert dropped(rows, [QUESTION], compare="text") == []


def test_the_command(tmp_path):
    lines = [json.dumps({"text": article(QUESTION * (n == 900), n)}) + "\n" for n in range(1000)]
    (tmp_path / "train.jsonl").write_text("".join(lines))
    (tmp_path / "test.csv").write_text(f'id,question\nq1,"{QUESTION}"\n', encoding="utf-8")
    command = [
        "dedupe",
        "train.jsonl",
        "-o",
        "out.jsonl",
        "--against",
        "test.csv",
        "--dropped",
        "gone.csv",
    ]
    assert "--contained" in processes.cosieve(*command, cwd=tmp_path).stdout
    assert "Dropped 1," in processes.cosieve(*command, "--contained", cwd=tmp_path).stdout
    assert (tmp_path / "out.jsonl").read_text() == "".join(lines[:900] + lines[901:])
    [row] = csv.DictReader((tmp_path / "gone.csv").read_text("utf-8").splitlines())
    assert (row["dropped_place"], row["kept"], row["passage"]) == (
        "train.jsonl:901",
        "q1",
        QUESTION,
    )
    processes.cosieve(*command, cwd=tmp_path)
    assert "q1" not in (tmp_path / "gone.csv").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"contained": True}, "contained: needs against"),
        ({"against": ["a"], "run_length": 5}, "run_length: applies only with contained"),
        ({"against": ["a"], "contained": True, "threshold": 0.9}, "combined with threshold"),
    ],
)
def test_what_cannot_be_combined(options, cause):
    with pytest.raises(InvalidRequest, match=cause):
        cosieve.dedupe(["a"], **options)

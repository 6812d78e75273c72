import datetime
import json

import numpy as np
import pandas as pd
import pytest

import cosieve
from cosieve import Index, InputError, InvalidRequest
from cosieve_indexer.operations.tuning import _judgments
from tests.support import processes

PAIRS = [(f"t{n}", f"t{n + 1}") for n in range(0, 300, 2)]


def tickets():
    """Duplicates share few words, but were filed within a day, for the same team."""
    generator = np.random.default_rng(0)
    for number in range(300):
        day = datetime.date(2020, 1, 1) + datetime.timedelta(10 * (number // 2) + number % 2)
        words = " ".join(f"w{word}" for word in generator.integers(60, size=12))
        fields = {
            "created": str(day),
            "team": [f"team{number // 2 % 7}"],
            "noise": generator.integers(3),
        }
        yield {"id": f"t{number}", "text": f"{words} error", **fields}


@pytest.fixture(params=[1, 2])
def path(request, tmp_path):
    cosieve.build(tickets(), tmp_path / "index", preset="text", shards=request.param)
    return tmp_path / "index"


def test_it_learns_from_fields_and_a_change_keeps_the_weights(path):
    tuning = cosieve.tune(path, PAIRS)
    assert tuning.stored
    assert tuning.before < 0.2 < 0.9 < tuning.after
    assert tuning.learned_from + tuning.held_out == 300
    assert tuning.weights.get("same noise", 0) < 0.03
    cosieve.remove(path, "t299")
    hit = Index.open(path).search(like="t0", explain=True).hits[0]
    assert (hit.id, sum(hit.signals.values())) == ("t1", pytest.approx(hit.score))
    assert Index.open(path).search("error w1").hits
    assert "tuned" in cosieve.build(tickets(), path, preset="text").warnings[0]


def test_weights_that_are_no_better_are_not_stored(tmp_path):
    cosieve.build(
        [{"id": f"t{n}", "text": f"w{n // 2} error"} for n in range(40)], tmp_path, preset="text"
    )
    tuning = cosieve.tune(tmp_path, PAIRS[:20])
    assert (tuning.before, tuning.after, tuning.stored) == (1, 1, False)
    assert Index.open(tmp_path).info().generation == 1


FORMS = {
    "pairs": lambda a, b: f"{a},{b}",
    "beir": lambda a, b: f"{a}\t{b}\t1",
    "verdicts": lambda a, b: json.dumps({"a": a, "b": b, "verdict": "same"}),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_files_of_judgments(tmp_path, form):
    cosieve.build(tickets(), tmp_path / "index", preset="text")
    (tmp_path / "known").write_text("\n".join(form(*pair) for pair in PAIRS))
    assert (
        cosieve.tune(tmp_path / "index", tmp_path / "known", fields="team").weights["same team"]
        > 0.2
    )


def test_the_command(tmp_path):
    cosieve.build(tickets(), tmp_path / "index", preset="text")
    (tmp_path / "known.csv").write_text("a,b\n" + "".join(f"{a},{b}\n" for a, b in PAIRS))
    printed = processes.cosieve(
        "tune", tmp_path / "index", "--qrels", tmp_path / "known.csv"
    ).stdout
    assert "before" in printed
    assert "Stored the weights" in printed


def test_what_it_refuses(path, animals_path, tmp_path):
    with pytest.raises(InvalidRequest, match="at least 10 queries"):
        cosieve.tune(path, PAIRS[:2])
    with pytest.raises(InvalidRequest, match="give --queries"):
        cosieve.tune(path, {"q1": {"t1": 1}})
    with pytest.raises(InvalidRequest, match="no second stage"):
        cosieve.tune(animals_path, [("heron", "egret")])
    (tmp_path / "known.csv").write_text("a,b,verdict\nt0,t1,perhaps\n")
    with pytest.raises(InputError, match=r"known.csv:2: a verdict is same or different"):
        cosieve.tune(path, tmp_path / "known.csv")


@pytest.mark.parametrize(
    "qrels",
    [
        pd.DataFrame({"score": [1, 1], "a": [1, 1], "b": [2, 3], "verdict": ["same", "different"]}),
        [(1, 2, 2), (1, 3, 0)],
        [("1", "2", "same"), ("1", "3", "different")],
        {1: {2: 1, 3: 0}},
    ],
)
def test_a_rejected_pair_is_not_learned_as_a_duplicate(qrels):
    assert _judgments(qrels)["1"] == {"2": 1, "3": 0}

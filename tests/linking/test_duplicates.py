import csv
import itertools
import json
import tempfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from sklearn.preprocessing import normalize

import cosieve
from cosieve import InvalidRequest
from tests.support import processes
from tests.support.corpora import ROOT, real_data, topical_corpus

TICKETS = ROOT / "corpora/tickets.csv"


def ids(pairs):
    return [(pair.a, pair.b) for pair in pairs]


def true_pairs(name):
    lines = (real_data("similar") / name / "qrels/test.tsv").read_text().splitlines()
    return {tuple(line.split()[:2]) for line in lines}


@pytest.mark.parametrize(
    ("source", "name", "limit", "floor"),
    [
        ("similar/titanium", "titanium", 5855, 200),
        ("formats/hadoop-jira-export.csv.gz", "hadoop", 345, 23),
    ],
)
def test_real_trackers(source, name, limit, floor):
    found = cosieve.duplicates(real_data(source), limit=limit)
    assert (len(found), found.preset) == (limit, "text")
    assert len(true_pairs(name).intersection(ids(found))) >= floor


def test_the_score_by_its_formula(make_index):
    index = make_index(topical_corpus(300), shards=2)
    cosines = (normalize(index.matrix()) @ normalize(index.matrix()).T).toarray() - np.eye(300)
    crowding = np.sort(cosines)[:, -5:].mean(axis=1)
    scores = np.triu(cosines - (crowding[:, None] + crowding) / 2 + 1, 1)
    best = np.unravel_index(np.argsort(-scores, axis=None)[:50], scores.shape)
    found = cosieve.duplicates(index, limit=50)
    assert ids(found) == [(f"d{a}", f"d{b}") for a, b in zip(*best, strict=True)]
    assert [pair.score for pair in found] == pytest.approx(scores[best] - 1, abs=1e-8)
    assert [pair.similarity for pair in found] == pytest.approx(cosines[best])


def test_waiting_changes_and_no_index_left(make_index, tmp_path, monkeypatch):
    index = make_index(TICKETS, preset="text")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert ids(cosieve.duplicates(TICKETS)) == ids(cosieve.duplicates(index))
    assert not list(tmp_path.iterdir())
    cosieve.remove(index, ["T-102"], quick=True)
    cosieve.add(index, [index.document("T-110") | {"id": "new"}], quick=True)
    found = ids(cosieve.duplicates(index.latest(), same="Product"))
    assert {("T-110", "new"), ("T-109", "T-120")} <= set(found)
    assert "T-102" not in str(found)


def test_many_copies_are_one_group():
    texts = ["The printer jams on page two"] * 10_000 + ["A slow ferry", "Owls hunt", "Owls hunt"]
    found = cosieve.duplicates(texts)
    assert [(pair.a, pair.b, pair.copies) for pair in found] == [
        (0, 1, 10_000),
        (10_001, 10_002, 0),
    ]
    assert [len(group.ids) for group in found.groups()] == [10_000, 2]


def test_a_crowd_of_near_copies_is_still_shown():
    common = " ".join(f"word{n}" for n in range(400))
    [group] = cosieve.duplicates([f"{common} own{n}" for n in range(30)], preset="text").groups()
    assert group.ids == list(range(30))


def test_a_chain_does_not_make_one_group():
    texts = [" ".join(f"w{n}" for n in range(start, start + 10)) for start in range(0, 200, 5)]
    assert max(len(g.ids) for g in cosieve.duplicates(texts, preset="classic").groups()) <= 3


@pytest.fixture
def shops():
    rows = itertools.product(["Norlund kettle KX-200", "Okamo blender"], ["a", "a", "b"])
    frame = pd.DataFrame(rows, columns=["name", "shop"], index=range(10, 16))
    return frame.assign(created=[f"0{day}/Mar/24 9:15 AM" for day in range(1, 7)])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"same": "SHOP"}, {(10, 11), (13, 14)}),
        ({"different": "shop"}, {(10, 12), (11, 12), (13, 15), (14, 15)}),
        ({"filter": {"shop": "a"}}, {(10, 11), (13, 14)}),
        ({"since": "2024-03-06"}, {(13, 15), (14, 15)}),
        ({"known": [(11, 10), (13, 14), (14, 15), (10, 12)]}, {(11, 12), (13, 15)}),
    ],
)
def test_conditions(shops, options, expected):
    found = cosieve.duplicates(shops, **options)
    assert (set(ids(found)), found.preset) == (expected, "names")


def test_an_unknown_field_is_named(shops):
    with pytest.raises(InvalidRequest, match=r"same: there is no field 'store'.*shop"):
        cosieve.duplicates(shops, same="store")


@pytest.mark.parametrize("labels", [[5, 3, 8], ["x", "y", "z"], pd.date_range("2024", periods=3)])
def test_results_join_back(labels):
    series = pd.Series(["owls hunt mice", None, "owls hunt mice"], index=labels, name="words")
    for source in (series, series.to_frame()):
        for table, column in (
            (cosieve.duplicates(source).to_pandas(), "b"),
            (cosieve.pairs(source, 0.9).to_pandas(), "b"),
            (cosieve.related(source).to_pandas()[:1], "hit"),
        ):
            assert table.join(series, on=column)["words"].tolist() == ["owls hunt mice"]
            assert table[column].tolist() == [labels[2]]


@pytest.mark.parametrize(
    "source", [[], ["one"], [None, ""], pd.DataFrame({"text": []}), pd.DataFrame()]
)
def test_nothing_to_find(source):
    assert cosieve.duplicates(source).to_pandas().empty
    assert len(cosieve.duplicates(source).groups()) == 0
    assert len(cosieve.dedupe(source).to_pandas()) == len(source)
    assert len(cosieve.match(source, ["two"]).to_pandas()) == len(source)
    assert cosieve.match(["two"], source).unmatched == [0]
    assert list(cosieve.pairs(source, 0.5)) == []
    assert cosieve.related(source).to_pandas().empty


@pytest.mark.parametrize("command", [["duplicates"], ["pairs", "--threshold", 0.5], ["related"]])
def test_sheets_keep_text_as_text(tmp_path, command):
    title = "=cmd|' /C calc'!A0 \x1b[2J owls"
    source = tmp_path / "in.jsonl"
    source.write_text(
        "".join(json.dumps({"id": id, "title": title}) + "\n" for id in ("007", "-a"))
    )
    for suffix in ("csv", "xlsx", "parquet"):
        processes.cosieve(command[0], source, *command[1:], "-o", tmp_path / f"out.{suffix}")
    row = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))[1]
    assert set(row[:2]) == {"007", "'-a"}
    assert row[4].startswith("'=cmd")
    cells = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.rows)[1]
    assert ({c.value for c in cells[:2]}, cells[4].data_type) == ({"007", "-a"}, "s")
    assert pd.read_parquet(tmp_path / "out.parquet").iloc[0, 4] == title
    assert "\x1b" not in processes.cosieve(command[0], source, *command[1:]).stdout


def test_reviewing_a_sheet(tmp_path):
    sheet = tmp_path / "review.xlsx"
    processes.cosieve("duplicates", TICKETS, "-o", sheet)
    assert len(cosieve.duplicates(TICKETS, known=sheet)) == 0
    workbook = openpyxl.load_workbook(sheet)
    for row in (2, 3):  # These two settle the third pair of their group.
        workbook.active.cell(row, workbook.active.max_column, "same")
    workbook.save(sheet)
    assert ids(cosieve.duplicates(TICKETS, known=sheet)) == ids(cosieve.duplicates(TICKETS))[3:]
    done = processes.cosieve("duplicates", TICKETS, "--known", sheet, "-o", sheet, status=2)
    assert "never overwritten" in done.stderr


def test_tuned_weights_find_more(make_index):
    index, true = make_index(real_data("similar/titanium"), preset="text"), true_pairs("titanium")
    learned = {pair for pair in true if "TIMOB" in pair[0] and int(min(pair)[6:]) % 2}
    before = len((true - learned).intersection(ids(cosieve.duplicates(index, limit=5000))))
    cosieve.tune(index, sorted(learned))
    after = cosieve.duplicates(index.latest(), limit=5000)
    assert len((true - learned).intersection(ids(after))) > 1.15 * before


def test_one_known_pair_does_not_settle_a_group():
    texts = ["Acme Trading"] * 8
    assert ids(cosieve.duplicates(texts, known=[(0, 1)])) == [(0, 7)]
    reviewed = cosieve.duplicates(texts).to_pandas()
    assert ids(cosieve.duplicates(texts, known=reviewed)) == []
    assert ids(cosieve.duplicates([*texts, texts[0]], known=reviewed)) == [(0, 8)]

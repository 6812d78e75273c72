import json

import pandas as pd
import pytest

import cosieve
from tests.support import processes
from tests.support.corpora import ROOT, real_data

SHOPS = ROOT / "corpora/our-products.csv", ROOT / "corpora/supplier.csv"


@pytest.mark.parametrize(("name", "floor"), [("abt-buy", 0.93), ("amazon-google", 0.78)])
def test_real_catalogues(name, floor):
    folder = real_data("names") / name
    true = {
        tuple(line.split()[:2]) for line in (folder / "qrels/test.tsv").read_text().splitlines()
    }
    sides = folder / "queries.jsonl", folder / "corpus.jsonl.gz"
    found = cosieve.match(*sides)
    assert found.preset == "names"
    assert sum(own[:2] in true for own in found) >= floor * (len(found) + len(found.unmatched))
    rights = [own.right for own in cosieve.match(*sides, one_to_one=True)]
    assert len(rights) == len(set(rights)) > 1000


def test_sides_with_other_columns(tmp_path):
    flags = ["--same", "brand=maker", "--fields", "price,cost"]
    lines = processes.cosieve("match", *SHOPS, *flags, "--json").stdout.splitlines()
    assert [json.loads(line)["right"][-1] for line in lines] == list("12435")
    processes.cosieve("match", *SHOPS, *flags, "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", dtype=str).fillna("")
    columns = ["left", "right", "left_price", "right_cost"]
    rows = table[columns].to_numpy().tolist()
    assert rows[::5] == [["A-100", "9001", "49.00", "31.20"], ["A-105", "", "39.00", ""]]
    assert "LEFT=RIGHT" in processes.cosieve("match", *SHOPS, "--same", "brand", status=2).stderr


def test_k_min_score_and_one_to_one():
    left, right = ["Acme Ltd", "Acme Limited", "Zzz"], ["Acme Limited", "Acme Holding Ltd", "Birch"]
    found = cosieve.match(left, right, k=2)
    assert [(own.left, own.rank) for own in found] == [(0, 1), (0, 2), (1, 1), (1, 2)]
    assert (found[2].right, found[2].score, found.unmatched) == (0, 1, [2])
    assert found.to_pandas().right.dtype == "Int64"
    assert [own[:2] for own in cosieve.match(left, right, min_score=1)] == [(1, 0)]
    assert [own[:2] for own in cosieve.match(left, right, one_to_one=True)] == [(0, 1), (1, 0)]


def test_one_to_one_among_many_copies():
    found = cosieve.match(["Acme"] * 300 + ["Acme Birch"], ["Acme"] * 300, one_to_one=True)
    assert (len({own.right for own in found}), found.unmatched) == (300, [300])


def test_blank_ids_signs_and_no_match():
    rows = pd.DataFrame({"id": [2, 1, None], "name": ["Galaxy S24", "Galaxy S24+", "Pixel"]})
    assert [own.right for own in cosieve.match(["galaxy s24+", "pixel"], rows)] == [1, None]
    nothing = cosieve.match(["zzz"], rows[["name"]]).to_pandas()
    assert len(nothing.merge(rows, left_on="right", right_index=True, how="left")) == 1


def test_rows_without_a_title_or_a_text_are_matched_by_their_other_columns():
    story = "The keeper of the light finds that it is not the sea which has taken all of the {}"
    left = [{"title": w, "text": story.format(w), "name": ""} for w in ("boats", "nets", "owls")]
    left += [{"title": "", "text": "", "name": name} for name in ("Ines Varga", "Ansel Toll")]
    assert [match[:2] for match in cosieve.match(left, left[::-1])] == [
        (n, 4 - n) for n in range(5)
    ]

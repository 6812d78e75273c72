"""Each pair is the same, to check or different, and says why."""

import json
import pickle
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import cosieve
from benchmarks.judge_data import true_pairs
from benchmarks.records import drops_of, f1, likely_pairs, listed, sureness
from cosieve_linking.judge.graph import Graph
from cosieve_linking.judge.groups import groups_of
from tests.support import processes
from tests.support.corpora import ROOT, real_data
from tests.support.records import people

SHOPS = ROOT / "corpora/our-products.csv", ROOT / "corpora/supplier.csv"
PAPER = {"title": "Tides of the northern harbours", "author": "Okafor, N. and Lind, P."}
PAPER |= {"year": "2011", "volume": "12", "pages": "101-109"}
OTHER_PAPERS = [
    {"title": "Owls in winter", "author": "Marsh, T.", "year": "1998", "volume": "3", "pages": "7"},
    {"title": "On ferries", "author": "Ito, K.", "year": "2020", "volume": "41", "pages": "55-58"},
]


@pytest.mark.parametrize(
    ("name", "least_f1", "least_held"),
    [
        ("abt-buy", 0.89, 0),
        ("fodors-zagats", 0.95, 0.3),
        ("refs-stroke", 0.97, 0.85),
        ("fake-1000", 0.8, 0.1),
    ],
)
def test_real_tables(name, least_f1, least_held):
    """The shipped model has seen these, so this guards the code. The benchmark holds them out."""
    real_data("records")
    assert f1(likely_pairs(name), true_pairs(name)) >= least_f1
    right, held = sureness(listed(name), true_pairs(name))
    assert right >= 0.97
    assert held >= least_held


def test_most_copies_of_references_go():
    real_data("records")
    drops, _, possible = drops_of("refs-stroke")
    assert len(drops) >= 0.85 * possible


def test_a_conflict_keeps_a_pair_to_check():
    rows = [PAPER, PAPER | {"volume": "14"}, *OTHER_PAPERS]
    [pair] = cosieve.duplicates(rows)
    assert (pair[:2], pair.decision) == ((0, 1), "check")
    assert pair.why == "title, author, year and pages agree; volume differs: 12, 14"
    assert (len(cosieve.dedupe(rows)), cosieve.dedupe(rows).to_check) == (4, 1)


def test_a_blank_title_takes_part():
    rows = people(60)
    rows.loc[60] = rows.loc[0]
    rows = rows.rename(columns={"name": "title"})
    rows.loc[rows.index % 4 != 1, "title"] = ""
    rows.loc[60, "city"] = ""
    assert cosieve.duplicates(rows)[0][:2] == (0, 60)
    assert cosieve.match(rows[60:], rows[:60])[0].right == 0


@pytest.mark.parametrize(
    ("left", "right", "rival"),
    [
        ("Orbo Limited Liability Company", "Orbo LLC", "Tarn Limited Liability Company"),
        ("K.L.B. Company", "KLB Co", "K.L.M. Company"),
        ("Basmati rice 2 kg", "Basmati rice 2000 g", "Basmati rice 5 kg"),
        ("Oat milk 500ml", "Oat milk 0.5 l", "Oat milk 250ml"),
        ("Jürgen Böhm", "Juergen Boehm", "Jürgen Blum"),
        ("علي كريمي", "علی کریمی", "علي كاظمي"),
    ],
)
def test_the_same_thing_in_other_clothes(left, right, rival):
    first, second = cosieve.match([left], [rival, right, "Birch Lane Bakery"], k=2)
    assert (first.right, first.decision) == (1, "same")
    assert second.decision != "same"


def test_the_screen_shows_no_different_as_a_match():
    done = processes.cosieve("match", *SHOPS)
    assert done.stdout.splitlines()[-2:] == [
        "A-105  Vellin cast iron frying pan 28 cm",
        "  no match",
    ]
    assert done.stderr.count("1 without a partner") == 2
    assert "name = product, brand = maker, price = cost" in done.stderr
    assert cosieve.match(*SHOPS)[-1].decision == "different"


def test_columns_are_paired_by_their_content():
    left = people(80)
    right = left.set_axis([f"c{n}" for n in range(4)], axis=1).iloc[::-1, ::-1]
    found = cosieve.match(left, right)
    assert [(one.right, one.decision) for one in found] == [(n, "same") for n in range(80)]
    assert "born = c1" in " ".join(found.summaries[1].columns)


def test_prose_is_the_same_only_as_a_near_copy():
    found = cosieve.duplicates(ROOT / "corpora/tickets.csv")
    assert len(found) > 1
    assert [pair.decision for pair in found] == ["same"] + ["check"] * (len(found) - 1)
    assert [pair.score for pair in found] == sorted((pair.score for pair in found), reverse=True)


def test_the_released_order_of_records_can_be_had():
    rows = pd.concat([people(50), people(20, slips=True)], ignore_index=True)
    for order in ("confidence", "score"):
        figures = [getattr(pair, order) for pair in cosieve.duplicates(rows, order=order)]
        assert len(figures) >= 20
        assert figures == sorted(figures, reverse=True)


def test_a_threshold_gives_every_pair():
    texts = [f"The printer on the third floor jams on every page, says w{n}x" for n in range(30)]
    texts += [f"Owl{n} hunts vole{n}" for n in range(300)]
    found = cosieve.duplicates(texts, threshold=0.5)
    assert {pair[:2] for pair in found} == set(combinations(range(30), 2))


def test_all_rows_have_whole_groups(tmp_path):
    rows = people(40)
    copies = [
        rows.loc[0].to_dict() | {"city": f"{rows.city[0]} {'abcde'[n % 5] * (n // 5)}"}
        for n in range(30)
    ]
    rows = pd.concat([rows, pd.DataFrame(copies)], ignore_index=True)
    rows.loc[0, "city"] = ""
    found = cosieve.duplicates(rows, all_rows=True)
    table = pickle.loads(pickle.dumps(found)).to_pandas()
    assert table[rows.columns].equals(rows)
    assert table.group.tolist() == [*range(1, 41), *[1] * 30]
    assert set(table.representative[table.group == 1]) == {40}
    rows.to_csv(source := tmp_path / "people.csv", index=False)
    lines = processes.cosieve("duplicates", source, "--all-rows", "--json").stdout.splitlines()
    assert [json.loads(line)["group"] for line in lines] == table.group.tolist()


def test_one_weak_pair_does_not_join_two_groups():
    pairs = [*combinations(range(4), 2), (3, 4), *combinations(range(4, 8), 2)]
    confidences = np.array([0.6 if pair == (3, 4) else 0.95 for pair in pairs])
    groups = groups_of(Graph(*np.array(pairs).T.copy(), 8), confidences)
    assert pd.factorize(groups)[0].tolist() == [0] * 4 + [1] * 4


def test_one_to_one_settles_the_best_pairs_first():
    generator = np.random.default_rng(0)
    words = ["acme", "birch", "cedar", "delta", "elm", "fjord", "grove", "heath"]
    left, right = (
        [" ".join(generator.choice(words, 3, replace=False)) for _ in range(90)] for _ in "lr"
    )
    scores = {one[:2]: one.score for one in cosieve.match(left, right, k=90, order="score")}
    found = cosieve.match(left, right, one_to_one=True, order="score")
    of_left, of_right = ({one[side]: one.score for one in found} for side in (0, 1))
    assert len(of_left) == len(of_right) == len(found)
    for a, b in product(range(90), repeat=2):
        assert scores.get((a, b), 0) <= max(of_left.get(a, 0), of_right.get(b, 0)) + 1e-6


def test_one_to_one_on_a_list_with_a_placeholder():
    names = people(4000).name.tolist() + ["Unknown customer"] * 1000
    found = cosieve.match(names, names[::-1], one_to_one=True)
    assert len({one.right for one in found}) == 5000
    assert all(one.left_title == one.right_title for one in found)


def test_a_row_that_fits_two_partners_is_to_check():
    wangs = [
        {"name": "Li Wang", "city": "London", "born": born}
        for born in ("", "1966-04-04", "1999-09-19")
    ]
    rows = pd.concat([pd.DataFrame(wangs), people(30)], ignore_index=True)
    assert len(cosieve.dedupe(rows)) == 33
    assert len(cosieve.dedupe(rows.drop(2))) == 31
    found = cosieve.match(rows[:1], rows[1:], k=2)
    assert [(one.decision, one.why.split("; ")[-1]) for one in found] == [
        ("check", "another row fits as well")
    ] * 2


def test_a_column_of_model_numbers_decides():
    left = [("Wireless headphones", "Sony", f"WH-1000XM{n}", 249) for n in (4, 5)]
    right = [("Sony over-ear headset", "Sony", "WH1000XM5", 310), ("Lamp", "Ikea", "LA2290", 19)]
    found = cosieve.match(
        pd.DataFrame(left, columns=["name", "brand", "model", "price"]),
        pd.DataFrame(right, columns=["product", "maker", "mpn", "cost"]),
    )
    assert (found[0].confidence < 0.5, found[1].decision) == (True, "same")


def test_both_jobs_find_the_same_id_column(tmp_path):
    people(20).rename("C-{}".format).rename_axis("Ticket").to_csv(source := tmp_path / "people.csv")
    assert cosieve.duplicates(source, all_rows=True)[3].id == "C-3"
    for flags in ({}, {"left_text_field": "name"}, {"same": "Ticket"}):
        assert cosieve.match(source, source, **flags)[3][:2] == ("C-3", "C-3")

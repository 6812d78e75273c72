"""The labelled tables on which the judge is fitted and measured, and smaller ones cut from them."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from benchmarks.workbench import DATA

FAMILIES = {
    "abt-buy": "Abt",
    "amazon-google": "Google",
    "dblp-acm": "DBLP",
    "fodors-zagats": "restaurants",
    "febrl4": "Febrl",
    "febrl3": "Febrl",
    "fake-1000": "people",
    "cora": "Cora",
    "cddb": "discs",
    "refs-stroke": "references",
    "refs-haematology": "references",
    "refs-digital-work": "references",
    "historical-50k": "people",
    "shopee": "Shopee",
}
ELEVEN = list(FAMILIES)[:11]
"""Those over which the headline figures are averaged."""


class Labelled(NamedTuple):
    """One table or two lists, with ids that are distinct across them."""

    sides: list[pd.DataFrame]
    pairs: set[frozenset]


def files_of(name):
    folder = DATA / "records" / name
    return sorted({*folder.glob("*.csv.gz")} - {folder / "pairs.csv.gz"})


@cache
def true_pairs(name):
    pairs = pd.read_csv(DATA / "records" / name / "pairs.csv.gz", dtype=str)
    return set(map(frozenset, zip(pairs.a, pairs.b, strict=True)))


@cache
def labelled(name):
    sides = [pd.read_csv(path, dtype=str, keep_default_na=False) for path in files_of(name)]
    return Labelled(sides, true_pairs(name))


@cache
def _things(name):
    """All rows in one frame, and for each the number of the thing that it describes."""
    sides, pairs = labelled(name)
    rows = pd.concat([side.assign(side=n) for n, side in enumerate(sides)], ignore_index=True)
    ends = pd.Index(rows.id).get_indexer([id for pair in pairs for id in sorted(pair)])
    graph = coo_array((np.ones(len(pairs)), (ends[::2], ends[1::2])), (len(rows), len(rows)))
    return rows.fillna(""), connected_components(graph, directed=False)[1]


def cut_from(name, generator):
    """A table of another size, with another share of duplicates, and perhaps fewer columns.

    The sets are all large and full of duplicates, and a model of them alone would expect that.
    """
    (rows, things), sides = _things(name), labelled(name).sides
    size = int(np.exp(generator.uniform(np.log(6), np.log(4000))))
    share = generator.choice([0.03, 0.1, 0.3, 0.6, 0.95])
    largest = generator.choice([2, 2, 3, 5, 1000])
    shuffled = generator.permutation(len(rows))
    members = pd.Series(shuffled).groupby(things[shuffled]).agg(list)
    members = [members.iloc[n] for n in generator.permutation(len(members))]
    groups, alone, paired = [], [], 0
    plenty = sum(min(len(some), largest) for some in members if len(some) > 1)
    size = min(size, len(members), int(plenty / share))
    for some in members:
        if len(some) > 1 and paired < max(share * size, 2):
            groups.append(some[:largest])
            paired += len(groups[-1])
        else:
            alone.append(some[0])
    chosen = [row for group in groups for row in group] + alone[: max(size - paired, 2)]
    chosen = generator.permutation(chosen)
    cut, columns = rows.iloc[chosen], list(sides[0].columns)
    if generator.random() < 0.4:
        kept = {"id", "title", "name", "surname", "first_name", "given_name", "full_name"}
        columns = [name for name in columns if name in kept or generator.random() < 0.5]
    is_two_lists = (len(sides) == 2) != (generator.random() < 0.4)
    side = cut.side.to_numpy() if len(sides) == 2 else generator.integers(2, size=len(cut))
    parts = [cut[side == 0], cut[side == 1]] if is_two_lists and 0 < side.mean() < 1 else [cut]
    ids = rows.id.to_numpy()
    pairs = {frozenset((ids[a], ids[b])) for group in groups for a in group for b in group if a < b}
    return Labelled([part[columns] for part in parts], pairs)

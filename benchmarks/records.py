"""How many of the rows that `dedupe` drops are wrong, on tables whose true pairs are known."""

import argparse
from functools import cache

import pandas as pd

import cosieve
from benchmarks.workbench import DATA

REFERENCES = ["refs-stroke", "refs-haematology", "refs-digital-work"]
PEOPLE = ["febrl3", "febrl4", "fake-1000", "historical-50k"]


def files_of(name):
    folder = DATA / "records" / name
    return sorted({*folder.glob("*.csv.gz")} - {folder / "pairs.csv.gz"})


@cache
def true_pairs(name):
    pairs = pd.read_csv(DATA / "records" / name / "pairs.csv.gz", dtype=str)
    return set(map(frozenset, zip(pairs.a, pairs.b, strict=True)))


def drops_of(name):
    """All that `dedupe` drops, and those that the labels call wrong."""
    drops = list(cosieve.dedupe(files_of(name)).dropped)
    return drops, [drop for drop in drops if frozenset(drop[:2]) not in true_pairs(name)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=[*REFERENCES, *PEOPLE, "cora", "cddb"])
    for name in parser.parse_args().sets:
        drops, wrong = drops_of(name)
        print(f"{name}: {len(drops):,} dropped, {len(wrong):,} wrong", flush=True)
        for drop in wrong[:3]:
            print(f"  {drop.dropped} for {drop.kept}: {drop.why}")


if __name__ == "__main__":
    main()

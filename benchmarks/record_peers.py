"""Splink and bib-dedupe, from files to a CSV of ids and their groups.

`benchmarks.records` runs this file with a Python that has them. It imports nothing of ours.
"""

import sys
from itertools import combinations

import pandas as pd


def by_splink(tables, least, is_blocked_tightly=False):
    """Its introduction's recipe, with the comparison that it offers for each kind of column."""
    import splink
    from splink import block_on
    from splink import comparison_library as library

    names = {"given_name": "first_name", "date_of_birth": "dob", "postcode_fake": "postcode"}
    tables = [table.rename(columns=names) for table in tables]
    for table in tables:
        table["dob"] = table.dob.str.replace(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", regex=True)
    special = {
        "first_name": library.NameComparison("first_name"),
        "surname": library.NameComparison("surname"),
        "dob": library.DateOfBirthComparison("dob", input_is_string=True),
        "email": library.EmailComparison("email"),
    }
    columns = tables[0].columns.difference(["id", "full_name", "first_and_surname"])
    keys = [name for name in ("first_name", "surname", "dob", "postcode") if name in columns]
    blocks = combinations(keys, 2) if is_blocked_tightly else [["first_name"], ["surname"]]
    settings = splink.SettingsCreator(
        link_type="link_only" if tables[1:] else "dedupe_only",
        unique_id_column_name="id",
        blocking_rules_to_generate_predictions=[block_on(*block) for block in blocks],
        comparisons=[
            special.get(name) or library.ExactMatch(name).configure(term_frequency_adjustments=True)
            for name in columns
        ],
    )
    database, both_names = splink.DuckDBAPI(), block_on(*keys[:2])
    linker = splink.Linker([database.register(table) for table in tables], settings)
    linker.training.estimate_probability_two_random_records_match([both_names], recall=0.7)
    linker.training.estimate_u_using_random_sampling(max_pairs=1e6)
    for rule in (both_names, block_on("dob")):
        linker.training.estimate_parameters_using_expectation_maximisation(rule)
    pairs = linker.inference.predict(threshold_match_probability=0.5)
    groups = linker.clustering.cluster_pairwise_predictions_at_threshold(pairs, least)
    return groups.as_pandas_dataframe()[["id", "cluster_id"]].to_numpy()


def by_bib_dedupe(tables):
    from bib_dedupe.bib_dedupe import block, cluster, match, prep

    groups = cluster(match(block(prep(tables[0].rename(columns={"id": "ID"})))))
    return [(id, number) for number, group in enumerate(groups) for id in group]


PEERS = {
    "Splink": lambda tables: by_splink(tables, 0.95),
    "Splink, joined at 0.5": lambda tables: by_splink(tables, 0.5),
    "Splink, blocked on two columns": lambda tables: by_splink(tables, 0.95, True),
    "bib-dedupe": by_bib_dedupe,
}

if __name__ == "__main__":
    peer, output, *files = sys.argv[1:]
    found = PEERS[peer]([pd.read_csv(file, dtype=object) for file in files])
    pd.DataFrame(found, columns=["id", "group"]).to_csv(output, index=False)

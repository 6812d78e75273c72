"""How well the judge decides, on tables whose true pairs are known.

Each is judged by a model that was fitted without its family: run `benchmarks.fit_judge` first.
"""

import argparse
import random
import sys
from contextlib import contextmanager
from itertools import combinations
from unittest.mock import patch

import numpy as np
import pandas as pd

import cosieve
from benchmarks import record_peers
from benchmarks.fit_judge import HELD_OUT
from benchmarks.judge_data import ELEVEN, FAMILIES, files_of, labelled, true_pairs
from benchmarks.workbench import OUT
from cosieve_linking.judge import model

REFERENCES = [name for name, family in FAMILIES.items() if family == "references"]
BINS = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.01]


@contextmanager
def held_out(name):
    fitted = model.read_model(HELD_OUT / f"{FAMILIES[name]}.json")
    with patch.object(model, "general_model", lambda: fitted):
        yield


def listed(name, **options):
    files = files_of(name)
    return cosieve.match(*files, **options) if files[1:] else cosieve.duplicates(files, **options)


def likely_pairs(name, known=None):
    """Those with a confidence of 0.5. Within one table, they are the pairs of its groups."""
    if files_of(name)[1:]:
        return {frozenset(m[:2]) for m in listed(name, known=known) if m.confidence >= 0.5}
    return pairs_within(listed(name, known=known, all_rows=True).to_pandas())


def pairs_within(rows):
    groups = rows.groupby("group").id.agg(list)
    return {frozenset(pair) for ids in groups for pair in combinations(ids, 2)}


def f1(found, true):
    return 2 * len(found & true) / (len(found) + len(true))


def f1_after(name, counts, per_round=25):
    """True answers to what `ask` asks, a round at a time."""
    known, true, figures = [], true_pairs(name), []
    for count in counts:
        while len(known) < count:
            asked = listed(name, known=known, ask=min(per_round, count - len(known)))
            known += [(*pair[:2], frozenset(pair[:2]) in true) for pair in asked]
        figures.append(f1(likely_pairs(name, known), true))
    return figures


def sureness(pairs, true):
    """The share of `same` that is right, and the share of the true pairs that it holds."""
    sure = {frozenset(pair[:2]) for pair in pairs if pair.decision == "same"}
    return len(sure & true) / max(len(sure), 1), len(sure & true) / len(true)


def drops_of(name):
    """All that `dedupe` drops, those that the labels call wrong, and how many could go."""
    drops, true = list(cosieve.dedupe(files_of(name)).dropped), true_pairs(name)
    wrong = [drop for drop in drops if frozenset(drop[:2]) not in true]
    return drops, wrong, len({max(pair) for pair in true})


def print_table(columns, rows):
    print(f"{'':20}" + "".join(f"{name:>12}" for name in columns))
    among = [figures for name, figures in rows.items() if name in ELEVEN]
    for name, figures in (
        rows | {f"mean of {len(among)}": np.mean(among or [np.nan], axis=0)}
    ).items():
        print(f"{name:20}" + "".join(f"{figure:12.3f}" for figure in np.ravel(figures)))


def measure_deciding(names):
    rows, calibration = {}, []
    for name in names:
        with held_out(name):
            pairs, true = listed(name), true_pairs(name)
            rows[name] = f1(likely_pairs(name), true), *sureness(pairs, true)
        if name in ELEVEN:
            calibration += [(p.confidence, frozenset(p[:2]) in true, 1 / len(true)) for p in pairs]
    print_table(["F1", "same: right", "same: holds"], rows)
    confidences, are_true, weights = np.array(calibration).reshape(-1, 3).T
    print("confidence     pairs   mean   true (each set weighs as much as another)")
    for number in np.unique(bins := np.digitize(confidences, BINS)):
        chosen = bins == number
        means = (
            np.average(some[chosen], weights=weights[chosen]) for some in (confidences, are_true)
        )
        print(
            f"from {BINS[number - 1]:4.2f}  {chosen.sum():9,}", *(f"{mean:6.2f}" for mean in means)
        )


def measure_verdicts(names):
    rows = {}
    for name in names:
        with held_out(name):
            rows[name] = f1_after(name, (25, 50, 100))
    print_table(["25 verdicts", "50", "100"], rows)


def measure_dedupe(names):
    for name in (name for name in names if not files_of(name)[1:]):
        with held_out(name):
            drops, wrong, possible = drops_of(name)
        share = (len(drops) - len(wrong)) / possible
        print(f"{name}: {len(drops):,} dropped, {len(wrong):,} wrong, {share:.3f} of {possible:,}")
        for drop in wrong[:3]:
            print(f"  {drop.dropped} for {drop.kept}: {drop.why}")


def measure_peers(names, python):
    """Whole processes, from files to a file. Ours has the shipped model, so its F1 is left out."""
    from benchmarks.processes import COSIEVE, run

    output = OUT / "groups.csv"
    for name in names:
        files = files_of(name)
        kind = {"references": "bib", "people": "Splink", "Febrl": "Splink"}.get(FAMILIES[name])
        if not kind:
            continue
        print(name)
        for job in ["match"] if files[1:] else ["duplicates", "duplicates --all-rows"]:
            output.unlink(missing_ok=True)
            print(f"  cosieve {job}: {run(*COSIEVE, *job.split(), *files, '-o', output)[0]:.1f} s")
        for peer in (peer for peer in record_peers.PEERS if peer.startswith(kind)):
            seconds, _ = run(python, record_peers.__file__, peer, output, *files)
            found = pairs_within(pd.read_csv(output, dtype=str))
            print(f"  {peer}: {seconds:.1f} s, F1 {f1(found, true_pairs(name)):.3f}", flush=True)


def measure_size():
    """People made of Febrl's values at random. A tenth come twice, with a letter lost."""
    from benchmarks.processes import COSIEVE, run

    values, source = labelled("febrl4").sides[0].drop(columns="id"), OUT / "people.csv"
    for count in (100_000, 1_000_000):
        generator, copies = np.random.default_rng(0), count // 10
        people = pd.DataFrame({n: generator.choice(values[n], count - copies) for n in values})
        people["soc_sec_id"] = generator.integers(10**8, 10**9, len(people))
        again = people[:copies].assign(surname=people.surname[:copies].map(_without_a_letter))
        pd.concat([people, again]).to_csv(source, index=False)
        output = source.with_suffix(".groups.csv")
        seconds, peak = run(*COSIEVE, "duplicates", source, "--all-rows", "-o", output)
        found = pairs_within(pd.read_csv(output).assign(id=range(count)))
        true = {frozenset((row, len(people) + row)) for row in range(copies)}
        print(f"{count:,} people: {seconds:.0f} s, {peak / 1e6:,.0f} MB, F1 {f1(found, true):.3f}")


def _without_a_letter(name):
    place = random.Random(name).randrange(len(name) or 1)
    return name[:place] + name[place + 1 :]


def main():
    parts = {"deciding": measure_deciding, "verdicts": measure_verdicts, "dedupe": measure_dedupe}
    parts["peers"] = lambda names: measure_peers(names, arguments.peers_python)
    parts["size"] = lambda _: measure_size()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(FAMILIES))
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument(
        "--peers-python", default=sys.executable, help="one that has splink and bib-dedupe"
    )
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments.sets)


if __name__ == "__main__":
    main()

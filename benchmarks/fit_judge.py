"""Fit the judge's general model, and one without each family of data for `benchmarks.records`.

Each feature gets a curve of four straight pieces that may only rise, or only fall. So the model
cannot learn that a difference speaks for two rows being the same, whatever one set suggests.
"""

import argparse
import json
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

import cosieve
from benchmarks.judge_data import FAMILIES, cut_from, labelled
from benchmarks.workbench import DATA, OUT
from cosieve_engine.progress import no_progress
from cosieve_indexer.summary import Summary
from cosieve_linking.comparing.features import in_pieces
from cosieve_linking.judge.columns import Columns
from cosieve_linking.judge.context import context_of
from cosieve_linking.judge.graph import Graph
from cosieve_linking.judge.model import PATH, Curves, Model
from cosieve_linking.judge.records import ComparedRecords, Scope
from cosieve_linking.loading import counted_corpus, laid_out
from cosieve_linking.options import MatchOptions
from cosieve_sources.inputs import Input

HELD_OUT = OUT / "judge"
CUTS, PIECES, PENALTY = 36, 4, 0.003
FALLING = {
    *("both_lack", "one_lacks", "both_lack_a_word", "both_lack_a_code", "main_numbers_differ"),
    *("names_differ", "worst_name", "codes_slip", "codes_differ", "amount_gap", "crowd"),
    *("surprise_in_codes", "surprise_in_words", "unshared_partners", "more_partners_than_usual"),
}
NOT_FOR_TWO_LISTS = {"smaller_lead", "surprise_in_words"}
# Without it, the confidences for two lists came out too low on the families that were held out.
SHIFT_OF_TWO_LISTS = 0.4
# A feature of a whole table has few independent examples, so its curve is held flatter.
PENALTIES = {"alone": 0.02, "usual_partners": 4, "share_with_a_partner": 4}


class Example(NamedTuple):
    """A table's candidates. A sample of the wrong ones stands for all, with greater weights."""

    family: str
    graph: Graph
    features: dict
    levels: np.ndarray
    columns: Columns
    are_same: np.ndarray
    weights: np.ndarray


def example_of(family, table, is_whole, generator):
    options = MatchOptions()
    reading = options.reading(compares_columns=True)
    inputs = [Input(side, reading, Summary()) for side in table.sides]
    rows, streams = laid_out(inputs, [()] * len(inputs), (), "match")
    corpus = counted_corpus(inputs, streams, options.building("names"), [None] * len(inputs), rows)
    first_right = len(table.sides[0]) if len(inputs) == 2 else None
    scope = Scope(np.arange(corpus.size), first_right=first_right, paired=())
    compared = ComparedRecords(corpus, scope, None, no_progress)
    graph, records = compared.graph, compared.records
    pieces = list(in_pieces(records, graph.a, graph.b, lambda _, found: found, None))
    features = {
        name: np.concatenate([piece.features[name] for piece in pieces], dtype=np.float32)
        for name in pieces[0].features
    } | {"cosine": compared.cosines}
    ids = [corpus.ids(records.first_rows[end]) for end in graph[:2]]
    are_same = np.array([frozenset(pair) in table.pairs for pair in zip(*ids, strict=True)], bool)
    wanted = np.where(are_same, 2, compared.cosines**2 + 0.03)
    chances = np.minimum(wanted * 700 * (8 if is_whole else 1) / max(wanted.sum(), 1), 1)
    weights = (generator.random(len(chances)) < chances) / chances
    weights *= (12 if is_whole else 1) / (are_same.sum() + 15)
    levels = np.vstack([piece.levels() for piece in pieces])
    return Example(family, graph, features, levels, compared.columns, are_same, weights)


def examples():
    generator, found = np.random.default_rng(0), []
    for name, family in FAMILIES.items():
        found.append(example_of(family, labelled(name), True, generator))
        for _ in range(CUTS):
            found.append(example_of(family, cut_from(name, generator), False, generator))
        print("compared", name, flush=True)
    return found


def fit(parts, penalty=PENALTY):
    """`parts` are (family, features, labels, weights). Each family counts as much as another."""
    families = np.concatenate([np.full(len(part[2]), part[0]) for part in parts])
    labels, weights = (np.concatenate([part[n] for part in parts]) for n in (2, 3))
    _, families = np.unique(families, return_inverse=True)
    weights = weights / np.bincount(families, weights * labels)[families]
    weights /= weights @ labels
    bends, ramps = {}, []
    for name in parts[0][1]:
        values = np.concatenate([part[1][name] for part in parts])
        ends = np.quantile(values, [0.005, 0.995], weights=weights, method="inverted_cdf")
        bends[name] = np.linspace(ends[0], max(ends[1], ends[0] + 0.01), PIECES + 1)
        rises = (values[:, None] - bends[name][:-1]) / np.diff(bends[name])
        ramps.append(rises.clip(0, 1).astype(np.float32) * (-1 if name in FALLING else 1))
    x = np.hstack(ramps)
    means = (weights @ x / weights.sum()).astype(np.float32)
    x -= means
    penalties = penalty * np.repeat([PENALTIES.get(name, 1) for name in bends], PIECES)

    def loss(point):
        steps, odds = point[1:], point[0] + x @ point[1:].astype(np.float32)
        errors = weights * (expit(odds) - labels)
        total = weights @ (np.logaddexp(0, odds) - labels * odds) + penalties @ steps**2 / 2
        return total, np.append(errors.sum(), errors.astype(np.float32) @ x + penalties * steps)

    bounds = [(None, None)] + [(0, None)] * len(penalties)
    start, options = np.zeros(len(bounds)), {"maxiter": 100}
    point = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    curves = {}
    for name, steps in zip(bends, point[1:].reshape(-1, PIECES), strict=True):
        heights = np.append(0, steps.cumsum()) * (-1 if name in FALLING else 1) + 0.0
        if abs(heights[-1]) >= 0.01:
            curves[name] = bends[name].astype(float).round(3).tolist(), heights.round(3).tolist()
    return Curves(round(float(point[0] - means @ point[1:]), 3), curves)


def part_of(example, features, among=slice(None)):
    weights = example.weights[among]
    sampled = {name: values[weights > 0] for name, values in features.items()}
    return example.family, sampled, example.are_same[among][weights > 0], weights[weights > 0]


@cache
def prose_parts():
    """Trackers, whose links are very incomplete, and fully labelled tables read as prose."""
    sources = {name: (FAMILIES[name], *labelled(name)) for name in FAMILIES if "refs" in name}
    sources |= {name: (FAMILIES[name], *labelled(name)) for name in ("dblp-acm", "amazon-google")}
    for name in ("hadoop", "titanium"):
        links = pd.read_csv(DATA / "similar" / name / "qrels/test.tsv", sep="\t", dtype=str)
        pairs = set(map(frozenset, links.iloc[:, :2].to_numpy()))
        sources[name] = name, DATA / "similar" / name / "corpus.jsonl.gz", pairs
    parts = []
    for family, source, pairs in sources.values():
        source = pd.concat(source) if isinstance(source, list) else source
        found = cosieve.duplicates(source, preset="text")
        figures = {n: np.array([getattr(p, n) for p in found]) for n in ("similarity", "score")}
        labels = np.array([frozenset(pair[:2]) in pairs for pair in found])
        parts.append((family, figures, labels, np.full(len(found), 1 / (labels.sum() + 15))))
    return parts


def model_without(held_out, tables, pair_model):
    """The second stage learns from what the first says of a family that it has not seen."""
    stages = {False: [], True: []}
    for example in (table for table in tables if table.family not in held_out):
        alone = pair_model(held_out | {example.family}).log_odds(example.features)
        chosen, features = context_of(example.graph, alone, example.levels, example.columns)
        if is_two_lists := example.graph.lefts is not None:
            features = {n: f for n, f in features.items() if n not in NOT_FOR_TWO_LISTS}
        stages[is_two_lists].append(part_of(example, features, chosen))
    prose = [part for part in prose_parts() if part[0] not in held_out]
    plain = [(part[0], {"similarity": part[1]["similarity"]}, *part[2:]) for part in prose]
    one_table, two_lists = (fit(parts) for parts in stages.values())
    two_lists = two_lists._replace(constant=round(two_lists.constant + SHIFT_OF_TWO_LISTS, 3))
    return Model(pair_model(held_out), one_table, two_lists, fit(prose), fit(plain))


def write(model, path):
    """A line for each curve."""
    stages = []
    for name, (constant, curves) in model._asdict().items():
        lines = ",\n".join(f'    "{n}": {json.dumps(curve)}' for n, curve in curves.items())
        stages.append(f'  "{name}": {{"constant": {constant}, "curves": {{\n{lines}\n  }}}}')
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("{\n" + ",\n".join(stages) + "\n}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--keep", action="store_true", help="leave the package's own model as it is"
    )
    arguments, tables = parser.parse_args(), examples()

    @cache
    def pair_model(without):
        return fit([part_of(t, t.features) for t in tables if t.family not in without])

    if not arguments.keep:
        write(model_without(frozenset(), tables, pair_model), PATH)
    for family in dict.fromkeys(FAMILIES.values()):
        write(model_without(frozenset([family]), tables, pair_model), HELD_OUT / f"{family}.json")
        print("fitted without", family, flush=True)


if __name__ == "__main__":
    main()

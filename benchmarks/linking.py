"""`duplicates` and `match` beside semhash, string_grouper and sparse_dot_topn.

A peer's "best" is the best of the settings below, chosen with the answers in hand.
Nothing of the two jobs was chosen or fitted on the forum's questions or on the films.
"""

import argparse
import csv
import gzip
import json
import random
import time
from functools import cache

import numpy as np
import pandas as pd
from sklearn.feature_extraction.text import TfidfVectorizer
from sparse_dot_topn import sp_matmul_topn

import cosieve
from benchmarks.judge_data import labelled
from benchmarks.planting import altered
from benchmarks.workbench import DATA, Workbench, hardware
from cosieve_engine.embedding.loading import choose_model, encoder_for
from cosieve_engine.parallel import cores, in_parallel

VECTORIZERS = {
    "words": {},
    "words, damped, no stop words": {"sublinear_tf": True, "stop_words": "english"},
    "3-grams": {"analyzer": "char_wb", "ngram_range": (3, 3)},
    "3-grams, damped": {"analyzer": "char_wb", "ngram_range": (3, 3), "sublinear_tf": True},
}


def frame(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        return pd.DataFrame(map(json.loads, file))[["_id", "title", "text"]]


def truth(folder):
    with (folder / "qrels/test.tsv").open() as file:
        rows = list(csv.reader(file, delimiter="\t"))[1:]
    best = max(row[2] for row in rows)  # In SemEval, a lower grade is a related question.
    return {frozenset(row[:2]) for row in rows if row[2] == best}


def films():
    """The rows of one database that have a partner, all of the other's, and the true pairs."""
    (left, right), true = labelled("tmdb-tvdb")
    return left[left.id.isin({id for pair in true for id in pair})], right, true


def as_documents(table):
    rest = table.drop(columns=["id", "title", "name"]).agg(" ".join, axis=1)
    documents = {"_id": table.id, "title": (table.title + " " + table.name).str.strip()}
    return pd.DataFrame(documents | {"text": rest}).reset_index(drop=True)


def views(table):
    """What a peer is given. Its default is the whole record."""
    return {"whole": (table.title + " " + table.text).tolist(), "titles": table.title.tolist()}


class MiniLM:
    """For semhash, where its own model cannot be had."""

    def encode(self, texts, **_):
        return np.array(list(in_parallel(embedding, texts, None)))


@cache
def embedding(text):
    return encoder().encode(text)


@cache
def encoder():
    return encoder_for(choose_model(None))


def semhash_of(texts, model):
    from semhash import SemHash

    records = [{"n": n, "text": text or "."} for n, text in enumerate(texts)]
    return records, SemHash.from_records(records, ["text"], MiniLM() if model == "minilm" else None)


def peer_pairs(peer, table, model):
    """For each setting, the default first: its name, and (score, row, row) triples."""
    for view, texts in views(table).items():
        if peer == "sparse_dot_topn":
            for name, options in VECTORIZERS.items():
                if view == "titles" or "grams" not in name:
                    matrix = TfidfVectorizer(dtype=np.float32, **options).fit_transform(texts)
                    found = sp_matmul_topn(matrix, matrix.T, 11, n_threads=cores()).tocoo()
                    yield f"{view}, {name}", zip(found.data, found.row, found.col, strict=True)
        elif peer == "string_grouper":
            from string_grouper import match_strings

            for least in (0.8, 0.4)[: 1 + (view == "titles")]:
                found = match_strings(pd.Series(texts), min_similarity=least)
                triples = found[["similarity", "left_index", "right_index"]].to_numpy()
                yield f"{view}, {least}", ((s, int(a), int(b)) for s, a, b in triples)
        else:
            index = semhash_of(texts, model)[1]
            for least in (0.9, 0.8):
                dropped = index.self_deduplicate(least).filtered
                triples = [(d.score, d.record["n"], d.duplicate_of["n"]) for d in dropped]
                yield f"{view}, {least}", triples


def peer_matches(peer, left, right, model):
    """For each setting: its name, and the right row for each left one."""
    for (view, ones), others in zip(views(left).items(), views(right).values(), strict=True):
        if peer == "sparse_dot_topn":
            for name, options in VECTORIZERS.items():
                yield f"{view}, {name}", by_sklearn(ones, others, options)
        elif peer == "string_grouper":
            from string_grouper import match_strings

            for least in (0.8, 0.05):
                found = match_strings(pd.Series(others), pd.Series(ones), min_similarity=least)
                best = found.sort_values("similarity", kind="stable")
                yield f"{view}, {least}", dict(zip(best.right_index, best.left_index, strict=True))
        else:
            records, index = semhash_of(ones, model)[0], semhash_of(others, model)[1]
            for least in (0.9, 0.05):
                found = index.deduplicate(records, least).filtered
                best = {d.record["n"]: d.duplicate_of["n"] for d in found}
                yield f"{view}, {least}", best


def by_sklearn(ones, others, options):
    vectorizer = TfidfVectorizer(dtype=np.float32, **options)
    right = vectorizer.fit_transform(others).T.tocsr()
    found = sp_matmul_topn(vectorizer.transform(ones), right, 1, n_threads=cores()).tocoo()
    return dict(zip(found.row.tolist(), found.col.tolist(), strict=True))


def report(name, figures):
    (_, default), (setting, best) = figures[0], max(figures, key=lambda figure: np.mean(figure[1]))
    print(
        f"  {name}: {np.round(default, 3)}; at its best {np.round(best, 3)} ({setting})", flush=True
    )


def measure_duplicates(arguments):
    raw = DATA / "formats/hadoop-jira-export.csv.gz"
    for name, source in (("hadoop", raw), ("titanium", None), ("semeval", None)):
        folder = DATA / "similar" / name
        table, true = frame(folder / "corpus.jsonl.gz"), truth(folder)
        if name == "semeval":  # Its new questions are not in the corpus.
            table = pd.concat([table, frame(folder / "queries.jsonl")], ignore_index=True)
        count = 5 * len(true)
        ours = cosieve.duplicates(source or table, limit=count)
        print(f"{name}: true pairs among the first {count:,}")
        print(f"  Cosieve: {sum(frozenset(pair[:2]) in true for pair in ours)}", flush=True)
        for peer in arguments.peers:
            figures, ids = [], table["_id"].tolist()
            for setting, triples in peer_pairs(peer, table, arguments.semhash_model):
                ranked = (
                    frozenset((ids[a], ids[b])) for _, a, b in sorted(triples)[::-1] if a != b
                )
                figures.append((setting, len(true & {*list(dict.fromkeys(ranked))[:count]})))
            report(peer, figures)


def measure_matches(arguments):
    folders = [DATA / "names/abt-buy", DATA / "names/amazon-google"]
    sets = [(frame(f / "queries.jsonl"), frame(f / "corpus.jsonl.gz"), truth(f)) for f in folders]
    sets.append(films())
    print("the right row first, on Abt-Buy, Amazon-Google and the films")
    for options in ({}, {"one_to_one": True}):
        shares = [
            sum(frozenset(pair[:2]) in true for pair in cosieve.match(left, right, **options))
            / len(left)
            for left, right, true in sets
        ]
        print(f"  Cosieve {options or ''}: {np.round(shares, 3)}", flush=True)
    sets[-1] = *map(as_documents, sets[-1][:2]), sets[-1][2]
    for peer in arguments.peers:
        figures = {}
        for left, right, true in sets:
            for setting, best in peer_matches(peer, left, right, arguments.semhash_model):
                hits = (
                    frozenset((left["_id"][a], right["_id"][b])) in true for a, b in best.items()
                )
                figures.setdefault(setting, []).append(sum(hits) / len(left))
        report(peer, [(setting, shares[:2]) for setting, shares in figures.items()])
        report("  on the films", [(setting, shares[2]) for setting, shares in figures.items()])


def measure_titles(arguments):
    titles = [text.partition("\n")[0] for _, text in Workbench(DATA / "wikipedia").texts()]
    generator = random.Random(0)
    rows = generator.sample(range(len(titles)), 100_000)
    left = [altered(titles[row], generator) for row in rows]
    cosieve.match(left[:100], titles[:100])
    print(f"{len(left):,} altered titles against {len(titles):,}")
    for name, work in (
        ("Cosieve", lambda: {match.left: match.right for match in cosieve.match(left, titles)}),
        (
            "scikit-learn with sparse_dot_topn",
            lambda: by_sklearn(left, titles, VECTORIZERS["3-grams"]),
        ),
    ):
        started, best = time.perf_counter(), work()
        seconds, right = time.perf_counter() - started, sum(rows[a] == b for a, b in best.items())
        print(f"  {name}: {seconds:.1f} s, {right / len(left):.3f} right", flush=True)


def main():
    parts = {
        "duplicates": measure_duplicates,
        "match": measure_matches,
        "titles": measure_titles,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument(
        "--peers", nargs="*", default=["sparse_dot_topn", "string_grouper", "semhash"]
    )
    parser.add_argument("--semhash-model", choices=["own", "minilm"], default="own")
    arguments = parser.parse_args()
    print(hardware())
    for name in arguments.only:
        parts[name](arguments)


if __name__ == "__main__":
    main()

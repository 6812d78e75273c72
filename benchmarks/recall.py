"""Check the recall promise on many shapes of query, and `auto` against `exact`.

Exits with 1 if a shape has more misses than its target allows, by more than chance explains.
"""

import argparse
import re
import sys
import time
from pathlib import Path

import numpy as np
import orjson

from benchmarks.report import markdown
from benchmarks.workbench import DATA, OUT, Workbench

DEVIATIONS = 3  # Of a count of rare events. Hundreds of figures are checked.


def first_sentences() -> Path:
    """A corpus of very short documents."""
    path = OUT / "first-sentences.jsonl"
    if not path.exists():
        lines = []
        for id, text in Workbench(DATA / "wikipedia").texts():
            sentence = re.split(r"(?<=[a-z)]\.)\s", text.partition("\n")[2].strip(), maxsplit=1)[0]
            lines.append(orjson.dumps({"id": id, "text": sentence[:400]}))
        path.write_bytes(b"\n".join(lines))
    return path


def default_corpora() -> list[Path]:
    judged = sorted((DATA / "judged").glob("*/corpus.jsonl.gz"))
    return [
        DATA / "wikipedia",
        first_sentences(),
        DATA / "similar" / "titanium",
        DATA / "reuters21578",
        *judged,
    ]


def workloads(bench: Workbench, foreign: Workbench, count: int) -> dict[str, list[dict]]:
    ids, terms, generator = bench.index.ids, bench.index.terms, bench.generator

    def liked(size: int, times: int) -> list[dict]:
        return [{"like": [ids[row] for row in bench.rows(size)]} for _ in range(times)]

    def weighted(draw) -> list[dict]:
        rows = (bench.matrix[row].indices for row in bench.rows(count))
        return [{"terms": {terms[j]: float(draw()) for j in row}} for row in rows]

    half = [ids[row] for row in generator.permutation(len(ids))[: len(ids) // 2]]
    return {
        "documents": [{"like": ids[row]} for row in bench.rows(count, 1)],
        "articles as text": [{"query": query.text} for query in bench.articles(count)],
        "paragraphs": [{"query": query.text} for query in bench.passages(count)],
        "foreign text": [{"query": query.text} for query in foreign.articles(count)],
        "short queries": [{"query": query.text} for query in bench.titles(count)],
        **{
            f"sums of {size}": liked(size, count // (1 + (size > 5)))
            for size in (2, 5, 15, 40, 100)
        },
        "joined texts": [
            {"query": " ".join(q.text for q in bench.articles(10))} for _ in range(count // 2)
        ],
        "flat weights": weighted(lambda: 1),
        "heavy-tailed weights": weighted(lambda: generator.pareto(1.5) + 0.1),
        "under a filter": [
            query | {"filter": {"id": half[:9000]}}
            for query in liked(1, count // 4) + liked(10, count // 8)
        ],
    }


def mean_recall(results, truths, k: int) -> float:
    shares = [
        sum(hit.score >= truth[:k][-1] for hit in result.hits) / len(truth[:k])
        for result, truth in zip(results, truths, strict=True)
        if truth
    ]
    return float(np.mean(shares))


def time_ratio(index, queries: list[dict]) -> float:
    """`auto` over `exact`, with the defaults. Best of four runs."""
    seconds = np.zeros((4, len(queries), 2))
    for repeat, number, turn in np.ndindex(seconds.shape):
        variant = (turn + repeat) % 2  # Whichever goes first finds a cold cache.
        started = time.perf_counter()
        index.search(**queries[number], method=("auto", "exact")[variant])
        seconds[repeat, number, variant] = time.perf_counter() - started
    auto, exact = seconds.min(axis=0).sum(axis=0)
    return auto / exact


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("corpora", type=Path, nargs="*")
    options.add_argument("--queries", type=int, default=400)
    options.add_argument("--preset", default="classic")
    options.add_argument("--targets", type=float, nargs="+", default=[0.9, 0.98, 0.995])
    options.add_argument("--ks", type=int, nargs="+", default=[1, 10, 100])
    arguments = options.parse_args()
    news, encyclopedia = Workbench(DATA / "reuters21578", 1), Workbench(DATA / "wikipedia", 1)
    is_kept, ks = True, arguments.ks
    print(f"The lowest mean recall over k in {ks}, by auto and by sieve")
    for corpus in arguments.corpora or default_corpora():
        bench, rows = Workbench(corpus, seed=2, preset=arguments.preset), []
        index, foreign = bench.index, encyclopedia if bench.folder == news.folder else news
        for name, queries in workloads(bench, foreign, arguments.queries).items():
            exact = index.search_batch(q | {"k": max(ks), "method": "exact"} for q in queries)
            truths, cells = [[hit.score for hit in result.hits] for result in exact], []
            for target in arguments.targets:
                variants = [
                    {"k": k, "recall": target, "method": m} for k in ks for m in ("auto", "sieve")
                ]
                recalls = [
                    mean_recall(index.search_batch(q | v for q in queries), truths, v["k"])
                    for v in variants
                ]
                for recall, variant in zip(recalls, variants, strict=True):
                    # A query's misses come together, so that more than ten hits tell little more.
                    chance = np.sqrt((1 - target) / (len(queries) * min(variant["k"], 10)))
                    is_kept &= recall >= target - DEVIATIONS * chance
                cells.append(f"{min(recalls):.3f}")
            rows.append([name, *cells, f"{time_ratio(index, queries[:25]):.2f}"])
        header = [bench.folder.name, *map(str, arguments.targets), "auto / exact time"]
        print(f"\n{markdown(header, rows)}", flush=True)
    sys.exit(not is_kept)


if __name__ == "__main__":
    main()

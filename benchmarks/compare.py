"""Time Cosieve beside its peers, in one run and on one thread.

In each round every contender answers the same new queries, in a shuffled order of contenders.
No query is asked twice of one contender. Recall is against a float64 SciPy product.
"""

import gc
import time
from collections import defaultdict
from importlib import import_module

import numpy as np

from benchmarks.contenders import Contender, K
from benchmarks.report import Row, plot, table
from benchmarks.workbench import Query, Workbench, hardware, parser

PEERS = "scipy,sklearn,sparse_dot_topn,bm25s,tantivy,pisa"


def timed(contender: Contender, queries: list[Query]) -> tuple[list, list[float]]:
    if contender.search_all:
        started = time.perf_counter()
        answers = contender.search_all(queries)
        return answers, [(time.perf_counter() - started) / len(queries)] * len(queries)
    answers, seconds = [], []
    for query in queries:
        started = time.perf_counter()
        answers.append(contender.search(query))
        seconds.append(time.perf_counter() - started)
    return answers, seconds


class Judge:
    def __init__(self, bench: Workbench) -> None:
        self._rows = bench.index.matrix()
        self._columns = self._rows.tocsc()
        self._row_of = {id: row for row, id in enumerate(bench.index.ids)}

    def true_rows(self, query: Query) -> set[int]:
        """The best K, and whatever ties with the last of them."""
        vector = self._rows[query.row]
        scores = self._columns[:, vector.indices] @ vector.data
        scores[query.row] = 0
        floor = np.partition(scores, -K)[-K] * (1 - 1e-9)
        return set(np.flatnonzero((scores >= floor) & (scores > 0)).tolist())

    def recall(self, query: Query, answer, true_rows: set[int]) -> float:
        rows = [self._row_of[hit] if isinstance(hit, str) else int(hit) for hit in answer]
        found = true_rows.intersection([row for row in rows if row != query.row][:K])
        return len(found) / min(K, len(true_rows)) if true_rows else 1.0


def measure(bench, contenders, workload, rounds, size) -> list[Row]:
    judge = Judge(bench) if workload == "articles" else None
    seconds, recalls = defaultdict(list), defaultdict(list)
    for round_number in range(-1, rounds):  # The first round compiles and warms.
        queries = getattr(bench, workload)(size)
        truths = [judge.true_rows(query) for query in queries] if judge else []
        for number in bench.generator.permutation(len(contenders)):
            answers, times = timed(contenders[number], queries)
            if round_number >= 0:
                seconds[number] += times
                recalls[number] += map(judge.recall, queries, answers, truths) if judge else []
    return [Row.of(one, seconds[number], recalls[number]) for number, one in enumerate(contenders)]


def main() -> None:
    options = parser(__doc__)
    options.add_argument(
        "--peers", default=PEERS, help=f"default: {PEERS}; seismic and sindi are optional"
    )
    options.add_argument("--rounds", type=int, default=5)
    options.add_argument("--queries", type=int, default=200, help="in each round")
    arguments = options.parse_args()
    bench = Workbench(arguments.corpus)
    contenders = [
        contender
        for name in ["cosieve", *arguments.peers.split(",")]
        for contender in import_module(f"benchmarks.contenders.{name}").contenders(bench)
    ]
    gc.collect()
    gc.freeze()  # Or a collection of one peer's objects is charged to whoever runs next.
    report = f"{len(bench.index):,} documents; k = {K}; {hardware()}\n"
    for workload in ("articles", "titles", "requests"):
        entered = [contender for contender in contenders if workload in contender.workloads]
        rows = measure(bench, entered, workload, arguments.rounds, arguments.queries)
        report += f"\n{workload.title()} as queries\n\n{table(rows)}\n"
        if workload == "articles":
            plot(rows, bench.folder / "recall-against-time.png")
    (bench.folder / "compare.md").write_text(report)
    print(f"{report}\nThe table and the plot are in {bench.folder}")


if __name__ == "__main__":
    main()

"""Time `text` against `classic`, taking turns on the same queries."""

import time

import numpy as np

from benchmarks.processes import COSIEVE, run
from benchmarks.workbench import Workbench, hardware, parser

ROUNDS, QUERIES = 7, 300


def main() -> None:
    corpus = parser(__doc__).parse_args().corpus
    benches = [Workbench(corpus, preset=preset) for preset in ("classic", "text")]
    bench = benches[0]
    workloads = {
        "like": lambda: [{"like": bench.index.ids[row]} for row in bench.rows(QUERIES)],
        "articles": lambda: [{"query": query.text} for query in bench.articles(QUERIES)],
        "paragraphs": lambda: [{"query": query.text} for query in bench.passages(QUERIES)],
        "titles": lambda: [{"query": query.text} for query in bench.titles(QUERIES)],
    }
    print(hardware())
    for name, draw in workloads.items():
        seconds = np.zeros((ROUNDS, 2))
        for times in seconds:
            queries = draw()
            for number, measured in enumerate(benches):
                started = time.perf_counter()
                for query in queries:
                    measured.index.search(**query)
                times[number] = time.perf_counter() - started
        ratio = np.median(seconds[:, 1] / seconds[:, 0])
        classic, text = np.median(seconds, axis=0) / QUERIES * 1e6
        print(f"{name}: {classic:.0f} µs and {text:.0f}, {ratio:.2f} times")
    folder = bench.folder / "timed-build"
    classic, text = (
        run(*COSIEVE, "index", bench.jsonl, "-o", folder, "--preset", b.preset)[0] for b in benches
    )
    print(f"build: {classic:.1f} s and {text:.1f}, {text / classic:.2f} times")


if __name__ == "__main__":
    main()

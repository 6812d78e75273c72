"""Build and search a tenth of a corpus, the whole, and ten times as much.

The large corpus is synthetic. Each of its documents follows the outline of a real one, and takes
every paragraph from a document drawn among that one's 30 nearest, so that topics survive.
"""

import gc
import shutil
import time

import numpy as np
import orjson

from benchmarks.processes import COSIEVE, folder_size, run
from benchmarks.recall import mean_recall
from benchmarks.report import markdown
from benchmarks.workbench import Workbench, hardware, parser
from cosieve import Index
from cosieve.index import engine_of

QUERIES = 500


def write_tenth(bench: Workbench, file) -> None:
    with bench.jsonl.open("rb") as source:
        file.writelines(line for number, line in enumerate(source) if number % 10 == 0)


def write_tenfold(bench: Workbench, file) -> None:
    paragraphs = {id: text.split("\n") for id, text in bench.texts()}
    for id, outline in paragraphs.items():
        nearest = [hit.id for hit in bench.index.search(like=id, k=30, recall=0.5).hits]
        sources = [paragraphs[other] for other in [id, *nearest]]
        sources = [source for source in sources if len(source) <= 4 * len(outline)]
        for copy in range(10):
            picks = bench.generator.random((len(outline), 2)).tolist()
            chosen = [sources[int(first * len(sources))] for first, _ in picks]
            text = [s[int(second * len(s))] for s, (_, second) in zip(chosen, picks, strict=True)]
            file.write(orjson.dumps({"id": f"{id}-{copy}", "text": "\n".join(text)}) + b"\n")


def query_times(index: Index, generator) -> list[str]:
    lengths = np.concatenate(
        [np.diff(shard.rows.starts) for shard in engine_of(index).snapshot.shards]
    )
    ids = [index.ids[row] for row in generator.choice(np.flatnonzero(lengths >= 50), 2 * QUERIES)]
    results, micros = {}, {}
    for method in ("exact", "auto"):
        for id in ids[:QUERIES]:  # Map the pages.
            index.search(like=id, method=method)
        gc.collect()
        gc.freeze()  # Or one collection of this script's own objects outlasts all the queries.
        started = time.perf_counter()
        results[method] = [index.search(like=id, method=method) for id in ids[QUERIES:]]
        micros[method] = (time.perf_counter() - started) / QUERIES * 1e6
    truths = [[hit.score for hit in result.hits] for result in results["exact"]]
    recall = mean_recall(results["auto"], truths, 10)
    return [f"{micros['exact']:,.0f}", f"{micros['auto']:,.0f}", f"{recall:.3f}"]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--memory", default="1.5GB")
    arguments = options.parse_args()
    bench, rows = Workbench(arguments.corpus), []
    for name, write in (("tenth", write_tenth), ("corpus", None), ("tenfold", write_tenfold)):
        source, folder = bench.jsonl.with_stem(name), bench.folder / "timed-build"
        if not source.exists():
            with source.with_suffix(".part").open("wb") as file:
                write(bench, file)
            source.with_suffix(".part").rename(source)
        seconds, memory = run(*COSIEVE, "index", source, "-o", folder, "--memory", arguments.memory)
        index = Index.open(folder)
        build = [f"{seconds:.1f}", f"{memory / 1e6:,.0f}", f"{folder_size(folder) / 1e6:,.0f}"]
        sizes = [f"{len(index):,}", f"{index.info().entries / 1e6:.1f}"]
        rows.append([*sizes, *build, *query_times(index, bench.generator)])
        shutil.rmtree(folder)
    header = ["documents", "entries, M", "build, s", "peak memory, MB", "on disk, MB"]
    print(f"{hardware()}; --memory {arguments.memory}\n")
    print(markdown([*header, "exact, µs", "default, µs", "its recall"], rows))


if __name__ == "__main__":
    main()

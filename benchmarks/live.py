"""Writes to a service with two workers, and what waiting changes cost a search. Needs wrk."""

import itertools
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import numpy as np
import psutil

import cosieve
from benchmarks.load import figures
from benchmarks.processes import COSIEVE
from benchmarks.service import serving, write_script, wrk
from benchmarks.workbench import Workbench, hardware, parser

PERIODS = 10
WARM_UP = 1500  # Searches that map an index's pages, which would otherwise decide the ratio.


def timed(work, *arguments, **options):
    started = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - started


def service(path, *flags):
    command = [*COSIEVE, "serve", path, "--writable", "--workers", 2, "--log-level", "warning"]
    return serving(lambda port: [*command, *flags, "--port", port])


def new_documents(bench: Workbench):
    """Articles under new ids, each with a word that is new to the index."""
    for number, row in enumerate(itertools.cycle(bench.rows(20_000, 1))):
        document = bench.document(row)
        yield document | {"id": f"new-{number}", "text": f"{document['text']} fresh{number}"}


def measure_writes(bench: Workbench, path, documents) -> None:
    with (
        service(path, "--merge-after", 0) as (url, _),
        httpx.Client(base_url=url, trust_env=False) as http,
    ):

        def seconds(method, route, body):
            answer, seconds = timed(http.request, method, route, json=body)
            answer.raise_for_status()
            return seconds

        def turn(query, document):
            search = "POST", "/search", {"query": query.text}
            return (
                seconds(*search),
                seconds("PUT", f"/documents/{document['id']}", document),
                seconds(*search),
            )

        def post():
            return seconds(
                "POST", "/documents", {"documents": list(itertools.islice(documents, 940))}
            )

        turns = list(map(turn, bench.articles(300), documents))
        search, put, after = np.median(turns, axis=0) * 1e3
        print(
            f"a search {search:.1f} ms; PUT {put:.1f} ms, {put / search:.1f} searches; "
            f"the search after it {after:.1f} ms"
        )
        rate = 5 * 940 / sum(post() + seconds("POST", "/search", {"query": "x"}) for _ in range(5))
        print(f"POST, until a search has seen it: {rate:,.0f} documents a second")


def measure_searches(bench: Workbench, path) -> None:
    changed, times, results = cosieve.Index.open(path), [], []
    queries = bench.articles(WARM_UP + 1500)
    for number, query in enumerate(queries):
        order = (1, -1)[number % 2]
        runs = [timed(index.search, query.text) for index in (bench.index, changed)[::order]][
            ::order
        ]
        times.append([seconds for _, seconds in runs])
        results.append(runs[1][0])
    recalls = []
    for query, result in zip(queries, results, strict=True):
        truth = changed.search(query.text, method="exact").hits
        recalls.append(sum(hit.score >= truth[-1].score for hit in result.hits) / len(truth))
    plain, waiting = np.mean(times[WARM_UP:], axis=0)
    print(
        f"{changed.info().waiting_changes:,} changes waiting: "
        f"a search takes {waiting / plain:.2f} times as long, at recall {np.mean(recalls):.3f}"
    )


def private_megabytes(parent: int) -> float:
    total = 0
    for child in psutil.Process(parent).children():
        with suppress(psutil.NoSuchProcess):  # A merge, which has just ended.
            if "spawn_main" in str(child.cmdline()):
                memory = child.memory_info()
                total += memory.rss - memory.shared
    return total / 1e6


def measure_mixed(bench: Workbench, path, documents, seconds: int) -> bool:
    """Whether the memory stayed flat. `wrk` and `raise_for_status` stop at any failed request."""
    script = write_script(bench, [{"like": bench.index.ids[row]} for row in bench.rows(8000)])
    with (
        service(path, "--merge-after", 1000) as (url, server),
        httpx.Client(base_url=url, trust_env=False) as http,
        ThreadPoolExecutor(1) as pool,
    ):
        sizes = []
        for _ in range(PERIODS):
            searches, writes = pool.submit(wrk, f"{url}/search", script, 8, seconds // PERIODS), 0
            samples = []
            while not searches.done():
                document, writes = next(documents), writes + 1
                http.put(f"/documents/{document['id']}", json=document).raise_for_status()
                http.get(f"/documents/{document['id']}").raise_for_status()
                if writes % 10 == 1:
                    samples.append(private_megabytes(server.pid))
            rate, median, slowest = figures(searches.result())
            sizes.append(np.median(samples))
            print(
                f"generation {http.get('/index').json()['generation']}: {rate:,.0f} searches and "
                f"{writes * PERIODS / seconds:.0f} writes a second; "
                f"median {median:.0f} ms, 99% within {slowest:.0f}; "
                f"{sizes[-1]:.0f} MB in the workers, at most {max(samples):.0f}",
                flush=True,
            )
    return np.mean(sizes[-3:]) < 1.1 * np.mean(sizes[2:5])


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seconds", type=int, default=300)
    arguments = options.parse_args()
    bench = Workbench(arguments.corpus)
    path, documents = bench.folder / "live.index", new_documents(bench)
    shutil.rmtree(path, ignore_errors=True)
    shutil.copytree(bench.index_path, path)
    print(hardware())
    measure_writes(bench, path, documents)
    measure_searches(bench, path)
    if arguments.seconds and not measure_mixed(bench, path, documents, arguments.seconds):
        sys.exit("the memory grew")


if __name__ == "__main__":
    main()

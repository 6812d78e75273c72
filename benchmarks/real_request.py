"""Time the request that users really send against a bare one, taking turns on the same documents.

The real request has a title, a filter and a field, and goes to an index with a waiting change.
"""

import time

import numpy as np

from benchmarks.report import markdown
from benchmarks.workbench import KEPT, Workbench, hardware, parser

ROUNDS, QUERIES = 9, 300


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--kept", type=int, default=KEPT, help="the percent that the filter keeps")
    arguments = options.parse_args()
    classic, text = (Workbench(arguments.corpus, preset=name) for name in ("classic", "text"))
    in_use, details = text.index_in_use, text.details(arguments.kept)

    def bare(document: dict) -> dict:
        return {"query": f"{document['title']}\n{document['text']}"}

    def real(document: dict) -> dict:
        return {"query": document["text"], "title": document["title"], **details}

    ways = {
        "`classic`, bare": (classic.index, bare),
        "`text`, bare": (text.index, bare),
        "The real request": (in_use, real),
        "The same with ten snippets": (in_use, lambda d: real(d) | {"snippets": True}),
        "The same as `document`, without snippets": (in_use, lambda d: {"document": d, **details}),
    }
    for index, _ in ways.values():
        index.verify()  # Maps every page.
    seconds = {name: [] for name in ways}
    for round_number in range(-1, ROUNDS):  # The first round loads the kernels.
        documents = [classic.document(row) for row in classic.rows(QUERIES, 1)]
        for name in classic.generator.permutation(list(ways)):
            index, request_for = ways[name]
            for request in map(request_for, documents):
                started = time.perf_counter()
                index.search(**request)
                seconds[name] += [time.perf_counter() - started] * (round_number >= 0)
    means = {name: np.mean(times) for name, times in seconds.items()}
    rows = [
        [
            name,
            f"{mean * 1e6:,.0f}",
            f"{np.median(seconds[name]) * 1e6:,.0f}",
            f"{mean / means['`text`, bare']:.2f}",
        ]
        for name, mean in means.items()
    ]
    print(f"{hardware()}\n\n{markdown(['request', 'mean µs', 'median', 'of bare `text`'], rows)}")


if __name__ == "__main__":
    main()

"""Time the sieve's kernel against a loop that only reads the bytes which the kernel touches."""

import time

import numba
import numpy as np

from benchmarks.workbench import Workbench, hardware, parser
from cosieve_engine.opening import open_engine
from cosieve_engine.search.options import DEFAULT_RECALL

QUERIES = 1000  # Enough that none finds its entries still in the processor's cache.


@numba.njit
def read_runs(values, starts, ends):
    total = np.uint32(0)
    for run in range(len(starts)):
        for value in values[starts[run] : ends[run]]:
            total ^= value
    return total


def main() -> None:
    bench = Workbench(parser(__doc__).parse_args().corpus)
    engine = open_engine(bench.index_path)
    [shard], runs, reads = engine.snapshot.shards, [], []

    def searched(request: dict):
        """The seconds that the shard's kernel takes, and what it worked in."""
        manner, query = engine.manners.read(request)
        with engine.batch(manner, [query]) as batch:
            started = time.perf_counter()
            batch.search_shards()
            return time.perf_counter() - started, batch

    for row in bench.rows(QUERIES):
        runs.append({"like": bench.index.ids[row], "method": "sieve"})
        batch = searched(runs[-1])[1]
        work, terms = batch.space.work, len(batch.vector(0).terms)
        starts, taken = (a[:terms].copy() for a in (work.spending.starts, work.spending.taken))
        length = np.searchsorted(shard.budgets.query_lengths, terms, "right") - 1
        plan = shard.budgets.plans[length][0][shard.budgets.recalls.index(DEFAULT_RECALL)]
        candidates = work.buffers.candidates.documents[: plan.candidates]
        reads.append((shard.columns.entries, starts, starts + taken))
        rows, both = shard.rows, np.array([candidates, candidates + 1])
        reads.append((rows.common, *rows.common_starts[both]))
        reads.append((rows.entries, *(rows.starts[both] - rows.common_starts[both])))
        reads.append(
            (work.buffers.tally.sums.view(np.uint32), np.array([0]), np.array([shard.size]))
        )
    seconds = np.zeros((8, 2))
    for times in seconds:
        searching = sum(searched(request)[0] for request in runs)
        middle = time.perf_counter()
        for arguments in reads:
            read_runs(*arguments)
        times[:] = searching, time.perf_counter() - middle
    kernel, reading = np.median(seconds[1:], axis=0) / QUERIES * 1e6
    size = sum(a.itemsize * (ends - starts).sum() for a, starts, ends in reads) / QUERIES / 1e3
    print(f"{hardware()}\nkernel: {kernel:.0f} µs; reading its {size:,.0f} kB: {reading:.0f} µs")
    print(f"ratio: {np.median(seconds[1:, 0] / seconds[1:, 1]):.1f}")


if __name__ == "__main__":
    main()
